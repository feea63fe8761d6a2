//! Socket filters that drop route events inside the kernel, so that a download of many routes
//! neither wakes a reader nor overruns its queue. A filter loads its operands as big-endian.

use libc::{BPF_ABS, BPF_B, BPF_H, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
use socket2::SockFilter;

use super::REPLACE;

const KIND: SockFilter = load(BPF_H, 4);
const FLAGS: SockFilter = load(BPF_H, 6);
const AUTHOR: SockFilter = load(BPF_W, 12);
const ROUTE_PROTOCOL: SockFilter = load(BPF_B, 21);
const DROP: SockFilter = SockFilter::new(BPF_RET as u16, 0, 0, 0);
const KEEP: SockFilter = SockFilter::new(BPF_RET as u16, 0, 0, u32::MAX);

const fn load(size: u32, offset: u32) -> SockFilter {
    SockFilter::new((BPF_LD | BPF_ABS | size) as u16, 0, 0, offset)
}

/// Tests what was loaded last, and skips one of two numbers of instructions.
fn skip(test: u32, value: impl Into<u32>, if_true: u8, if_false: u8) -> SockFilter {
    SockFilter::new((BPF_JMP | test) as u16, if_true, if_false, value.into())
}

/// Keeps every event but those about routes of one protocol.
pub(crate) fn all_but_routes_of(protocol: u8) -> [SockFilter; 7] {
    [
        KIND,
        skip(BPF_JEQ, libc::RTM_NEWROUTE.to_be(), 1, 0),
        skip(BPF_JEQ, libc::RTM_DELROUTE.to_be(), 0, 3),
        ROUTE_PROTOCOL,
        skip(BPF_JEQ, protocol, 0, 1),
        DROP,
        KEEP,
    ]
}

/// Of the route events that the socket at `own_port` did not cause, keeps those about one protocol
/// and all replacements, since these do not say whose route they displaced.
pub(crate) fn meddling_with(protocol: u8, own_port: u32) -> [SockFilter; 8] {
    [
        AUTHOR,
        skip(BPF_JEQ, own_port.to_be(), 4, 0),
        ROUTE_PROTOCOL,
        skip(BPF_JEQ, protocol, 3, 0),
        FLAGS,
        skip(BPF_JSET, REPLACE.to_be(), 1, 0),
        DROP,
        KEEP,
    ]
}
