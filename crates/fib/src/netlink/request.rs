//! Writing messages.

use std::net::IpAddr;

use super::{ALIGNMENT, ATTRIBUTE_HEADER_LEN, HEADER_LEN};

pub(crate) const DUMP: u16 = libc::NLM_F_DUMP as u16;
pub(crate) const CREATE: u16 = libc::NLM_F_CREATE as u16;
pub(crate) const EXCLUSIVE: u16 = libc::NLM_F_EXCL as u16;
pub(crate) const REPLACE: u16 = libc::NLM_F_REPLACE as u16;
pub(crate) const APPEND: u16 = libc::NLM_F_APPEND as u16;

/// A message to the kernel: a fixed header, then attributes.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    kind: u16,
    flags: u16,
    body: Vec<u8>,
}

impl Request {
    /// `header` is the fields of the family's fixed structure, in order.
    pub(crate) fn new(kind: u16, flags: u16, header: &[&[u8]]) -> Self {
        let mut body = Vec::with_capacity(64);
        body.extend(header.iter().copied().flatten());
        Self {
            kind,
            flags: flags | libc::NLM_F_REQUEST as u16,
            body,
        }
    }

    pub(crate) fn bytes(self, kind: u16, value: &[u8]) -> Self {
        self.attribute(kind, |mut request| {
            request.body.extend_from_slice(value);
            request
        })
    }

    pub(crate) fn u32(self, kind: u16, value: u32) -> Self {
        self.bytes(kind, &value.to_ne_bytes())
    }

    pub(crate) fn be32(self, kind: u16, value: u32) -> Self {
        self.bytes(kind, &value.to_be_bytes())
    }

    pub(crate) fn string(self, kind: u16, value: &str) -> Self {
        self.bytes(kind, &[value.as_bytes(), &[0]].concat())
    }

    pub(crate) fn address(self, kind: u16, value: IpAddr) -> Self {
        match value {
            IpAddr::V4(address) => self.bytes(kind, &address.octets()),
            IpAddr::V6(address) => self.bytes(kind, &address.octets()),
        }
    }

    pub(crate) fn nested(self, kind: u16, fill: impl FnOnce(Self) -> Self) -> Self {
        self.attribute(kind | libc::NLA_F_NESTED as u16, fill)
    }

    fn attribute(mut self, kind: u16, fill: impl FnOnce(Self) -> Self) -> Self {
        let start = self.body.len();
        self.body.extend([0; ATTRIBUTE_HEADER_LEN]);
        self = fill(self);
        let end = self.body.len();
        self.body[start..][..2].copy_from_slice(&((end - start) as u16).to_ne_bytes());
        self.body[start + 2..][..2].copy_from_slice(&kind.to_ne_bytes());
        self.body.resize(end.next_multiple_of(ALIGNMENT), 0);
        self
    }

    pub(crate) fn write(&self, sequence: u32, out: &mut Vec<u8>) {
        out.extend(((HEADER_LEN + self.body.len()) as u32).to_ne_bytes());
        out.extend(self.kind.to_ne_bytes());
        out.extend(self.flags.to_ne_bytes());
        out.extend(sequence.to_ne_bytes());
        out.extend([0; 4]);
        out.extend_from_slice(&self.body);
    }
}
