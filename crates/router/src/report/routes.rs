//! Routes, and their backups.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use sidestep_spf::Protect;
use sidestep_wire::MetricType;

use super::detour::Detour;
use super::named;
use crate::routing::{self, Forwarding};
use crate::{NextHop, Router};

named! {
    /// Where a route comes from.
    RouteKind {
        /// One of our areas.
        IntraArea = "intra-area",
        /// Another area.
        InterArea = "inter-area",
        /// Outside OSPF, with a metric of type 1.
        External1 = "external-1",
        /// Outside OSPF, with a metric of type 2.
        External2 = "external-2",
        /// A range of ours: what matches nothing longer is discarded.
        Range = "range",
    }
}

named! {
    /// What takes over when a route's next hop fails.
    BackupKind {
        /// Its other next hops.
        EqualCost = "equal-cost",
        /// A neighbour that does not send the packet back.
        Alternate = "alternate",
        /// A not-via tunnel.
        Tunnel = "tunnel",
        /// Nothing.
        None = "none",
    }
}

/// All routes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Routes {
    /// By prefix.
    pub routes: Vec<Route>,
}

/// One route.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Route {
    /// The destination.
    pub prefix: Ipv4Net,
    /// Where it comes from.
    pub kind: RouteKind,
    /// The cost, which leaves out a metric of type 2.
    pub cost: u64,
    /// An external's own metric.
    pub external_metric: Option<u32>,
    /// An external's tag.
    pub tag: Option<u32>,
    /// Empty for a prefix on one of our interfaces, and for a range.
    pub next_hops: Vec<Hop>,
}

/// A next hop.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hop {
    /// Our interface.
    pub interface: String,
    /// The gateway.
    pub address: Ipv4Addr,
    /// The gateway's router ID, if it is a neighbour.
    pub router_id: Option<Ipv4Addr>,
}

/// The backups of all routes that lead to another router.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Protection {
    /// Nothing is pending in this router.
    pub settled: bool,
    /// By prefix.
    pub destinations: Vec<Destination>,
}

/// One route's backup.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Destination {
    /// The destination.
    pub prefix: Ipv4Net,
    /// The next hops in use.
    pub primary: Vec<Hop>,
    /// What takes over.
    pub backup: BackupKind,
    /// The routers from this one to where ordinary forwarding resumes.
    pub path: Vec<Ipv4Addr>,
    /// An alternate's next hop.
    pub alternate: Option<Hop>,
    /// A tunnel's not-via address.
    pub tunnel: Option<Ipv4Addr>,
    /// The longest packet that the tunnel carries whole, if the next hop takes longer ones. Those
    /// are fragmented, which is slower.
    #[serde(default)]
    pub fragments_above: Option<u16>,
    /// Why there is no backup.
    pub reason: Option<String>,
    /// What the backup was meant to survive and does not: `link`, `router`, `lan`, `risk-group`.
    pub exposed_to: Vec<String>,
}

impl Router {
    /// The routes.
    pub fn report_routes(&self) -> Routes {
        let paths = &self.routing.paths;
        let route = |prefix, kind, cost| Route {
            prefix,
            kind,
            cost,
            external_metric: None,
            tag: None,
            next_hops: self
                .routing
                .table
                .forwarding(prefix)
                .map_or(Vec::new(), |f| self.hops(f)),
        };
        let ranges = paths
            .ranges
            .iter()
            .map(|(&prefix, r)| route(prefix, RouteKind::Range, r.cost));
        let internal = paths
            .internal
            .iter()
            .map(|(&prefix, r)| match r.path.intra_area {
                true => route(prefix, RouteKind::IntraArea, r.path.cost),
                false => route(prefix, RouteKind::InterArea, r.path.cost),
            });
        let external = self.routing.table.external_prefixes().filter_map(|prefix| {
            let choice = paths.choose(&self.offers(prefix));
            let choice = choice.filter(|choice| !choice.is_local)?;
            let kind = match choice.best.metric_type {
                MetricType::Type1 => RouteKind::External1,
                MetricType::Type2 => RouteKind::External2,
            };
            Some(Route {
                external_metric: Some(choice.best.metric),
                tag: Some(choice.best.tag),
                ..route(prefix, kind, choice.cost)
            })
        });
        let routes = ranges
            .chain(internal)
            .chain(external)
            .map(|route| (route.prefix, route));
        Routes {
            routes: BTreeMap::from_iter(routes).into_values().collect(),
        }
    }

    /// The backups.
    pub fn report_protection(&self) -> Protection {
        let internal = self.routing.paths.internal.keys().copied();
        let mut prefixes: Vec<_> = internal
            .chain(self.routing.table.external_prefixes())
            .collect();
        prefixes.sort_unstable();
        // Tracing a tunnel costs a search of the graph, and many prefixes share one.
        let mut traced = BTreeMap::new();
        let destinations = prefixes
            .into_iter()
            .filter_map(|p| self.destination(p, &mut traced));
        Protection {
            settled: self.is_settled(),
            destinations: destinations.collect(),
        }
    }

    fn destination(
        &self,
        prefix: Ipv4Net,
        traced: &mut BTreeMap<Ipv4Addr, Detour>,
    ) -> Option<Destination> {
        use routing::Protection as By;
        let forwarding = self.routing.table.forwarding(prefix)?;
        let unprotected = |reason: &str| Destination {
            prefix,
            primary: self.hops(forwarding),
            backup: BackupKind::None,
            path: Vec::new(),
            alternate: None,
            tunnel: None,
            fragments_above: None,
            reason: Some(reason.into()),
            exposed_to: Vec::new(),
        };
        let protected = |backup, path, tunnel| Destination {
            backup,
            path,
            tunnel,
            reason: None,
            exposed_to: self.exposure(forwarding),
            ..unprotected("")
        };
        Some(
            match (&forwarding.protection, forwarding.group.as_ref()?.standby) {
                (By::NotSought, _) => return None,
                (By::EqualCost, _) => protected(BackupKind::EqualCost, Vec::new(), None),
                (&By::Alternate(neighbor), Some(standby)) => {
                    let path = vec![self.config.router_id.into(), neighbor.into()];
                    Destination {
                        alternate: self.hop(&standby),
                        ..protected(BackupKind::Alternate, path, None)
                    }
                }
                (By::Tunnel(need), Some(NextHop::Tunnel(address))) => {
                    let Detour { routers, room } = traced
                        .entry(address)
                        .or_insert_with(|| self.detour(need).unwrap_or_default());
                    Destination {
                        fragments_above: room.filter(|&room| Some(room) < self.mtu(forwarding)),
                        ..protected(BackupKind::Tunnel, routers.clone(), Some(address))
                    }
                }
                (By::Tunnel(need), _) if need.key_link.chosen => unprotected(&format!(
                    "waiting for {} to announce a not-via address",
                    need.key_link.end
                )),
                (By::Tunnel(_), _) => {
                    unprotected("the plan meets its target without repairing this link")
                }
                (By::Alternate(_), None) => unprotected("a neighbour has just been lost"),
                (By::None(reason), _) => unprotected(&reason.to_string()),
                (By::OneInterface, _) => unprotected("its next hops all leave by one interface"),
                (By::Gateway, _) => {
                    unprotected("the next hop is a forwarding address outside OSPF")
                }
            },
        )
    }

    /// The longest packet that any of the next hops takes.
    fn mtu(&self, forwarding: &Forwarding) -> Option<u16> {
        let mtu_of = |hop: &NextHop| match hop {
            NextHop::Via { interface, .. } => Some(self.interfaces.get(interface)?.attachment.mtu),
            _ => None,
        };
        (forwarding.group.as_ref()?.primary.iter())
            .filter_map(mtu_of)
            .max()
    }

    fn exposure(&self, forwarding: &Forwarding) -> Vec<String> {
        let Some(covers) = forwarding.covers else {
            return Vec::new();
        };
        let router = covers.router || self.config.protection.protect == Protect::Link;
        let risks = [
            ("link", covers.link),
            ("router", router),
            ("lan", covers.segment),
            ("risk-group", covers.risk_groups),
        ];
        risks
            .into_iter()
            .filter(|&(_, covered)| !covered)
            .map(|(risk, _)| risk.into())
            .collect()
    }

    fn hops(&self, forwarding: &Forwarding) -> Vec<Hop> {
        let primary = forwarding.group.iter().flat_map(|group| &group.primary);
        primary.filter_map(|hop| self.hop(hop)).collect()
    }

    fn hop(&self, hop: &NextHop) -> Option<Hop> {
        let &NextHop::Via { interface, gateway } = hop else {
            return None;
        };
        let interface = self.interfaces.get(&interface)?;
        Some(Hop {
            interface: interface.name().into(),
            address: gateway,
            router_id: interface.neighbors.get(&gateway).map(|n| n.id.into()),
        })
    }
}
