//! The routes of all the routers of a lab.

use std::net::Ipv4Addr;

use sidestep_lab::{Lab, Result};
use sidestep_netns_tests::observe::{Routes, primary_routes};

use crate::design::DEFAULT;

pub(crate) fn read(lab: &Lab) -> Result<Vec<Routes>> {
    let routers = lab.blueprint().routers();
    routers.map(|router| primary_routes(lab, router)).collect()
}

/// The next hops of the longest route to an address.
pub(crate) fn lookup(routes: &Routes, address: Ipv4Addr) -> Option<&str> {
    (0..=32).rev().find_map(|length| {
        let mask = u32::MAX.checked_shl(32 - length).unwrap_or(0);
        let network = Ipv4Addr::from_bits(address.to_bits() & mask);
        let prefix = match length {
            0 => DEFAULT.into(),
            32 => network.to_string(),
            _ => format!("{network}/{length}"),
        };
        routes.get(&prefix).map(String::as_str)
    })
}
