//! How a set of prefixes is forwarded.

use std::fmt;
use std::net::IpAddr;

/// The caller's name for a set of prefixes that are forwarded alike. It is not a kernel id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// One place to send a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NextHop {
    /// A neighbour. It need not be in a subnet of the interface.
    Via {
        /// The interface to leave by.
        ifindex: u32,
        /// The neighbour's address.
        gateway: IpAddr,
    },
    /// The repair tunnel.
    Tunnel {
        /// The not-via address of the far end.
        to: IpAddr,
    },
    /// Nowhere, as for the unused part of an area range. It must be alone in its group.
    Discard,
}

impl NextHop {
    pub(crate) fn ifindex(self) -> Option<u32> {
        match self {
            Self::Via { ifindex, .. } => Some(ifindex),
            Self::Tunnel { .. } | Self::Discard => None,
        }
    }
}

impl fmt::Display for NextHop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Via { ifindex, gateway } => write!(f, "{gateway} on interface {ifindex}"),
            Self::Tunnel { to } => write!(f, "tunnel to {to}"),
            Self::Discard => f.write_str("discard"),
        }
    }
}

/// The next hops of a set of prefixes. A group with none has no routes in the kernel.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Group {
    /// Equal-cost next hops, which share the flows.
    pub primary: Vec<NextHop>,
    /// Carries nothing until every primary next hop has gone, and then everything.
    pub standby: Option<NextHop>,
}

impl Group {
    pub(crate) fn hops(&self) -> impl Iterator<Item = NextHop> {
        self.primary.iter().copied().chain(self.standby)
    }

    /// Equal forwarding must compare equal, and the kernel refuses a member named twice.
    pub(crate) fn normalized(mut self) -> Self {
        self.primary.sort_unstable();
        self.primary.dedup();
        self.standby.take_if(|hop| self.primary.contains(hop));
        self
    }
}
