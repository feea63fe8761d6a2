//! What every router installs for every other, laid out for following traffic to one destination.

use std::collections::{BTreeSet, HashMap};

use sidestep_spf::{
    Backup, Graph, Hop, LinkId, NodeId, Origin, Policy, Repair, Route, Unprotected, Viewpoint,
};

use super::RepairedLink;
use super::canonical::Canonical;
use crate::Workers;

/// The distance of a node that has no route.
pub(super) const UNREACHED: u64 = u64::MAX;

/// A hop, with all that it needs to be up.
pub(super) struct Step {
    pub(super) router: usize,
    /// The sender's link and, across a LAN, the receiver's port; otherwise the same link again.
    pub(super) links: [usize; 2],
}

/// An alternate or a tunnel.
pub(super) struct Standby {
    /// Where ordinary forwarding resumes.
    pub(super) end: usize,
    pub(super) links: Vec<usize>,
    pub(super) cost: u64,
    pub(super) tunnel: Option<Repair>,
}

/// How a router forwards. It has few rules, each shared by many destinations.
#[derive(Default)]
pub(super) struct Rule {
    pub(super) primary: Vec<Step>,
    pub(super) standby: Option<Standby>,
    pub(super) first_link: Option<RepairedLink>,
    /// The key link that must be repaired for the standby to be installed.
    pub(super) key: Option<usize>,
    pub(super) unprotected: Option<Unprotected>,
}

/// All nodes' routes to one destination.
pub(super) struct Column {
    pub(super) destination: usize,
    /// The destination's place among the routers.
    pub(super) rank: usize,
    pub(super) rule: Vec<u32>,
    pub(super) distance: Vec<u64>,
    /// How many sources' traffic each router forwards while all is up, its own included.
    pub(super) load: Vec<f64>,
}

impl Column {
    /// The other routers that reach the destination.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        (0..self.rule.len())
            .filter(|&node| node != self.destination && self.distance[node] != UNREACHED)
    }
}

pub(super) struct Tables {
    /// The first forwards nothing.
    pub(super) rules: Vec<Rule>,
    pub(super) columns: Vec<Column>,
    /// By near end and then by far end.
    pub(super) keys: Vec<RepairedLink>,
    /// For each link, the routers that may have a hop over it.
    pub(super) users: Vec<Vec<usize>>,
    /// The ordered pairs that are connected.
    pub(super) pairs: usize,
}

impl Tables {
    pub(super) fn new(network: &Canonical, policies: &[Policy], workers: Workers) -> Self {
        let graph = &network.graph;
        let routers: Vec<NodeId> = graph.routers().collect();
        let mut rows = workers.map("computing routes", &routers, |&router| {
            Row::new(network, router, policies[router.index()], &routers)
        });
        let mut rules = vec![Rule::default()];
        for row in &mut rows {
            row.first_rule = rules.len() as u32;
            rules.append(&mut row.rules);
        }
        let keys = number_keys(&mut rules);
        let ranked: Vec<_> = routers.iter().copied().enumerate().collect();
        let columns = workers.map("following traffic", &ranked, |&(rank, destination)| {
            column(graph, &rows, &rules, rank, destination)
        });
        Self {
            pairs: columns.iter().map(|column| column.sources().count()).sum(),
            users: graph.links().map(|link| users(graph, link)).collect(),
            rules,
            columns,
            keys,
        }
    }

    #[inline]
    pub(super) fn rule(&self, column: &Column, router: usize) -> &Rule {
        &self.rules[column.rule[router] as usize]
    }
}

/// One router's routes to all routers.
struct Row {
    router: usize,
    rules: Vec<Rule>,
    first_rule: u32,
    /// By destination: the rule and the distance.
    routes: Vec<(u32, u64)>,
}

impl Row {
    fn new(network: &Canonical, router: NodeId, policy: Policy, routers: &[NodeId]) -> Self {
        let view = Viewpoint::new(network.graph.clone(), router, policy);
        let mut rules = Vec::new();
        let mut known = HashMap::new();
        let mut entry = |route: Route| {
            let found = known.entry((route.primary, route.backup));
            let index = found.or_insert_with_key(|(primary, backup)| {
                rules.push(rule(network, &view, primary, backup));
                rules.len() as u32 - 1
            });
            (*index, route.cost.get())
        };
        let routes = (routers.iter())
            .map(|&to| view.route(&[Origin::at(to)]))
            .map(|route| route.map_or((0, UNREACHED), &mut entry))
            .collect();
        Self {
            router: router.index(),
            rules,
            first_rule: 0,
            routes,
        }
    }
}

fn rule(network: &Canonical, view: &Viewpoint, primary: &[Hop], backup: &Backup) -> Rule {
    let (graph, root) = (view.graph(), view.root());
    let standby = match backup {
        Backup::Alternate(hop) => Some(standby(graph, root, &[*hop], None)),
        Backup::Tunnel(repair) => {
            (view.repair_hops(repair)).map(|hops| standby(graph, root, &hops, Some(repair.clone())))
        }
        _ => None,
    };
    Rule {
        primary: primary.iter().map(|&hop| step(graph, root, hop)).collect(),
        standby,
        first_link: network.first_link(root, primary),
        key: None,
        unprotected: match backup {
            Backup::None(reason) => Some(*reason),
            _ => None,
        },
    }
}

fn step(graph: &Graph, from: NodeId, hop: Hop) -> Step {
    let far = graph.far_end(hop.link, from);
    let ports = graph.is_lan(far).then(|| graph.edges_from(far));
    let port = (ports.into_iter().flatten()).find(|port| port.neighbor == hop.router);
    Step {
        router: hop.router.index(),
        links: [hop.link, port.map_or(hop.link, |port| port.link)].map(LinkId::index),
    }
}

fn standby(graph: &Graph, start: NodeId, hops: &[Hop], tunnel: Option<Repair>) -> Standby {
    let (mut at, mut links, mut cost) = (start, Vec::new(), 0);
    for &hop in hops {
        links.extend(step(graph, at, hop).links);
        cost += graph.cost(hop.link, at).unwrap_or_default().get();
        at = hop.router;
    }
    links.dedup();
    Standby {
        end: at.index(),
        links,
        cost,
        tunnel,
    }
}

/// Finds the key links, and tells each rule with a tunnel which one is its own.
fn number_keys(rules: &mut [Rule]) -> Vec<RepairedLink> {
    let key_of = |rule: &Rule| {
        rule.standby.as_ref()?.tunnel.as_ref()?;
        rule.first_link.map(|key| (key.near, key.far, key.link))
    };
    let keys = Vec::from_iter(rules.iter().filter_map(key_of).collect::<BTreeSet<_>>());
    for rule in rules {
        rule.key = key_of(rule).and_then(|key| keys.binary_search(&key).ok());
    }
    let link = |(near, far, link)| RepairedLink { near, link, far };
    keys.into_iter().map(link).collect()
}

fn column(graph: &Graph, rows: &[Row], rules: &[Rule], rank: usize, to: NodeId) -> Column {
    let mut column = Column {
        destination: to.index(),
        rank,
        rule: vec![0; graph.node_count()],
        distance: vec![UNREACHED; graph.node_count()],
        load: vec![0.0; graph.node_count()],
    };
    for row in rows.iter().filter(|row| row.routes[rank].1 != UNREACHED) {
        let (rule, distance) = row.routes[rank];
        column.rule[row.router] = row.first_rule + rule;
        column.distance[row.router] = distance;
    }
    let mut sources: Vec<usize> = column.sources().collect();
    sources.sort_by_key(|&router| column.distance[router]);
    for router in sources.into_iter().rev() {
        column.load[router] += 1.0;
        let primary = &rules[column.rule[router] as usize].primary;
        for step in primary {
            column.load[step.router] += column.load[router] / primary.len() as f64;
        }
    }
    column
}

fn users(graph: &Graph, link: LinkId) -> Vec<usize> {
    let mut routers = Vec::new();
    for end in <[NodeId; 2]>::from(graph.ends(link)) {
        if graph.is_lan(end) {
            let ports = graph.edges_into(end).iter();
            routers.extend(ports.map(|port| port.neighbor.index()));
        } else {
            routers.push(end.index());
        }
    }
    routers.sort_unstable();
    routers
}
