//! The settings of the router as a whole, and their defaults.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_spf::{Alternates, Protect};
use sidestep_wire::RouterId;

use crate::{Area, DefaultRoute, Interface, Redistribute, VirtualLink};

/// One router's configuration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Never 0.0.0.0.
    pub router_id: RouterId,
    /// In Mbit/s. With it, an interface without a cost takes one from its speed.
    pub reference_bandwidth: Option<u32>,
    /// Choose between external paths by cost alone, as RFC 1583 did (RFC 2328 16.4.1).
    pub rfc1583_compatible: bool,
    /// The group that may use the control socket, besides root.
    pub control_group: Option<String>,
    /// Where to serve Prometheus metrics.
    pub metrics_address: Option<SocketAddr>,
    /// Which backups to install.
    pub protection: Protection,
    /// How fast, and in which order, to follow a change.
    pub convergence: Convergence,
    /// Graceful restart.
    pub restart: Restart,
    /// Where routes go in the kernel.
    pub kernel: Kernel,
    /// Areas that differ from a plain one.
    pub areas: Vec<Area>,
    /// Which interfaces take part; see [`Config::interface`].
    pub interfaces: Vec<Interface>,
    /// Links of the backbone through other areas, at most one for each area and neighbour.
    pub virtual_links: Vec<VirtualLink>,
    /// Routes from outside OSPF to announce, at most one entry for each source.
    pub redistribute: Vec<Redistribute>,
    /// Whether to announce a default route.
    pub default_route: Option<DefaultRoute>,
}

impl Config {
    /// A router with no interface, and every default.
    pub fn new(router_id: RouterId) -> Self {
        Self {
            router_id,
            reference_bandwidth: None,
            rfc1583_compatible: false,
            control_group: None,
            metrics_address: None,
            protection: Protection::default(),
            convergence: Convergence::default(),
            restart: Restart::default(),
            kernel: Kernel::default(),
            areas: Vec::new(),
            interfaces: Vec::new(),
            virtual_links: Vec::new(),
            redistribute: Vec::new(),
            default_route: None,
        }
    }
}

/// Which backups to install.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Protection {
    /// Which neighbours count as alternates.
    pub alternates: Alternates,
    /// Use not-via tunnels where there is no alternate, and carry those of other routers.
    pub repairs: bool,
    /// Where not-via addresses come from; the same on all routers.
    pub repair_pool: Ipv4Net,
    /// The failure to prepare for.
    pub protect: Protect,
    /// Makes this router a candidate coordinator.
    pub availability_target: Option<f64>,
    /// How often to ask after the carrier of ports whose loss the kernel may be slow to act on.
    pub carrier_interval: Option<Duration>,
}

impl Default for Protection {
    fn default() -> Self {
        Self {
            alternates: Alternates::LoopFree,
            repairs: true,
            repair_pool: Ipv4Net::new_assert(Ipv4Addr::new(240, 0, 0, 0), 8),
            protect: Protect::Link,
            availability_target: None,
            carrier_interval: Some(Duration::from_millis(3)),
        }
    }
}

/// How fast, and in which order, to follow a change.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// Order updates by rank (RFC 6976), or delay them locally (RFC 8333), so that none loops.
    pub ordered_updates: bool,
    /// The time that each rank is given; the area uses the longest that a router announces.
    pub rank_time: Duration,
    /// How long a failed link's own routers wait where others do not order their updates.
    pub local_delay: Duration,
    /// Give a link that keeps failing the maximum cost for a while.
    pub flap_damping: bool,
    /// RFC 8405's INITIAL_SPF_DELAY.
    pub spf_initial_delay: Duration,
    /// RFC 8405's SHORT_SPF_DELAY.
    pub spf_short_delay: Duration,
    /// RFC 8405's LONG_SPF_DELAY.
    pub spf_long_delay: Duration,
    /// RFC 8405's TIME_TO_LEARN_INTERVAL.
    pub spf_time_to_learn: Duration,
    /// RFC 8405's HOLDDOWN_INTERVAL, longer than the time to learn.
    pub spf_holddown: Duration,
    /// MinLSInterval: the time between instances of one of our LSAs, after a burst of five.
    pub lsa_interval: Duration,
    /// MinLSArrival: an instance that follows the last one sooner than this is ignored.
    pub lsa_arrival: Duration,
}

impl Default for Convergence {
    fn default() -> Self {
        Self {
            ordered_updates: true,
            rank_time: Duration::from_millis(100),
            local_delay: Duration::from_secs(1),
            flap_damping: true,
            spf_initial_delay: Duration::ZERO,
            spf_short_delay: Duration::from_millis(5),
            spf_long_delay: Duration::from_millis(50),
            spf_time_to_learn: Duration::from_millis(250),
            spf_holddown: Duration::from_millis(500),
            lsa_interval: Duration::from_millis(200),
            lsa_arrival: Duration::ZERO,
        }
    }
}

/// Graceful restart (RFC 3623).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Restart {
    /// Keep forwarding on the routes that an earlier run left in the kernel.
    pub graceful: bool,
    /// Help neighbours that restart.
    pub helper: bool,
    /// How long neighbours are asked to wait: whole seconds, at most 1800.
    pub grace_period: Duration,
}

impl Default for Restart {
    fn default() -> Self {
        Self {
            graceful: true,
            helper: true,
            grace_period: Duration::from_secs(120),
        }
    }
}

/// Where routes go in the kernel. What is not set is left to the kernel side's default.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Kernel {
    /// The routing table.
    pub table: Option<u32>,
    /// The protocol number that marks routes and nexthops as ours.
    pub protocol: Option<u8>,
    /// The metric of our routes.
    pub metric: Option<u32>,
}
