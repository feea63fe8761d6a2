//! From TOML to a checked [`Config`].

mod area;
mod authentication;
mod external;
mod interface;
mod keys;
mod router;
mod table;
mod timers;
mod value;
mod virtual_link;

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::{Config, text};
pub(crate) use authentication::ALGORITHMS;
use value::{Document, Value};

/// The most entries of any list or repeated table.
const MAX_ENTRIES: usize = 4096;
/// One below LSInfinity, which would withdraw the route.
pub(crate) const MAX_METRIC: u32 = sidestep_wire::LS_INFINITY - 1;

impl Config {
    /// Reads and checks a file of at most 4 MiB, in UTF-8 or UTF-16.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, |line| line.starts_with('#'))?, path)
    }

    /// Checks the text of a file. Messages use `name`, and secret files are looked for beside it.
    pub fn parse(text: &str, name: impl AsRef<Path>) -> Result<Self> {
        let path = name.as_ref();
        let text = &text::tidy(text, path)?;
        let document = Document { path, text };
        let table = DeTable::parse(text).map_err(|error| syntax_error(&document, &error))?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        router::config(Value::root(&document, &root))
    }
}

/// The parser's own report quotes the line, which may hold a secret, so only its reason is used.
fn syntax_error(document: &Document<'_>, error: &toml::de::Error) -> Error {
    let offset = error.span().map_or(0, |span| span.start);
    let number = text::line_at(document.text, offset);
    let line = document.text.lines().nth(number - 1).unwrap_or_default();
    let reason = error.message();
    let starts = |words| (document.text.lines()).any(|line| line.trim_start().starts_with(words));
    let remedy = if starts("router ospf") {
        "this looks like FRR's configuration, which `sidestep import frr` converts"
    } else if line.starts_with("```") {
        "remove the Markdown fence"
    } else if line.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with straight ones"
    } else if line.contains(['\u{a0}', '\u{200b}']) {
        "the line has a no-break or invisible space, so type it again"
    } else if reason.contains("duplicate") {
        "write each key and [table] once; a table that repeats has double brackets, [[interface]]"
    } else if reason.contains("escape") {
        "put text with a backslash in single quotes"
    } else {
        "write key = value, with names, addresses and times in quotes"
    };
    let message = format!("not valid TOML ({reason}); {remedy}");
    Error::new(document.path, Some(number), message)
}
