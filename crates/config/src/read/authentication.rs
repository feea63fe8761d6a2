//! The keys of an interface or a virtual link. No message quotes anything written among them.

use sidestep_wire::{Algorithm, Hmac, Key};

use super::table::Table;
use super::value::Value;
use crate::error::Result;
use crate::{Authentication, text};

pub(crate) const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("simple", Algorithm::Simple),
    ("md5", Algorithm::Md5),
    ("hmac-sha-1", Algorithm::HmacSha1),
    ("hmac-sha-256", Algorithm::HmacSha256),
    ("hmac-sha-384", Algorithm::HmacSha384),
    ("hmac-sha-512", Algorithm::HmacSha512),
];
const HMACS: &[(&str, Hmac)] = &[("rfc5709", Hmac::Rfc5709), ("rfc2104", Hmac::Rfc2104)];
const MAX_SECRET: usize = 1024;
const MAX_KEYS: usize = 256;

struct Entry {
    key: Key,
    send: Option<bool>,
}

pub(super) fn keys(value: Value<'_>) -> Result<Authentication> {
    let value = value.confidential();
    let is_password = |entry: &Entry| entry.key.algorithm == Algorithm::Simple;
    let entries = value.list(MAX_KEYS, entry, |old, new| {
        old.key.id == new.key.id && !is_password(old) && !is_password(new)
    })?;
    if entries.iter().any(is_password) && !entries.iter().all(is_password) {
        return Err(value.error(
            "a simple password cannot share an interface with digests, which it would undermine; \
             keep one kind",
        ));
    }
    let alone = entries.len() == 1;
    let mut senders = entries.iter().filter(|entry| entry.send.unwrap_or(alone));
    let (Some(sender), None) = (senders.next(), senders.next()) else {
        return Err(value.error("exactly one key must sign packets; mark it with send = true"));
    };
    Ok(Authentication {
        send: sender.key.clone(),
        accept: entries.into_iter().map(|entry| entry.key).collect(),
    })
}

fn entry(value: Value<'_>) -> Result<Entry> {
    let table = Table::new(value, &super::keys::KEY)?;
    let algorithm = table.required("algorithm", "\"hmac-sha-256\"")?;
    let algorithm = algorithm.choice(ALGORITHMS)?;
    let id = if algorithm == Algorithm::Simple {
        table.forbid("key-id", "an algorithm other than \"simple\"")?;
        0
    } else {
        table.required("key-id", "1")?.integer(0..=u8::MAX)?
    };
    if matches!(algorithm, Algorithm::Simple | Algorithm::Md5) {
        table.forbid("hmac", "an algorithm such as \"hmac-sha-256\"")?;
    }
    let mut key = Key::new(id, algorithm, &secret(&table, algorithm)?);
    key.hmac = table.or("hmac", key.hmac, |v| v.choice(HMACS))?;
    Ok(Entry {
        key,
        send: table.optional("send", Value::boolean)?,
    })
}

fn secret(table: &Table<'_>, algorithm: Algorithm) -> Result<Vec<u8>> {
    let refuse = |message: &str| Err(table.error(&["secret-file", "secret"], message));
    let secret = match (table.get("secret"), table.get("secret-file")) {
        (Some(inline), None) => inline.string()?.into(),
        (None, Some(file)) => secret_file(file)?,
        _ => return refuse("a key needs either secret = \"TEXT\" or secret-file = \"PATH\""),
    };
    let limit = match algorithm {
        Algorithm::Simple => 8,
        Algorithm::Md5 => 16,
        _ => MAX_SECRET,
    };
    if secret.len() > limit {
        return refuse(&format!(
            "the secret is longer than the {limit} bytes that its algorithm takes; \
             shorten it on every router of the link"
        ));
    }
    Ok(secret)
}

/// The file's one line, without the marks that an editor puts around it.
fn secret_file(value: Value<'_>) -> Result<Vec<u8>> {
    let path = value.folder().join(value.string()?);
    // Opening a pipe would block a running router in the middle of a reload.
    if path.exists() && !path.is_file() {
        return Err(value.must_be("a regular file"));
    }
    let bytes = text::read_at_most(&path, 2 * MAX_SECRET).map_err(|cause| {
        value.error(format!(
            "cannot read the secret-file: {cause}; a relative path starts at this file's folder"
        ))
    })?;
    let mut secret = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    while let [line @ .., b'\r' | b'\n'] = secret {
        secret = line;
    }
    if secret.is_empty() || secret.contains(&b'\n') || secret.contains(&0) {
        return Err(value.must_be("a UTF-8 file with the secret as its only line"));
    }
    Ok(secret.into())
}
