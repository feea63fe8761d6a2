//! Routing rules (`linux/fib_rules.h`).

use super::AF_INET;
use crate::netlink::{CREATE, EXCLUSIVE, Reply, Request};

const FRA_PRIORITY: u16 = 6;
const FRA_OIFNAME: u16 = 17;
const FRA_PROTOCOL: u16 = 21;
const FR_ACT_UNREACHABLE: u8 = 7;
/// Just after the table of local addresses, and so before any table that holds our routes.
const PRIORITY: u32 = 1;

/// A rule that fails the route lookups that insist on leaving by one device.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NoLookupsFor {
    pub(crate) device: &'static str,
    pub(crate) protocol: u8,
}

impl NoLookupsFor {
    pub(crate) fn add(self) -> Request {
        self.request(libc::RTM_NEWRULE, CREATE | EXCLUSIVE)
    }

    pub(crate) fn delete(self) -> Request {
        self.request(libc::RTM_DELRULE, 0)
    }

    fn request(self, kind: u16, flags: u16) -> Request {
        Request::new(
            kind,
            flags,
            &[&[AF_INET, 0, 0, 0, 0, 0, 0, FR_ACT_UNREACHABLE], &[0; 4]],
        )
        .u32(FRA_PRIORITY, PRIORITY)
        .string(FRA_OIFNAME, self.device)
        .bytes(FRA_PROTOCOL, &[self.protocol])
    }
}

/// The protocol number that a rule is marked with.
pub(crate) fn protocol(reply: Reply) -> Option<u8> {
    reply.split::<12>()?.1.bytes(FRA_PROTOCOL)?.first().copied()
}
