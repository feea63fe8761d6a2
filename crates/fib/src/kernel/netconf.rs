//! Notices of changed IPv4 settings (`linux/netconf.h`).

use super::AF_INET;
use crate::netlink::Reply;

pub(crate) const RTM_NEWNETCONF: u16 = 80;
const NETCONFA_IFINDEX: u16 = 1;

/// Whose settings have changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    /// Those under `all` or `default`, which may have changed any link's in silence.
    Machine,
    Link(u32),
}

pub(crate) fn parse(reply: Reply) -> Option<Subject> {
    let ([AF_INET, ..], attributes) = reply.split::<4>()? else {
        return None;
    };
    Some(match attributes.u32(NETCONFA_IFINDEX)?.cast_signed() {
        ..0 => Subject::Machine,
        index => Subject::Link(index.cast_unsigned()),
    })
}
