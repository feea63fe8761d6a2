//! A TOML table whose keys are all known.

use toml::de::DeTable;

use super::keys::{self, Shape};
use super::value::Value;
use crate::error::{Error, Result, nearest};

pub(super) struct Table<'a> {
    whole: Value<'a>,
    entries: &'a DeTable<'a>,
    shape: &'static Shape,
}

impl<'a> Table<'a> {
    pub(super) fn new(whole: Value<'a>, shape: &'static Shape) -> Result<Self> {
        let Some(entries) = whole.toml().as_table() else {
            let keys = shape.keys.join(", ");
            return Err(whole.must_be(format!("one table, whose keys are {keys}")));
        };
        let table = Self {
            whole,
            entries,
            shape,
        };
        let unknown = entries
            .keys()
            .filter(|key| !shape.keys.contains(&key.get_ref().as_ref()))
            .min_by_key(|key| key.span().start);
        match unknown {
            Some(key) => Err(whole.error_at(key.span().start, table.unknown(key.get_ref()))),
            None => Ok(table),
        }
    }

    fn unknown(&self, key: &str) -> String {
        let Shape { title, keys } = self.shape;
        let shown = self.whole.quotable(key).map(|key| format!(" \"{key}\""));
        let problem = format!("unknown key{}", shown.unwrap_or_default());
        // "neighbor" and "neighbors" are keys of different tables.
        let is_slip =
            (keys.iter()).any(|own| own.trim_end_matches('s') == key.trim_end_matches('s'));
        let home = keys::ALL.iter().find(|shape| shape.keys.contains(&key));
        if let Some(home) = home.filter(|_| !is_slip) {
            format!("{problem} here; it belongs in {}", home.title)
        } else if let Some(meant) = nearest(key, keys.iter().copied()) {
            format!("{problem}; did you mean \"{meant}\"?")
        } else {
            format!("{problem}; in {title}, the keys are {}", keys.join(", "))
        }
    }

    pub(super) fn get(&self, key: &'static str) -> Option<Value<'a>> {
        debug_assert!(self.shape.keys.contains(&key), "{key} is not listed");
        Some(self.whole.child(key, self.entries.get(key)?))
    }

    pub(super) fn required(&self, key: &'static str, example: &str) -> Result<Value<'a>> {
        let title = self.shape.title;
        let missing = || format!("{key} is missing; add {key} = {example} to {title}");
        self.get(key).ok_or_else(|| self.whole.error(missing()))
    }

    pub(super) fn optional<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(Value<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn or<T>(
        &self,
        key: &'static str,
        default: T,
        read: impl FnOnce(Value<'a>) -> Result<T>,
    ) -> Result<T> {
        Ok(self.optional(key, read)?.unwrap_or(default))
    }

    /// An error at the first of these keys that is written, or else at the table.
    pub(super) fn error(&self, blamed: &[&'static str], message: impl AsRef<str>) -> Error {
        let place = blamed.iter().find_map(|key| self.get(key));
        place.unwrap_or(self.whole).error(message.as_ref())
    }

    /// Refuses a key that would have no effect.
    pub(super) fn forbid(&self, key: &'static str, needs: &str) -> Result<()> {
        match self.get(key) {
            Some(value) => {
                Err(value.error(format!("{key} needs {needs}; set that, or remove {key}")))
            }
            None => Ok(()),
        }
    }
}
