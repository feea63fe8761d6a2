//! What the routes on each link do when it fails.

use std::collections::BTreeMap;

use serde::Serialize;
use sidestep_spf::{Backup, Hop, NodeId, Route};
use sidestep_topology::FileCost;

use crate::planner::plan::effort;
use crate::planner::plan::installed::Installed;
use crate::planner::plan::study::Study;

/// From best to worst. A link is drawn as the worst of its routes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Protection {
    Idle,
    EqualCost,
    Alternate,
    Tunnel,
    Unprotected,
    Bridge,
}

#[derive(Serialize)]
pub struct Link {
    ends: [usize; 2],
    costs: [FileCost; 2],
    probability: f64,
    protection: Protection,
    detours: Vec<Detour>,
}

/// Routes of one router that take the same way out.
#[derive(Serialize)]
struct Detour {
    protection: Protection,
    routes: usize,
    /// The nearest of their destinations.
    to: usize,
    /// From the router to that destination; the router alone if there is no way.
    path: Vec<usize>,
}

/// What a route falls back on.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    EqualCost(NodeId),
    Alternate(NodeId),
    Tunnel(sidestep_spf::Repair),
    Nothing,
}

pub fn links(study: &Study, installed: &Installed) -> Vec<Link> {
    let unit = study.topology.cost_unit;
    let probabilities = &study.network.failure_probabilities;
    let mut links: Vec<Link> = (study.topology.links.iter().zip(probabilities))
        .map(|(link, &probability)| Link {
            ends: [link.a, link.b],
            costs: [link.cost, link.reverse_cost].map(|cost| unit.in_file_units(cost.into())),
            probability,
            protection: Protection::Idle,
            detours: Vec::new(),
        })
        .collect();
    for router in study.network.graph.routers() {
        for (link, detour) in detours_from(installed, router) {
            links[link].protection = links[link].protection.max(detour.protection);
            links[link].detours.push(detour);
        }
    }
    for bridge in effort::bridges(study) {
        links[bridge.index()].protection = Protection::Bridge;
    }
    links
}

fn detours_from(installed: &Installed, router: NodeId) -> Vec<(usize, Detour)> {
    let mut routes: Vec<_> = installed.routes(router).collect();
    routes.sort_by_key(|(_, route)| route.cost);
    let mut detours = BTreeMap::new();
    for (to, route) in &routes {
        for hop in &route.primary {
            let key = (hop.link.index(), way(installed, router, route, hop));
            let first = |(_, way): &(_, Way)| detour(installed, router, *to, route, way);
            detours.entry(key).or_insert_with_key(first).routes += 1;
        }
    }
    let by_link = detours
        .into_iter()
        .map(|((link, _), detour)| (link, detour));
    by_link.collect()
}

fn way(installed: &Installed, router: NodeId, route: &Route, failed: &Hop) -> Way {
    let other = route.primary.iter().find(|hop| hop.link != failed.link);
    match (other, &route.backup) {
        (Some(hop), _) => Way::EqualCost(hop.router),
        (_, Backup::Alternate(hop)) => Way::Alternate(hop.router),
        (_, Backup::Tunnel(repair)) if installed.is_installed(router, route) => {
            Way::Tunnel(repair.clone())
        }
        _ => Way::Nothing,
    }
}

fn detour(installed: &Installed, from: NodeId, to: NodeId, route: &Route, way: &Way) -> Detour {
    let (protection, start) = match *way {
        Way::EqualCost(next) => (Protection::EqualCost, Some(vec![from, next])),
        Way::Alternate(_) => (Protection::Alternate, installed.standby(from, route)),
        Way::Tunnel(_) => (Protection::Tunnel, installed.standby(from, route)),
        Way::Nothing => (Protection::Unprotected, None),
    };
    let path = start.map_or(vec![from], |mut path| {
        let next = |&at: &NodeId| Some(installed.route(at, to)?.primary.first()?.router);
        let onward = std::iter::successors(path.pop(), next);
        path.into_iter().chain(onward).collect()
    });
    Detour {
        protection,
        routes: 0,
        to: to.index(),
        path: path.into_iter().map(NodeId::index).collect(),
    }
}
