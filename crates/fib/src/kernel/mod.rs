//! The kernel's objects as requests and from replies, one file for each kind. Nothing here keeps
//! state. Constants bear the names that they have in the kernel's user-space headers.

pub(crate) mod address;
pub(crate) mod ethtool;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
pub(crate) mod link;
pub(crate) mod neighbour;
pub(crate) mod netconf;
pub(crate) mod nexthop;
pub(crate) mod nftables;
pub(crate) mod route;
pub(crate) mod rule;

use std::net::IpAddr;

const AF_INET: u8 = libc::AF_INET as u8;

fn family(address: IpAddr) -> u8 {
    match address {
        IpAddr::V4(_) => AF_INET,
        IpAddr::V6(_) => libc::AF_INET6 as u8,
    }
}
