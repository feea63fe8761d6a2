//! Socket filters that drop route events inside the kernel, so that a download of many routes
//! neither wakes a reader nor overruns its queue. A filter loads its operands as big-endian.

use libc::{BPF_ABS, BPF_B, BPF_H, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
use libc::{BPF_IMM, BPF_IND, BPF_LDX, BPF_MISC, BPF_TAX, SKF_AD_NLATTR, SKF_AD_OFF};
use socket2::SockFilter;

use super::REPLACE;
use crate::settings::Settings;

const KIND: SockFilter = load(BPF_H, 4);
const FLAGS: SockFilter = load(BPF_H, 6);
const AUTHOR: SockFilter = load(BPF_W, 12);
const ROUTE_PREFIX_LEN: SockFilter = load(BPF_B, 17);
const ROUTE_PROTOCOL: SockFilter = load(BPF_B, 21);
const DROP: SockFilter = SockFilter::new(BPF_RET as u16, 0, 0, 0);
const KEEP: SockFilter = SockFilter::new(BPF_RET as u16, 0, 0, u32::MAX);

/// Where a route's attributes begin.
const ROUTE_ATTRIBUTES: u32 = 28;

const fn statement(code: u32, operand: u32) -> SockFilter {
    SockFilter::new(code as u16, 0, 0, operand)
}

const fn load(size: u32, offset: u32) -> SockFilter {
    statement(BPF_LD | BPF_ABS | size, offset)
}

/// Tests what was loaded last, and skips one of two numbers of instructions.
fn skip(test: u32, value: impl Into<u32>, if_true: u8, if_false: u8) -> SockFilter {
    SockFilter::new((BPF_JMP | test) as u16, if_true, if_false, value.into())
}

/// Keeps every event that is not about a route, and leaves those that are to `program`.
fn for_routes(program: impl IntoIterator<Item = SockFilter>) -> Vec<SockFilter> {
    let others_pass = [
        KIND,
        skip(BPF_JEQ, libc::RTM_NEWROUTE.to_be(), 2, 0),
        skip(BPF_JEQ, libc::RTM_DELROUTE.to_be(), 1, 0),
        KEEP,
    ];
    others_pass.into_iter().chain(program).collect()
}

/// Drops the routes of one protocol, and those whose prefixes are longer than `longest`.
pub(crate) fn foreign_routes(own_protocol: u8, longest: u8) -> Vec<SockFilter> {
    for_routes([
        ROUTE_PROTOCOL,
        skip(BPF_JEQ, own_protocol, 2, 0),
        ROUTE_PREFIX_LEN,
        skip(libc::BPF_JGT, longest, 0, 1),
        DROP,
        KEEP,
    ])
}

/// Of the routes that the socket at `own_port` did not write, keeps those of our protocol, and
/// replacements at our metric, since these do not say whose route they displaced.
pub(crate) fn meddling_with(settings: &Settings, own_port: u32) -> Vec<SockFilter> {
    for_routes([
        AUTHOR,
        skip(BPF_JEQ, own_port.to_be(), 11, 0),
        ROUTE_PROTOCOL,
        skip(BPF_JEQ, settings.protocol, 10, 0),
        FLAGS,
        skip(BPF_JSET, REPLACE.to_be(), 0, 7),
        // The kernel finds the attribute for us. A route without one has the metric 0.
        statement(BPF_LD | BPF_IMM, ROUTE_ATTRIBUTES),
        statement(BPF_LDX | BPF_IMM, libc::RTA_PRIORITY.into()),
        load(BPF_W, (SKF_AD_OFF + SKF_AD_NLATTR).cast_unsigned()),
        skip(BPF_JEQ, 0u32, 2, 0),
        statement(BPF_MISC | BPF_TAX, 0),
        statement(BPF_LD | BPF_IND | BPF_W, 4),
        skip(BPF_JEQ, settings.metric.to_be(), 1, 0),
        DROP,
        KEEP,
    ])
}
