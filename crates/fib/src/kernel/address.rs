//! IPv4 interface addresses (`linux/if_addr.h`).

use std::net::{IpAddr, Ipv4Addr};

use super::{AF_INET, family};
use crate::netlink::{CREATE, DUMP, REPLACE, Reply, Request};

/// An IPv4 address of a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    /// Our own address.
    pub local: Ipv4Addr,
    /// The other end, on a link that is addressed with `peer`.
    pub peer: Option<Ipv4Addr>,
    /// The length of the prefix, which applies to `peer` if there is one.
    pub prefix_len: u8,
}

/// How far an address is valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AddressScope {
    /// Everywhere, or throughout the site.
    Global,
    /// On its link.
    Link,
    /// Inside this machine.
    Host,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AddressInfo {
    pub(crate) ifindex: u32,
    pub(crate) address: Address,
    pub(crate) scope: AddressScope,
    pub(crate) secondary: bool,
}

pub(crate) fn parse(reply: Reply) -> Option<AddressInfo> {
    let ([family, prefix_len, flags, scope, ..], attributes) = reply.split::<8>()?;
    let local = attributes.ipv4(libc::IFA_LOCAL)?;
    let peer = attributes
        .ipv4(libc::IFA_ADDRESS)
        .filter(|&peer| peer != local);
    (family == AF_INET && prefix_len <= 32).then_some(AddressInfo {
        ifindex: reply.u32_at(4)?,
        address: Address {
            local,
            peer,
            prefix_len,
        },
        scope: match scope {
            libc::RT_SCOPE_HOST.. => AddressScope::Host,
            libc::RT_SCOPE_LINK => AddressScope::Link,
            _ => AddressScope::Global,
        },
        secondary: u32::from(flags) & libc::IFA_F_SECONDARY != 0,
    })
}

/// Asks for the addresses of one interface, or of all.
pub(crate) fn dump(ifindex: Option<u32>) -> Request {
    let ifindex = ifindex.unwrap_or(0).to_ne_bytes();
    Request::new(libc::RTM_GETADDR, DUMP, &[&[AF_INET, 0, 0, 0], &ifindex])
}

/// Adds an address of host scope, which the kernel never picks as a source for another machine.
pub(crate) fn add_host(ifindex: u32, address: IpAddr) -> Request {
    let prefix_len = if address.is_ipv4() { 32 } else { 128 };
    let header = [family(address), prefix_len, 0, libc::RT_SCOPE_HOST];
    Request::new(
        libc::RTM_NEWADDR,
        CREATE | REPLACE,
        &[&header, &ifindex.to_ne_bytes()],
    )
    .address(libc::IFA_LOCAL, address)
}

pub(crate) fn delete(ifindex: u32, address: IpAddr) -> Request {
    Request::new(
        libc::RTM_DELADDR,
        0,
        &[&[family(address), 0, 0, 0], &ifindex.to_ne_bytes()],
    )
    .address(libc::IFA_LOCAL, address)
}
