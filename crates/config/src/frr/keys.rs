//! Passwords, MD5 keys and key chains.

use std::collections::BTreeMap;

use super::report::{Line, Report};
use super::write::{list, quoted};

const ALGORITHMS: [&str; 5] = [
    "md5",
    "hmac-sha-1",
    "hmac-sha-256",
    "hmac-sha-384",
    "hmac-sha-512",
];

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
        format!("{{ algorithm = \"{algorithm}\", key-id = {id}, secret = {secret}{more} }}")
    }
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
            ["cryptographic-algorithm", name] if ALGORITHMS.contains(&name) => {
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
