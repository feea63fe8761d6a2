//! One TOML value, which knows its key and its line, read as each type that settings have.

use std::fmt::Display;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use humantime::format_duration;
use ipnet::Ipv4Net;
use toml::Spanned;
use toml::de::DeValue;

use crate::error::{Error, Result, nearest};
use crate::text;

/// The file that values come from.
pub(super) struct Document<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    document: &'a Document<'a>,
    key: &'static str,
    toml: &'a Spanned<DeValue<'a>>,
    /// A secret may have been typed here, even by mistake, so no message quotes it.
    confidential: bool,
}

impl<'a> Value<'a> {
    pub(super) fn root(document: &'a Document<'a>, toml: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            document,
            key: "the file",
            toml,
            confidential: false,
        }
    }

    pub(super) fn child(self, key: &'static str, toml: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key, toml, ..self }
    }

    pub(super) fn confidential(mut self) -> Self {
        self.confidential = true;
        self
    }

    pub(super) fn toml(self) -> &'a DeValue<'a> {
        self.toml.get_ref()
    }

    pub(super) fn folder(self) -> &'a Path {
        self.document.path.parent().unwrap_or(Path::new(""))
    }

    pub(super) fn line(self) -> usize {
        text::line_at(self.document.text, self.toml.span().start)
    }

    pub(super) fn error(self, message: impl Display) -> Error {
        self.error_at(self.toml.span().start, message)
    }

    pub(super) fn error_at(self, offset: usize, message: impl Display) -> Error {
        let line = text::line_at(self.document.text, offset);
        Error::new(self.document.path, Some(line), message)
    }

    /// A misplaced quote or bracket can swallow a secret, so nothing with a key in it is quoted.
    pub(super) fn quotable(self, text: &str) -> Option<&str> {
        let plain = text.len() <= 60 && !text.contains(['\n', '=']);
        (plain && !self.confidential).then_some(text)
    }

    pub(super) fn must_be(self, wanted: impl Display) -> Error {
        let written = self.document.text.get(self.toml.span());
        let shown = written.and_then(|text| self.quotable(text));
        let shown = shown.map(|text| format!(" ({text})")).unwrap_or_default();
        self.error(format!("{}{shown} must be {wanted}", self.key))
    }

    pub(super) fn boolean(self) -> Result<bool> {
        let wrong = || self.must_be("true or false, without quotes");
        self.toml().as_bool().ok_or_else(wrong)
    }

    pub(super) fn string(self) -> Result<&'a str> {
        let text = self.toml().as_str().filter(|text| !text.is_empty());
        text.ok_or_else(|| self.must_be("some text in quotes"))
    }

    pub(super) fn parsed<T: FromStr>(self, wanted: &str) -> Result<T> {
        let parsed = self.toml().as_str().and_then(|s| s.trim().parse().ok());
        parsed.ok_or_else(|| self.must_be(wanted))
    }

    fn whole_number<T: TryFrom<i64>>(self) -> Option<T> {
        let integer = self.toml().as_integer()?;
        let number = i64::from_str_radix(integer.as_str(), integer.radix());
        number.ok()?.try_into().ok()
    }

    pub(super) fn integer<T>(self, range: RangeInclusive<T>) -> Result<T>
    where
        T: TryFrom<i64> + PartialOrd + Display,
    {
        let (least, most) = (range.start(), range.end());
        let quoted = self.toml().is_str().then_some(", without quotes");
        let quoted = quoted.unwrap_or_default();
        self.whole_number()
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.must_be(format!("a whole number from {least} to {most}{quoted}")))
    }

    /// An area is named by a number or by its four bytes.
    pub(super) fn area_id(self) -> Result<sidestep_wire::AreaId> {
        let wanted = "a number such as 1, or dotted such as \"0.0.0.1\"";
        let number = self.whole_number().or_else(|| self.parsed(wanted).ok());
        match number {
            Some(number) => Ok(sidestep_wire::AreaId(number)),
            None => self.parsed::<Ipv4Addr>(wanted).map(Into::into),
        }
    }

    pub(super) fn prefix(self) -> Result<Ipv4Net> {
        let prefix: Ipv4Net = self.parsed("an IPv4 prefix such as \"10.1.0.0/16\"")?;
        if prefix != prefix.trunc() {
            let meant = prefix.trunc();
            return Err(self.must_be(format!("a prefix without host bits; write \"{meant}\"")));
        }
        Ok(prefix)
    }

    /// A share written as 0.999 or as "99.9%".
    pub(super) fn fraction(self) -> Result<f64> {
        let share = match self.toml() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            // Moving the point in the text, unlike dividing, gives the very same number as 0.999.
            DeValue::String(text) => text
                .strip_suffix('%')
                .and_then(|percent| format!("{}e-2", percent.trim()).parse().ok()),
            _ => self.whole_number::<u8>().map(f64::from),
        };
        let wanted = "from 0 to 1, such as 0.999, or a percentage in quotes, such as \"99.9%\"";
        share
            .filter(|share| (0.0..=1.0).contains(share))
            .map(f64::abs)
            .ok_or_else(|| self.must_be(wanted))
    }

    pub(super) fn milliseconds(self, range: RangeInclusive<u64>) -> Result<Duration> {
        self.duration(Duration::from_millis, "milliseconds", range)
    }

    pub(super) fn seconds(self, range: RangeInclusive<u64>) -> Result<Duration> {
        self.duration(Duration::from_secs, "seconds", range)
    }

    fn duration(
        self,
        unit: fn(u64) -> Duration,
        units: &str,
        range: RangeInclusive<u64>,
    ) -> Result<Duration> {
        // The length keeps out sums at the very edge of a `Duration`, on which the parser panics.
        let text = self.toml().as_str().filter(|text| text.len() <= 20);
        let time = text
            .and_then(|text| humantime::parse_duration(text).ok())
            .ok_or_else(|| self.must_be("a time with its unit, in quotes: \"10s\" or \"50ms\""))?;
        let (least, most) = (unit(*range.start()), unit(*range.end()));
        if (least..=most).contains(&time) && time.as_nanos() % unit(1).as_nanos() == 0 {
            return Ok(time);
        }
        let (least, most) = (format_duration(least), most.as_secs());
        Err(self.must_be(format!("whole {units}, from {least} to {most}s")))
    }

    pub(super) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let typed = self.toml().as_str().unwrap_or_default();
        if let Some(&(_, chosen)) = choices.iter().find(|(name, _)| *name == typed) {
            return Ok(chosen);
        }
        let names = choices.iter().map(|&(name, _)| name);
        let hint =
            nearest(typed, names.clone()).map(|meant| format!("; did you mean \"{meant}\"?"));
        let names = names.collect::<Vec<_>>().join("\", \"");
        Err(self.must_be(format!("one of \"{names}\"{}", hint.unwrap_or_default())))
    }

    /// The items of a list. A lone value counts as a list of one.
    pub(super) fn items(self) -> Vec<Self> {
        match self.toml().as_array() {
            Some(items) => items
                .iter()
                .map(|item| self.child(self.key, item))
                .collect(),
            None => vec![self],
        }
    }

    /// Reads every item, and refuses one that an earlier item leaves without effect.
    pub(super) fn list<T>(
        self,
        limit: usize,
        read: impl Fn(Self) -> Result<T>,
        shadows: impl Fn(&T, &T) -> bool,
    ) -> Result<Vec<T>> {
        let (key, items) = (self.key, self.items());
        if let Some(excess) = items.get(limit) {
            return Err(excess.error(format!("{key} has more than {limit} entries; remove some")));
        }
        let mut list = Vec::new();
        for &item in &items {
            let new = read(item)?;
            if let Some(earlier) = list.iter().position(|old| shadows(old, &new)) {
                return Err(item.error(format!(
                    "this entry of {key} is already covered by the one on line {}; \
                     merge them, or make them differ",
                    items[earlier].line()
                )));
            }
            list.push(new);
        }
        Ok(list)
    }
}
