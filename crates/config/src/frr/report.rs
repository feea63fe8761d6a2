//! What the conversion left out or assumed.

use std::collections::BTreeSet;

use crate::error::printable;

/// Something that the conversion left out or assumed. It never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Finding {
    /// The line of the original, unless something is missing from it.
    pub line: Option<usize>,
    /// What, and what to do about it.
    pub message: String,
    /// The router would not route as before until this is settled.
    pub changes_routing: bool,
}

/// One line of the original.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) text: &'a str,
}

impl Line<'_> {
    /// The line up to the first word that a secret could follow, even if that is misspelled.
    fn redacted(self) -> String {
        let mut shown = Vec::new();
        let mut words = self.text.split_whitespace();
        for word in words.by_ref().take(12) {
            shown.push(word);
            let marks = ["key", "auth", "digest", "md5", "passw", "string"];
            if marks.iter().any(|mark| word.to_lowercase().contains(mark)) {
                break;
            }
        }
        shown.extend(words.next().map(|_| "..."));
        shown.join(" ")
    }
}

/// What became of a line that was understood.
pub(super) enum Outcome {
    Carried,
    /// Left out for this reason, with no effect on routes.
    Harmless(&'static str),
    /// Left out for this reason, though routes depend on it.
    Lost(&'static str),
}

#[derive(Default)]
pub(super) struct Report {
    findings: BTreeSet<Finding>,
    mentioned: BTreeSet<String>,
}

impl Report {
    pub(super) fn record(&mut self, line: Line<'_>, outcome: Option<Outcome>) {
        match outcome {
            Some(Outcome::Carried) => {}
            Some(Outcome::Harmless(reason)) => self.note(line, reason),
            Some(Outcome::Lost(reason)) => self.lose(line, reason),
            None => self.lose(
                line,
                "not understood; check its spelling, values and section",
            ),
        }
    }

    pub(super) fn note(&mut self, line: Line<'_>, reason: &str) {
        self.add(Some(line), reason, false);
    }

    pub(super) fn lose(&mut self, line: Line<'_>, reason: &str) {
        self.add(Some(line), reason, true);
    }

    /// Names a subject that is not OSPF's, at its first line only.
    pub(super) fn mention(&mut self, line: Line<'_>, subject: &str, reason: &str) {
        let text = subject;
        self.once(Line { text, ..line }, subject, reason);
    }

    pub(super) fn once(&mut self, line: Line<'_>, subject: &str, reason: &str) {
        if self.mentioned.insert(subject.into()) {
            self.note(line, reason);
        }
    }

    pub(super) fn add(&mut self, line: Option<Line<'_>>, reason: &str, changes_routing: bool) {
        let quoted = line.map(|line| format!("`{}`: ", line.redacted()));
        self.findings.insert(Finding {
            line: line.map(|line| line.number),
            message: printable(&(quoted.unwrap_or_default() + reason)),
            changes_routing,
        });
    }

    pub(super) fn finish(self) -> Vec<Finding> {
        self.findings.into_iter().collect()
    }
}
