//! Reading messages. Anything cut short reads as absent.

use std::net::{IpAddr, Ipv4Addr};
use std::{fmt, io, iter};

use super::{ALIGNMENT, ATTRIBUTE_HEADER_LEN, HEADER_LEN};

const NLM_F_ACK_TLVS: u16 = 0x200;
const NLMSGERR_ATTR_MSG: u16 = 1;

fn array<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// Takes a record of `len` bytes, and its padding, off the front of `bytes`.
fn take<'a>(bytes: &mut &'a [u8], len: usize) -> Option<&'a [u8]> {
    let record = bytes.get(..len)?;
    *bytes = bytes
        .get(len.next_multiple_of(ALIGNMENT)..)
        .unwrap_or_default();
    Some(record)
}

/// A message from the kernel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reply<'a> {
    pub(crate) kind: u16,
    pub(crate) flags: u16,
    pub(crate) sequence: u32,
    /// In an event, the port of the socket that caused it. It is 0 where the kernel does not say.
    pub(crate) author: u32,
    pub(crate) body: &'a [u8],
}

/// The messages of one datagram.
pub(crate) fn replies(mut datagram: &[u8]) -> impl Iterator<Item = Reply<'_>> {
    iter::from_fn(move || {
        let len = u32::from_ne_bytes(array(datagram, 0)?);
        let message = take(&mut datagram, len as usize)?;
        Some(Reply {
            kind: u16::from_ne_bytes(array(message, 4)?),
            flags: u16::from_ne_bytes(array(message, 6)?),
            sequence: u32::from_ne_bytes(array(message, 8)?),
            author: u32::from_ne_bytes(array(message, 12)?),
            body: message.get(HEADER_LEN..)?,
        })
    })
}

impl<'a> Reply<'a> {
    /// The family's fixed header of `N` bytes, and the attributes after it.
    pub(crate) fn split<const N: usize>(&self) -> Option<([u8; N], Attributes<'a>)> {
        let (header, rest) = self.body.split_first_chunk()?;
        Some((*header, Attributes(rest)))
    }

    /// A field of the fixed header.
    pub(crate) fn u32_at(&self, offset: usize) -> Option<u32> {
        array(self.body, offset).map(u32::from_ne_bytes)
    }

    /// Whether this ends an exchange, as opposed to carrying data.
    pub(crate) fn is_verdict(&self) -> bool {
        matches!(self.kind.into(), libc::NLMSG_ERROR | libc::NLMSG_DONE)
    }

    /// The failure that a verdict reports, if it does.
    pub(crate) fn refusal(&self) -> Option<Refusal> {
        let errno = i32::from_ne_bytes(array(self.body, 0)?).wrapping_neg();
        // An error repeats the header of the request, and no more: we ask for NETLINK_CAP_ACK.
        let echo = if i32::from(self.kind) == libc::NLMSG_ERROR {
            HEADER_LEN
        } else {
            0
        };
        let details = self
            .body
            .get(4 + echo..)
            .filter(|_| self.flags & NLM_F_ACK_TLVS != 0);
        let reason = details.and_then(|bytes| Attributes(bytes).string(NLMSGERR_ATTR_MSG));
        (errno != 0).then_some(Refusal { errno, reason })
    }
}

/// A run of type-length-value attributes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attributes<'a>(pub(crate) &'a [u8]);

impl<'a> Attributes<'a> {
    pub(crate) fn bytes(mut self, wanted: u16) -> Option<&'a [u8]> {
        loop {
            let len = u16::from_ne_bytes(array(self.0, 0)?);
            let attribute = take(&mut self.0, len.into())?;
            let kind = u16::from_ne_bytes(array(attribute, 2)?);
            if kind & libc::NLA_TYPE_MASK as u16 == wanted {
                return attribute.get(ATTRIBUTE_HEADER_LEN..);
            }
        }
    }

    pub(crate) fn nested(self, kind: u16) -> Option<Self> {
        self.bytes(kind).map(Self)
    }

    fn exactly<const N: usize>(self, kind: u16) -> Option<[u8; N]> {
        self.bytes(kind)?.try_into().ok()
    }

    pub(crate) fn u16(self, kind: u16) -> Option<u16> {
        self.exactly(kind).map(u16::from_ne_bytes)
    }

    pub(crate) fn u32(self, kind: u16) -> Option<u32> {
        self.exactly(kind).map(u32::from_ne_bytes)
    }

    pub(crate) fn ipv4(self, kind: u16) -> Option<Ipv4Addr> {
        self.exactly::<4>(kind).map(Ipv4Addr::from)
    }

    pub(crate) fn address(self, kind: u16) -> Option<IpAddr> {
        let ipv6 = || self.exactly::<16>(kind).map(IpAddr::from);
        self.ipv4(kind).map(IpAddr::V4).or_else(ipv6)
    }

    pub(crate) fn string(self, kind: u16) -> Option<String> {
        let text = self.bytes(kind)?.split(|&byte| byte == 0).next()?;
        Some(String::from_utf8_lossy(text).into_owned())
    }
}

/// An `errno`, with the kernel's explanation where it gave one.
#[derive(Debug, Clone)]
pub(crate) struct Refusal {
    pub(crate) errno: i32,
    reason: Option<String>,
}

impl Refusal {
    pub(crate) fn new(errno: i32, reason: &str) -> Self {
        Self {
            errno,
            reason: Some(reason.to_owned()),
        }
    }

    /// Whether the object asked about does not exist. Each family has its own word for that.
    pub(crate) fn is_absence(&self) -> bool {
        matches!(
            self.errno,
            libc::ENOENT | libc::ESRCH | libc::ENODEV | libc::EADDRNOTAVAIL
        )
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self {
            errno: error.raw_os_error().unwrap_or(libc::EIO),
            reason: None,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let error = io::Error::from_raw_os_error(self.errno);
        match &self.reason {
            Some(reason) => write!(f, "{reason} (os error {})", self.errno),
            None => error.fmt(f),
        }
    }
}
