//! Every router's routes under a plan, for `--tables` and for the page.

use std::collections::BTreeSet;

use rayon::prelude::*;
use serde::{Serialize, Serializer};
use sidestep_spf::{Backup, Hop, LinkId, NodeId, Origin, Route, Viewpoint};
use sidestep_topology::FileCost;

use super::study::Study;

pub struct Installed<'a> {
    study: &'a Study<'a>,
    /// By node; a LAN has none.
    views: Vec<Option<Viewpoint>>,
    repaired: BTreeSet<(NodeId, LinkId)>,
}

/// One route, by name.
#[derive(Serialize)]
pub struct Entry<'a> {
    pub cost: FileCost,
    pub primary: Vec<&'a str>,
    pub alternates: Vec<&'a str>,
    pub backups: Vec<Vec<&'a str>>,
}

impl<'a> Installed<'a> {
    pub fn new(study: &'a Study<'a>) -> Self {
        let graph = &study.network.graph;
        let view = |(index, &policy)| {
            let node = NodeId::new(index);
            (!graph.is_lan(node)).then(|| Viewpoint::new(graph.clone(), node, policy))
        };
        let policies = study.network.policies.par_iter().enumerate();
        let repaired = study.outcome.plan.repaired.iter();
        Self {
            study,
            views: policies.map(view).collect(),
            repaired: repaired.map(|link| (link.near, link.link)).collect(),
        }
    }

    pub fn route(&self, from: NodeId, to: NodeId) -> Option<Route> {
        self.views[from.index()].as_ref()?.route(&[Origin::at(to)])
    }

    /// The routes to all other routers that `from` reaches.
    pub fn routes(&self, from: NodeId) -> impl Iterator<Item = (NodeId, Route)> {
        let others = (self.study.network.graph.routers()).filter(move |&to| to != from);
        others.filter_map(move |to| Some((to, self.route(from, to)?)))
    }

    /// Whether the route's standby, if it has one, is installed.
    pub fn is_installed(&self, from: NodeId, route: &Route) -> bool {
        match route.backup {
            Backup::Tunnel(_) => self.repaired.contains(&(from, route.primary[0].link)),
            Backup::Alternate(_) => true,
            _ => false,
        }
    }

    /// The installed standby's path, from the router to where ordinary forwarding resumes.
    pub fn standby(&self, from: NodeId, route: &Route) -> Option<Vec<NodeId>> {
        match &route.backup {
            _ if !self.is_installed(from, route) => None,
            Backup::Alternate(hop) => Some(vec![from, hop.router]),
            Backup::Tunnel(repair) => self.views[from.index()].as_ref()?.repair_path(repair),
            _ => None,
        }
    }

    /// Each router's name with its table.
    pub fn tables(&self) -> impl Iterator<Item = (&'a str, Vec<(&'a str, Entry<'a>)>)> {
        self.views.iter().flatten().map(|view| {
            let entry = |(to, route)| (self.study.name(to), self.entry(view, to, &route));
            let entries = self.routes(view.root()).map(entry).collect();
            (self.study.name(view.root()), entries)
        })
    }

    fn entry(&self, view: &Viewpoint, to: NodeId, route: &Route) -> Entry<'a> {
        let names = |nodes: Vec<NodeId>| nodes.into_iter().map(|n| self.study.name(n)).collect();
        let primary = neighbors(&route.primary);
        let mut alternates = neighbors(&view.alternates(&[Origin::at(to)]));
        alternates.retain(|router| !primary.contains(router));
        Entry {
            cost: (self.study.topology.cost_unit).in_file_units(route.cost.get()),
            primary: names(primary),
            alternates: names(alternates),
            backups: Vec::from_iter(self.standby(view.root(), route).map(names)),
        }
    }
}

fn neighbors(hops: &[Hop]) -> Vec<NodeId> {
    let mut routers: Vec<NodeId> = hops.iter().map(|hop| hop.router).collect();
    routers.dedup();
    routers
}

/// By router and then by destination, holding one router's table at a time.
impl Serialize for Installed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.tables().map(|(name, table)| (name, ByName(table))))
    }
}

struct ByName<'a>(Vec<(&'a str, Entry<'a>)>);

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, entry)| (name, entry)))
    }
}
