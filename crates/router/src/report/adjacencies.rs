//! Interfaces and neighbours.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Instant;

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use sidestep_config::Network;

use super::named;
use crate::{Router, interface};

named! {
    /// RFC 2328 9.1.
    InterfaceState {
        /// It has no carrier, or is switched off.
        Down = "Down",
        /// Its prefixes are announced, and nothing is sent.
        Passive = "Passive",
        /// It listens for a designated router before it votes.
        Waiting = "Waiting",
        /// It becomes adjacent to every neighbour.
        PointToPoint = "PointToPoint",
        /// It is on a LAN, in neither role.
        DrOther = "DROther",
        /// It is the backup designated router.
        Backup = "Backup",
        /// It is the designated router.
        Dr = "DR",
    }
}

named! {
    /// RFC 2328 10.1, in the order of progress.
    NeighborState {
        /// It is not heard.
        Down = "Down",
        /// It is heard, and does not hear us.
        Init = "Init",
        /// We hear each other.
        TwoWay = "2-Way",
        /// We settle who leads the exchange.
        ExStart = "ExStart",
        /// We list our databases.
        Exchange = "Exchange",
        /// We fetch what we lack.
        Loading = "Loading",
        /// The databases are the same.
        Full = "Full",
    }
}

/// All neighbours.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Neighbors {
    /// By interface and address.
    pub neighbors: Vec<Neighbor>,
}

/// One neighbour.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Neighbor {
    /// Its name.
    pub router_id: Ipv4Addr,
    /// Its address on the link.
    pub address: Ipv4Addr,
    /// Our interface.
    pub interface: String,
    /// How far the adjacency has come.
    pub state: NeighborState,
    /// On a LAN: `DR`, `BDR` or `DROther`.
    pub role: Option<String>,
    /// Its priority in the election.
    pub priority: u8,
    /// How long it has been in its state.
    pub seconds_in_state: u64,
    /// How long it may stay silent.
    pub dead_in_seconds: f64,
    /// We are helping it through a graceful restart.
    pub restarting: bool,
    /// LSAs that it has yet to acknowledge.
    pub unacknowledged: usize,
    /// LSAs that we have yet to fetch from it.
    pub requested: usize,
}

/// All interfaces that the configuration selects.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interfaces {
    /// By index.
    pub interfaces: Vec<Interface>,
}

/// One interface.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interface {
    /// Its name.
    pub name: String,
    /// The address that OSPF runs on.
    pub address: Ipv4Net,
    /// Its area.
    pub area: Ipv4Addr,
    /// The kind of link, as the configuration spells it, or `virtual`.
    pub network: String,
    /// Its state.
    pub state: InterfaceState,
    /// The cost that it is announced at.
    pub cost: u16,
    /// Why that is the maximum: `drained`, `drained-by-neighbor` or `flapping`.
    pub avoided: Option<String>,
    /// Its MTU.
    pub mtu: u16,
    /// The address of the LAN's designated router.
    pub dr: Option<Ipv4Addr>,
    /// The address of its backup.
    pub bdr: Option<Ipv4Addr>,
    /// How many neighbours it has, in any state.
    pub neighbors: usize,
    /// How many packets and LSAs were dropped, by reason.
    pub dropped: BTreeMap<String, u64>,
}

impl Router {
    /// The neighbours.
    pub fn report_neighbors(&self, now: Instant) -> Neighbors {
        let neighbors = self.interfaces.values().flat_map(|interface| {
            let neighbors = interface.neighbors.values();
            neighbors.map(move |neighbor| Neighbor::new(now, interface, neighbor))
        });
        Neighbors {
            neighbors: neighbors.collect(),
        }
    }

    /// The interfaces.
    pub fn report_interfaces(&self) -> Interfaces {
        Interfaces {
            interfaces: self.interfaces.values().map(Interface::new).collect(),
        }
    }
}

impl Neighbor {
    fn new(now: Instant, interface: &interface::Interface, neighbor: &interface::Neighbor) -> Self {
        let role = match Some(neighbor.address) {
            address if address == interface.dr => "DR",
            address if address == interface.bdr => "BDR",
            _ => "DROther",
        };
        Self {
            router_id: neighbor.id.into(),
            address: (interface.attachment.virtual_link)
                .map_or(neighbor.address, |end| end.address),
            interface: interface.name().into(),
            state: neighbor.state,
            role: interface.attachment.is_lan().then(|| role.into()),
            priority: neighbor.priority,
            seconds_in_state: (now - neighbor.since).as_secs(),
            dead_in_seconds: (neighbor.expires_at() - now).as_millis() as f64 / 1000.0,
            restarting: neighbor.helped_until.is_some(),
            unacknowledged: neighbor.unacked.len(),
            requested: neighbor.requests.len(),
        }
    }
}

impl Interface {
    fn new(interface: &interface::Interface) -> Self {
        let attachment = &interface.attachment;
        let network = match attachment.settings.network {
            _ if attachment.is_virtual() => "virtual",
            Network::Broadcast => "broadcast",
            Network::PointToPoint => "point-to-point",
            Network::PointToMultipoint => "point-to-multipoint",
            Network::Nbma => "nbma",
        };
        Self {
            name: attachment.name.clone(),
            address: Ipv4Net::new_assert(
                interface.address(),
                attachment.address.prefix.prefix_len(),
            ),
            area: attachment.area().into(),
            network: network.into(),
            state: interface.state,
            cost: if attachment.settings.passive {
                attachment.cost
            } else {
                interface.transit_cost()
            },
            avoided: interface.avoidance.reason().map(String::from),
            mtu: attachment.mtu,
            dr: interface.dr,
            bdr: interface.bdr,
            neighbors: interface.neighbors.len(),
            dropped: interface
                .dropped
                .iter()
                .map(|(&why, &count)| (why.into(), count))
                .collect(),
        }
    }
}
