//! What the router is told about the machine, and what it asks of it.

use std::fmt;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{Bfd, Source};

/// What a router knows as it starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    /// A count of seconds that never goes down, even from one run to the next. Sequence numbers
    /// that must not repeat are taken from it; see [`crate::Router::highest_sequence`].
    pub seconds: u32,
    /// The kernel still forwards by the routes of an earlier run.
    pub inherited_routes: bool,
}

/// A network interface of the machine.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    /// The kernel's index, which names the interface everywhere else.
    pub index: u32,
    /// The name that the configuration selects it by.
    pub name: String,
    /// It is switched on and has carrier.
    pub up: bool,
    /// It leads only to this machine.
    pub loopback: bool,
    /// The largest IP packet that it carries whole.
    pub mtu: u32,
    /// In Mbit/s, if known.
    pub speed: Option<u32>,
    /// Its addresses, the primary first.
    pub addresses: Vec<Address>,
}

/// What else the machine may know of a [`Link`]. The default is an ordinary port of a router.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkTraits {
    /// The device has one peer by its nature.
    pub point_to_point: bool,
    /// The machine drops the packets for others that arrive here.
    pub drops_transit: bool,
    /// Those of its addresses that are valid only on the link.
    pub link_scope: Vec<Ipv4Addr>,
    /// Those that the machine never sends from of its own accord.
    pub host_scope: Vec<Ipv4Addr>,
}

/// An address of an interface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Address {
    /// The address itself.
    pub local: Ipv4Addr,
    /// What it reaches directly: its subnet, or its peer.
    pub prefix: Ipv4Net,
}

impl Address {
    /// An address in a subnet, such as 10.0.0.1/24.
    pub fn new(address: Ipv4Net) -> Self {
        Self {
            local: address.addr(),
            prefix: address.trunc(),
        }
    }
}

/// A kernel route that is not ours, which the router may announce.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ForeignRoute {
    /// Who added it.
    pub source: Source,
    /// Its next hop, if it has one.
    pub gateway: Option<Ipv4Addr>,
}

/// An interface on which OSPF is spoken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Endpoint {
    /// The interface's index.
    pub interface: u32,
    /// The source address of our packets.
    pub address: Ipv4Addr,
}

impl Endpoint {
    /// Stands for the interface in a virtual link's packets. They leave as the forwarding table
    /// says, with a TTL that lets them cross an area.
    pub const ROUTED: u32 = 0;
}

/// A packet to send.
#[derive(Clone, Debug)]
pub struct Transmit {
    /// Where it leaves.
    pub from: Endpoint,
    /// A neighbour or a multicast group.
    pub to: Ipv4Addr,
    /// The payload.
    pub bytes: Vec<u8>,
}

/// A packet that has arrived.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    /// The index of the interface.
    pub interface: u32,
    /// The IP source address.
    pub from: Ipv4Addr,
    /// The IP destination address.
    pub to: Ipv4Addr,
    /// The payload.
    pub bytes: &'a [u8],
}

/// A neighbour that BFD should watch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WatchedNeighbor {
    /// Our end of the link.
    pub endpoint: Endpoint,
    /// The neighbour's address.
    pub address: Ipv4Addr,
    /// The link has no other neighbour.
    pub point_to_point: bool,
    /// The timing to ask for.
    pub timing: Bfd,
}

/// Names a set of prefixes that are forwarded alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// Where a packet goes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NextHop {
    /// To a neighbour.
    Via {
        /// The interface's index.
        interface: u32,
        /// The neighbour's address.
        gateway: Ipv4Addr,
    },
    /// Into a tunnel to this not-via address.
    Tunnel(Ipv4Addr),
    /// Nowhere: it is inside a range that we announce, and matches nothing longer.
    Discard,
}

/// How a set of prefixes is forwarded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The hops that share the traffic; never empty.
    pub primary: Vec<NextHop>,
    /// The hop that takes over when all of those are gone.
    pub standby: Option<NextHop>,
}

/// The loss of a next hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The interface's index.
    pub interface: u32,
    /// The neighbour's address.
    pub gateway: Ipv4Addr,
    /// How the loss was noticed.
    pub cause: Cause,
    /// How many routes used the hop and have another.
    pub rescued_routes: usize,
}

/// How the loss of a neighbour was noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The interface lost carrier, was switched off, or left OSPF.
    InterfaceDown,
    /// Its BFD session went down.
    Bfd,
    /// It sent no hello for a dead interval.
    DeadInterval,
    /// It came back with another router ID or address.
    Renamed,
    /// It withdrew the link first.
    Withdrawn,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InterfaceDown => "interface-down",
            Self::Bfd => "bfd",
            Self::DeadInterval => "dead-interval",
            Self::Renamed => "renamed",
            Self::Withdrawn => "withdrawn-by-neighbor",
        })
    }
}

/// A change to the wanted forwarding table. A group is set before a route names it, and removed
/// only when none does. Setting or removing a route may repeat what already holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Stop using this hop in every group, until a later [`Change::SetGroup`] names it.
    HopFailed(Failure),
    /// Make or rewrite a group.
    SetGroup {
        /// Its name.
        id: GroupId,
        /// Its next hops.
        group: Group,
        /// It has few prefixes and no external, so it may be carried out by rewriting their routes.
        small: bool,
    },
    /// Forward a prefix by a group.
    SetRoute(Ipv4Net, GroupId),
    /// Stop forwarding a prefix.
    RemoveRoute(Ipv4Net),
    /// Forget a group.
    RemoveGroup(GroupId),
    /// Unwrap the tunnels to these addresses, and no others.
    RepairAddresses(Vec<Ipv4Addr>),
    /// Accept tunnelled packets on these interfaces, and no others.
    TrustedInterfaces(Vec<u32>),
    /// The table is whole for the first time: what an earlier run left beside it can go.
    Complete,
}
