//! The settings of an interface, and which of them apply to an address.

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_wire::{AreaId, Key};

use crate::Config;

/// The settings of the interfaces that one `[[interface]]` table selects.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interface {
    /// A name, or a pattern with `*` and `?`.
    pub name: String,
    /// Selects only addresses inside this prefix.
    pub subnet: Option<Ipv4Net>,
    /// The area.
    pub area: AreaId,
    /// The kind of link.
    pub network: Network,
    /// A device that has one peer by its nature is point-to-point instead.
    pub network_by_device: bool,
    /// Announce its prefixes, and speak to nobody. Loopback interfaces always are.
    pub passive: bool,
    /// Without one: 0 on a loopback, by speed if there is a reference bandwidth, and otherwise 10.
    pub cost: Option<u16>,
    /// In the election of the designated router; 0 stays out of it.
    pub priority: u8,
    /// Whole seconds, from 1 to 65535.
    pub hello_interval: Duration,
    /// Whole seconds, longer than the hello interval.
    pub dead_interval: Duration,
    /// How long to wait for an acknowledgement; never zero.
    pub retransmit_interval: Duration,
    /// Become adjacent to a neighbour whose MTU is larger than ours.
    pub mtu_ignore: bool,
    /// Whom to send hellos to where there is no multicast.
    pub neighbors: Vec<Ipv4Addr>,
    /// Watch neighbours with BFD.
    pub bfd: Option<Bfd>,
    /// The share of time that the link is down.
    pub failure_probability: f64,
    /// The link's shared-risk groups, at most 64.
    pub srlg: Vec<u32>,
    /// How packets are authenticated.
    pub authentication: Option<Authentication>,
}

impl Interface {
    /// Every default.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            subnet: None,
            area: AreaId::BACKBONE,
            network: Network::Broadcast,
            network_by_device: false,
            passive: false,
            cost: None,
            priority: 1,
            hello_interval: Duration::from_secs(10),
            dead_interval: Duration::from_secs(40),
            retransmit_interval: Duration::from_secs(5),
            mtu_ignore: false,
            neighbors: Vec::new(),
            bfd: None,
            failure_probability: 0.001,
            srlg: Vec::new(),
            authentication: None,
        }
    }
}

/// A kind of link (RFC 2328 1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Network {
    /// A LAN with a designated router.
    Broadcast,
    /// Two routers.
    PointToPoint,
    /// A point-to-point link to each neighbour. It uses multicast unless neighbours are listed.
    PointToMultipoint,
    /// A LAN without multicast, whose neighbours are listed.
    Nbma,
}

/// The timing of a BFD session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bfd {
    /// Between packets, in both directions.
    pub interval: Duration,
    /// How many may be missed; never zero.
    pub multiplier: u8,
}

/// The keys of an interface.
#[derive(Clone, Debug, PartialEq)]
pub struct Authentication {
    /// The key that signs our packets.
    pub send: Key,
    /// All keys that are accepted, that one included.
    pub accept: Vec<Key>,
}

impl Config {
    /// The settings for one address of an interface. A table with the exact name wins over a
    /// pattern; among equals, the first in the file.
    pub fn interface(&self, name: &str, address: Ipv4Addr) -> Option<&Interface> {
        let selecting = self.interfaces.iter().filter(|interface| {
            wildmatch::WildMatch::new(&interface.name).matches(name)
                && interface.subnet.is_none_or(|net| net.contains(&address))
        });
        selecting.min_by_key(|interface| interface.name != name)
    }
}

/// Whether Linux allows a name that this matches.
pub(crate) fn is_name_or_pattern(name: &str) -> bool {
    let forbidden = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '/' | ':');
    !name.contains(forbidden) && name.replace('*', "").len() <= 15 && name.len() <= 31
}

/// Whether a neighbour could have this address.
pub(crate) fn is_unicast(address: Ipv4Addr) -> bool {
    !(address.is_unspecified()
        || address.is_multicast()
        || address.is_broadcast()
        || address.is_loopback())
}
