//! The addresses, device names and device indexes that follow from a blueprint.

use std::net::Ipv4Addr;

use crate::Blueprint;

pub(crate) const MOST_NODES: usize = 1000;
pub(crate) const MOST_SEGMENTS: usize = 10_000;
pub(crate) const MOST_PORTS: usize = 254;
pub(crate) const MOST_EXTERNALS: u32 = 1 << (EXTERNAL_LEN - EXTERNAL_POOL.1);

pub(crate) const SEGMENT_LEN: u8 = 24;
pub(crate) const EXTERNAL_LEN: u8 = 28;
pub(crate) const EXTERNAL_POOL: (Ipv4Addr, u8) = (Ipv4Addr::new(100, 64, 0, 0), 10);

impl Blueprint {
    /// A router's loopback address, which is also its router ID, or a host's first address.
    pub fn address(&self, node: usize) -> Ipv4Addr {
        match (self.nodes[node].software, self.ports_of(node).next()) {
            (None, Some((segment, _))) => self.port_address(node, segment),
            _ => offset(Ipv4Addr::new(10, 255, 0, 1), node),
        }
    }

    /// The node's address on a segment that it is attached to.
    pub fn port_address(&self, node: usize, segment: usize) -> Ipv4Addr {
        offset(
            Ipv4Addr::new(10, 0, 0, 1),
            segment * 256 + self.seat(node, segment),
        )
    }

    /// The name of the node's interface on a segment that it is attached to.
    pub fn interface(&self, node: usize, segment: usize) -> String {
        let earlier = self
            .ports_of(node)
            .take_while(|&(other, _)| other != segment);
        format!("eth{}", self.first_interface + earlier.count())
    }

    /// An address in the last external prefix that the node announces, or else its own.
    pub fn service_address(&self, node: usize) -> Ipv4Addr {
        match self.nodes[node].externals {
            0 => self.address(node),
            count => offset(external_prefix(count - 1), 1),
        }
    }

    /// The area of the router's loopback: the lowest that it is attached to.
    pub(crate) fn home_area(&self, node: usize) -> Ipv4Addr {
        let areas = self
            .ports_of(node)
            .map(|(segment, _)| self.segments[segment].area);
        areas.min().unwrap_or(0).into()
    }

    /// The index of the node's interface on this segment.
    ///
    /// The kernel takes a device with the same index as its peer for a physical one, and reports
    /// its loss of carrier up to a second late.
    pub(crate) fn interface_index(&self, node: usize, segment: usize) -> u32 {
        match self.segments[segment].physical {
            true => self.cable_index(node, segment),
            false => 100 + segment as u32,
        }
    }

    /// The index of the hub's end of the node's cable to this segment.
    pub(crate) fn cable_index(&self, node: usize, segment: usize) -> u32 {
        bridge_index(segment) + 1 + self.seat(node, segment) as u32
    }

    fn seat(&self, node: usize, segment: usize) -> usize {
        let ports = self.segments[segment].ports.iter();
        ports.take_while(|port| port.node != node).count()
    }
}

pub(crate) fn bridge_index(segment: usize) -> u32 {
    100_000 + 256 * segment as u32
}

pub(crate) fn external_prefix(number: u32) -> Ipv4Addr {
    offset(EXTERNAL_POOL.0, (number as usize) << (32 - EXTERNAL_LEN))
}

fn offset(base: Ipv4Addr, by: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(base.to_bits() + by as u32)
}
