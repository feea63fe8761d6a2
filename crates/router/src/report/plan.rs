//! The links that are repaired, and who chose them.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};
use sidestep_lsdb::{AreaGraph, AreaRouter};
use sidestep_wire::repair::LinkName;

use crate::Router;
use crate::repairs::coordinator_of;
use crate::routing::AreaView;

/// The plans of all our areas.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The plan of the lowest area, which for most routers is the only one.
    #[serde(flatten)]
    pub first: AreaPlan,
    /// Every area's.
    pub areas: Vec<AreaPlan>,
}

/// One area's plan.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AreaPlan {
    /// The area, unless the router is in none.
    pub area: Option<Ipv4Addr>,
    /// Without one, every key link is repaired.
    pub coordinator: Option<Ipv4Addr>,
    /// What the coordinator's choice achieves, once it has made one.
    pub availability: Option<Availability>,
    /// Router IDs, the near end first. A router's port on a LAN ends at the designated router.
    pub repaired_links: Vec<[Ipv4Addr; 2]>,
}

/// The expected share of traffic that is delivered.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Availability {
    /// With the chosen links repaired.
    pub value: f64,
    /// Its 95% half-width.
    pub error: f64,
    /// With every key link repaired.
    pub ceiling: f64,
    /// The coordinator's target.
    pub target: Option<f64>,
    /// The target is met beyond the error.
    pub met: bool,
}

impl Router {
    /// The plans.
    pub fn report_plan(&self) -> Plan {
        let areas: Vec<_> = self
            .routing
            .paths
            .areas
            .values()
            .map(AreaPlan::new)
            .collect();
        Plan {
            first: areas.first().cloned().unwrap_or_default(),
            areas,
        }
    }
}

impl AreaPlan {
    fn new(area: &AreaView) -> Self {
        let coordinator = coordinator_of(area);
        let availability = coordinator.and_then(Availability::new);
        let repaired: BTreeSet<_> = match coordinator.filter(|_| availability.is_some()) {
            Some(router) => {
                let chosen = router.announcement.chosen.iter();
                chosen
                    .filter_map(|&link| Some([link.router.into(), far_end(&area.map, link)?]))
                    .collect()
            }
            None => area.reachable().flat_map(tunnels).collect(),
        };
        Self {
            area: Some(area.id.into()),
            coordinator: coordinator.map(|router| router.id.into()),
            availability,
            repaired_links: repaired.into_iter().collect(),
        }
    }
}

impl Availability {
    fn new(coordinator: &AreaRouter) -> Option<Self> {
        let plan = coordinator.announcement.plan?;
        Some(Self {
            value: plan.availability,
            error: plan.error,
            ceiling: plan.ceiling,
            target: coordinator.announcement.target,
            met: plan.met,
        })
    }
}

fn tunnels(router: &AreaRouter) -> impl Iterator<Item = [Ipv4Addr; 2]> {
    let chosen = router
        .announcement
        .key_links
        .iter()
        .filter(|key_link| key_link.chosen);
    chosen.map(|key_link| [router.id.into(), key_link.end.into()])
}

fn far_end(map: &AreaGraph, name: LinkName) -> Option<Ipv4Addr> {
    if let Some(neighbor) = name.neighbor {
        return Some(neighbor.into());
    }
    let node = map.graph().far_end(map.link(name)?, map.node(name.router)?);
    map.router_at(node)
        .map(|router| router.id.into())
        .or(map.lan_at(node))
}
