//! Bounds far above any real network, so that a wrong file is refused before it fills memory.

use crate::error::{Error, Result};

pub(crate) const BYTES: u64 = 128 << 20;

/// A bound on how many of something a file may have.
pub(crate) struct Limit(usize, &'static str);

pub(crate) const ROUTERS: Limit = Limit(2_000_000, "routers");
pub(crate) const ROWS: Limit = Limit(4_000_000, "links");
pub(crate) const VALUES: Limit = Limit(16_000_000, "values");
pub(crate) const ATTRIBUTES: Limit = Limit(1_000, "columns or attributes");
pub(crate) const NESTING: Limit = Limit(64, "levels of nesting");

impl Limit {
    pub(crate) fn check(&self, count: usize, line: usize) -> Result<()> {
        let Self(most, what) = *self;
        if count > most {
            return Err(Error::at(
                line,
                format!("there are more than {most} {what}, which is the limit"),
            ));
        }
        Ok(())
    }
}

pub(crate) fn check_size(bytes: u64) -> Result<()> {
    if bytes > BYTES {
        return Err(Error::new(format!(
            "the file is larger than {} MiB, which is the limit",
            BYTES >> 20
        )));
    }
    Ok(())
}
