//! The question that a viewpoint is asked, and its answer.

use std::fmt;

use crate::{Cost, LinkId, NodeId, Repair};

/// A place where a destination is announced. A destination is a slice of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Origin {
    /// The announcing router, or the LAN whose prefix it is.
    pub node: NodeId,
    /// The cost from there to the destination.
    pub cost: Cost,
}

impl Origin {
    /// The node itself as a destination.
    pub const fn at(node: NodeId) -> Self {
        Self {
            node,
            cost: Cost::ZERO,
        }
    }
}

/// A next hop. Hops are ordered by router and then by link, which is how ties are broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop {
    /// The neighbour that gets the packet.
    pub router: NodeId,
    /// The sender's own link or LAN port.
    pub link: LinkId,
}

/// What a router installs for one destination.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    /// The cost of the shortest paths.
    pub cost: Cost,
    /// Their next hops, in order. Empty for the router's own prefix or an attached LAN.
    pub primary: Vec<Hop>,
    /// What takes over when every primary hop is gone.
    pub backup: Backup,
    pub(crate) covers: Covers,
}

impl Route {
    /// The failures that this route survives. Any fallback from the policy shows here.
    pub fn covers(&self) -> Covers {
        self.covers
    }
}

/// How a route is protected. At most one standby is installed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Backup {
    /// The destination is here, so there is nothing to protect.
    Local,
    /// The primary hops leave by different links and protect each other.
    EqualCost,
    /// A neighbour whose ordinary forwarding avoids the failure.
    Alternate(Hop),
    /// A not-via tunnel round the failure.
    Tunnel(Repair),
    /// Nothing, for this reason.
    None(Unprotected),
}

/// Why a route has no backup.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Unprotected {
    /// The policy allows neither alternates nor repairs.
    Off,
    /// Nothing but this link leads to the next router.
    Bridge,
    /// A tunnel is needed, and the policy allows none.
    RepairsOff,
    /// A tunnel is needed, and every way round meets a router that cannot carry one.
    NotCapable,
}

impl fmt::Display for Unprotected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Off => "protection is off",
            Self::Bridge => "the link is a bridge: there is no other way",
            Self::RepairsOff => "no neighbour is an alternate, and repairs are off",
            Self::NotCapable => "every way round meets a router that does not carry repairs",
        })
    }
}

/// The single failures that a route survives.
///
/// A route that crosses no LAN covers `segment`, and one whose link is in no group covers
/// `risk_groups`, so `false` always names a real exposure. An unprotected route covers nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Covers {
    /// The router's own link. A backup lacks this only when it must leave by the same LAN port.
    pub link: bool,
    /// The next router.
    pub router: bool,
    /// The whole LAN that the primary hops cross.
    pub segment: bool,
    /// Every risk group that takes all the primary hops with it.
    pub risk_groups: bool,
}

impl Covers {
    pub(crate) const fn all(covered: bool) -> Self {
        Self {
            link: covered,
            router: covered,
            segment: covered,
            risk_groups: covered,
        }
    }
}
