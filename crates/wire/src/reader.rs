//! A cursor over received bytes, which turns every overrun into an error.

use std::net::Ipv4Addr;

use crate::RouterId;

/// Why bytes were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub(crate) &'static str);

impl Malformed {
    /// The reason, from a fixed set, so that it can name a counter.
    pub fn reason(self) -> &'static str {
        self.0
    }
}

pub(crate) type Decoded<T> = Result<T, Malformed>;

pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    when_short: Malformed,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8], when_short: &'static str) -> Self {
        Self {
            rest: bytes,
            when_short: Malformed(when_short),
        }
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(crate) fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(length).ok_or(self.when_short)?;
        self.rest = rest;
        Ok(taken)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let (taken, rest) = self.rest.split_first_chunk().ok_or(self.when_short)?;
        self.rest = rest;
        Ok(*taken)
    }

    pub(crate) fn u8(&mut self) -> Decoded<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub(crate) fn u16(&mut self) -> Decoded<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub(crate) fn u32(&mut self) -> Decoded<u32> {
        self.array().map(u32::from_be_bytes)
    }

    pub(crate) fn address(&mut self) -> Decoded<Ipv4Addr> {
        self.u32().map(Ipv4Addr::from_bits)
    }

    pub(crate) fn router_id(&mut self) -> Decoded<RouterId> {
        self.u32().map(RouterId)
    }

    /// Reads items until no byte is left.
    pub(crate) fn list<T>(&mut self, item: impl Fn(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

/// A bit that is set only if `condition` holds.
pub(crate) fn flag(condition: bool, bit: u8) -> u8 {
    if condition { bit } else { 0 }
}
