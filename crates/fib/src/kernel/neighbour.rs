//! The ARP table (`linux/neighbour.h`).

use std::net::IpAddr;

use super::family;
use crate::netlink::{CREATE, EXCLUSIVE, Request};

/// Starts resolving an address as a packet would. An existing entry, which may be an operator's
/// permanent one, is left alone and gives `EEXIST`.
pub(crate) fn resolve(ifindex: u32, address: IpAddr) -> Request {
    let header: [&[u8]; 3] = [
        &[family(address), 0, 0, 0],
        &ifindex.to_ne_bytes(),
        &[0, 0, libc::NTF_USE, 0],
    ];
    Request::new(libc::RTM_NEWNEIGH, CREATE | EXCLUSIVE, &header).address(libc::NDA_DST, address)
}
