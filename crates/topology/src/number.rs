//! Numbers as people and spreadsheets write them.

use rust_decimal::Decimal;

/// Why some text is no use as a number. It completes the sentence `cost "x" ...`.
pub(crate) type Reason = &'static str;

const NOT_A_NUMBER: Reason = "is not a number";
const AMBIGUOUS: Reason = "could have decimals or a thousands separator; drop the separator, \
                           or write the decimals with a point and one more 0";

/// What a file's decimal mark is. It matters only for the likes of `1,250` and `1.250`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Notation {
    /// A point marks decimals, and nothing shows what a comma means.
    #[default]
    Plain,
    /// Nothing shows what either means.
    Unknown,
    /// This marks decimals, and the other thousands.
    Mark(char),
}

impl Notation {
    /// The notation that the unambiguous ones among some numbers show, if they show any.
    pub(crate) fn shown_by<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut marks = texts
            .filter(|text| text.contains(['.', ',']) && Self::Unknown.float(text).is_ok())
            .filter_map(|text| Self::Unknown.decimal_mark(text).ok());
        let first = marks.next()?;
        Some(if marks.all(|mark| mark == first) {
            Self::Mark(first)
        } else {
            Self::Unknown
        })
    }

    pub(crate) fn float(self, text: &str) -> Result<f64, Reason> {
        let value = self.canonical(text)?.parse().ok();
        value
            .filter(|value: &f64| value.is_finite())
            .ok_or(NOT_A_NUMBER)
    }

    /// The exact value, which a float would not keep.
    pub(crate) fn decimal(self, text: &str) -> Result<Decimal, Reason> {
        // A float prints its shortest digits, and never an exponent.
        let float = self.float(text)?;
        let digits = self.canonical(text)?;
        let digits = if digits.contains(['e', 'E']) {
            float.to_string()
        } else {
            digits
        };
        let value = digits
            .parse::<Decimal>()
            .ok()
            .filter(|value| value.is_zero() == (float == 0.0));
        value
            .map(|value| value.normalize())
            .ok_or("is out of range")
    }

    /// The number with a point for its decimal mark, and no thousands separators.
    fn canonical(self, text: &str) -> Result<String, Reason> {
        let text = text.trim().replace('\u{2212}', "-");
        let mark = self.decimal_mark(&text)?;
        let (whole, fraction) = text.split_once(mark).unwrap_or((&text, ""));
        let is_separator = |c: char| matches!(c, '.' | ',' | '\'' | '’' | '_') || c.is_whitespace();
        let mut groups = whole.trim_start_matches(['-', '+']).split(is_separator);
        let first = groups.next().unwrap_or_default();
        if !groups.all(|group| is_leading_group(first) && is_full_group(group)) {
            return Err(NOT_A_NUMBER);
        }
        let point = if fraction.is_empty() { "" } else { "." };
        Ok([&whole.replace(is_separator, ""), point, fraction].concat())
    }

    fn decimal_mark(self, text: &str) -> Result<char, Reason> {
        let Some(at) = text.rfind(['.', ',']) else {
            return Ok('.');
        };
        let (before, after) = (text[..at].trim_start_matches(['-', '+']), &text[at + 1..]);
        let (last, other) = if text[at..].starts_with('.') {
            ('.', ',')
        } else {
            (',', '.')
        };
        if before.contains(last) {
            return Ok(other);
        }
        if !(is_leading_group(before) && is_full_group(after)) {
            return Ok(last);
        }
        match self {
            Self::Mark(mark) => Ok(mark),
            Self::Plain if last == '.' => Ok('.'),
            _ => Err(AMBIGUOUS),
        }
    }
}

/// Whether the text is a number in some notation.
pub(crate) fn is_number(text: &str) -> bool {
    Notation::Mark('.').float(text).is_ok()
}

fn is_leading_group(text: &str) -> bool {
    matches!(text.as_bytes(), [b'1'..=b'9', rest @ ..] if rest.len() < 3 && rest.iter().all(u8::is_ascii_digit))
}

fn is_full_group(text: &str) -> bool {
    text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit())
}
