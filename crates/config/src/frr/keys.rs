//! Passwords, MD5 keys and key chains.

use std::collections::BTreeMap;

use sidestep_wire::Algorithm;

use super::report::{Line, Report};
use super::write::{list, quoted};
use crate::read::ALGORITHMS;

/// Which of an interface's keys are in use.
#[derive(Clone, Copy)]
pub(super) enum Mode<'a> {
    Null,
    Simple,
    Digest,
    Chain(&'a str, Line<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Key<'a> {
    id: u8,
    algorithm: &'a str,
    secret: &'a str,
}

impl<'a> Key<'a> {
    pub(super) fn new(id: u8, algorithm: &'a str, secret: &'a str) -> Option<Self> {
        let secret = cut(secret, if algorithm == "md5" { 16 } else { 1024 })?;
        Some(Self {
            id,
            algorithm,
            secret,
        })
    }

    pub(super) fn id(self) -> u8 {
        self.id
    }

    fn toml(self, more: &str) -> String {
        let (id, algorithm, secret) = (self.id, self.algorithm, quoted(self.secret));
        let hmac = self.needs_plain_hmac().then_some(", hmac = \"rfc2104\"");
        let hmac = hmac.unwrap_or_default();
        format!("{{ algorithm = \"{algorithm}\", key-id = {id}, secret = {secret}{hmac}{more} }}")
    }

    /// FRR's HMAC is RFC 2104's, which differs from our default for some lengths of secret.
    fn needs_plain_hmac(self) -> bool {
        digest_named(self.algorithm)
            .map(|algorithm| sidestep_wire::Key::new(self.id, algorithm, self.secret.as_bytes()))
            .is_some_and(|key| key.with_other_hmac().is_some())
    }
}

/// FRR has the same names for them as we do.
fn digest_named(name: &str) -> Option<Algorithm> {
    let &(_, algorithm) = ALGORITHMS.iter().find(|&&(known, _)| known == name)?;
    (algorithm != Algorithm::Simple).then_some(algorithm)
}

/// FRR uses as much of a secret as fits. A cut inside a character cannot be written in TOML.
pub(super) fn cut(secret: &str, bytes: usize) -> Option<&str> {
    secret.get(..secret.len().min(bytes))
}

/// Without a password FRR sends eight zero bytes.
pub(super) fn password(secret: Option<&str>) -> String {
    let secret = quoted(secret.unwrap_or("\0"));
    format!("{{ algorithm = \"simple\", secret = {secret} }}")
}

/// Keys of which the last signs. With none, FRR does not authenticate.
pub(super) fn digests(keys: &[Key<'_>]) -> Option<String> {
    match keys.split_last()? {
        (only, []) => Some(only.toml("")),
        (last, others) => {
            let others = others.iter().map(|key| key.toml(""));
            Some(list(others.chain([last.toml(", send = true")])))
        }
    }
}

/// A chain may be another protocol's, so its faults count only once an interface uses it.
#[derive(Default)]
pub(super) struct KeyChain<'a> {
    keys: BTreeMap<u32, Draft<'a>>,
    open: u32,
    lifetimes: Vec<Line<'a>>,
    unknown: Vec<Line<'a>>,
}

struct Draft<'a> {
    line: Line<'a>,
    algorithm: Option<&'a str>,
    secret: Option<&'a str>,
}

impl<'a> KeyChain<'a> {
    pub(super) fn read(&mut self, line: Line<'a>, words: &[&'a str]) {
        if self.understand(line, words).is_none() {
            self.unknown.push(line);
        }
    }

    fn understand(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<()> {
        match *words {
            ["key", id] => {
                self.open = id.parse().ok()?;
                self.keys.entry(self.open).or_insert(Draft {
                    line,
                    algorithm: None,
                    secret: None,
                });
            }
            ["key-string", secret] => self.keys.get_mut(&self.open)?.secret = Some(secret),
            ["cryptographic-algorithm", name] if digest_named(name).is_some() => {
                self.keys.get_mut(&self.open)?.algorithm = Some(name);
            }
            ["send-lifetime" | "accept-lifetime", ..] => self.lifetimes.push(line),
            _ => return None,
        }
        Some(())
    }

    /// The lowest key signs.
    pub(super) fn toml(&self, report: &mut Report) -> Option<String> {
        for &line in &self.unknown {
            report.record(line, None);
        }
        for &line in &self.lifetimes {
            report.lose(
                line,
                "keys have no lifetimes; put send = true on the one now in use",
            );
        }
        let mut keys = Vec::new();
        for (&id, draft) in self.keys.iter().rev() {
            let complete = || Key::new(id.try_into().ok()?, draft.algorithm?, draft.secret?);
            match complete() {
                Some(key) => keys.push(key),
                None => report.lose(
                    draft.line,
                    "needs a number up to 255, a string and an algorithm",
                ),
            }
        }
        digests(&keys)
    }
}
