//! One router's view of the network.

use std::sync::{Arc, OnceLock};

use crate::backup::Protection;
use crate::destination::{Choice, Destination, hops};
use crate::exit::Exit;
use crate::gains::Gains;
use crate::notvia::{self, NotVia};
use crate::survey::Survey;
use crate::{
    Backup, Cost, Covers, Graph, Hop, LinkId, NodeId, Origin, Policy, Repair, Route, Search, Tree,
};

/// The one answer to "what does this router install?"
///
/// Making one runs Dijkstra's algorithm and finds all alternates. What only tunnels and risk groups
/// need is worked out on first use and kept, so hold on to a viewpoint until the graph changes.
#[derive(Debug)]
pub struct Viewpoint {
    pub(crate) graph: Arc<Graph>,
    pub(crate) policy: Policy,
    pub(crate) tree: Tree,
    pub(crate) exits: Vec<Exit>,
    pub(crate) gains: Gains,
    pub(crate) survey: Survey,
    not_via: OnceLock<NotVia>,
}

impl Viewpoint {
    /// The view from the router `root`.
    pub fn new(graph: Arc<Graph>, root: NodeId, policy: Policy) -> Self {
        let tree = Tree::from_root(&graph, root);
        Self::with_search(graph, tree, policy, Search::default())
    }

    /// The view from the root of `tree`, which must be [`Tree::from_root`] on the same graph, with
    /// alternates found by the given method.
    pub fn with_search(graph: Arc<Graph>, tree: Tree, policy: Policy, search: Search) -> Self {
        let exits = Exit::all(&graph, tree.root);
        let gains = Gains::new(&graph, &tree, &exits, policy.alternates, search);
        let (survey, not_via) = Default::default();
        Self {
            graph,
            policy,
            tree,
            exits,
            gains,
            survey,
            not_via,
        }
    }

    /// The network.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// The router whose view this is.
    pub fn root(&self) -> NodeId {
        self.tree.root
    }

    /// The policy that backups are chosen by.
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The cost of the shortest path to `node`, if there is one.
    pub fn distance(&self, node: NodeId) -> Option<Cost> {
        self.tree.distance(node)
    }

    /// The route to a destination announced at `origins`, or `None` if none of them is reachable.
    pub fn route(&self, origins: &[Origin]) -> Option<Route> {
        self.route_in_area(origins, (&[], Cost::new(0)), &[])
    }

    /// The route where the graph is one area of a larger network (RFC 5286 6.3).
    ///
    /// At `leaks` a packet may take a way that the graph does not show, so a backup meets only
    /// those that are no farther from the destination than we are: from there it cannot come back.
    /// They may believe us nearer than the graph shows, by `shortcut`.
    /// `virtual_links` stand for such ways. They carry no tunnel, and start no alternate.
    pub fn route_in_area(
        &self,
        origins: &[Origin],
        (leaks, shortcut): (&[NodeId], Cost),
        virtual_links: &[LinkId],
    ) -> Option<Route> {
        let destination = &Destination::new(self, origins)?;
        let cost = destination.cost;
        if destination.is_local() {
            let covers = Covers::all(true);
            return Some(Route {
                cost,
                primary: Vec::new(),
                backup: Backup::Local,
                covers,
            });
        }
        let primary: Vec<_> = destination.choices().filter(Choice::is_primary).collect();
        let (backup, covers) = Protection {
            destination,
            primary: &primary,
            leaks,
            shortcut,
            virtual_links,
        }
        .choose();
        Some(Route {
            cost,
            primary: hops(primary),
            backup,
            covers,
        })
    }

    /// Every hop besides the primary ones that meets the policy's rule for alternates, in order.
    pub fn alternates(&self, origins: &[Origin]) -> Vec<Hop> {
        match Destination::new(self, origins) {
            Some(destination) if !destination.is_local() => hops(destination.alternates()),
            _ => Vec::new(),
        }
    }

    /// This router's next hop for a repair's not-via address. There is none at the repair's end, at
    /// a router that is not capable, and where no path of capable routers is left.
    #[inline]
    pub fn repair_hop(&self, repair: &Repair) -> Option<Hop> {
        let not_via = self
            .not_via
            .get_or_init(|| NotVia::new(&self.graph, &self.tree, &self.exits));
        not_via.hop(&self.graph, &self.exits, repair)
    }

    /// Each router's [`repair_hop`](Self::repair_hop) in turn, from this one to the repair's end.
    pub fn repair_hops(&self, repair: &Repair) -> Option<Vec<Hop>> {
        notvia::trace(&self.graph, self.root(), repair)
    }

    /// The routers that a tunnelled packet visits, from this one to the repair's end.
    pub fn repair_path(&self, repair: &Repair) -> Option<Vec<NodeId>> {
        let routers = self.repair_hops(repair)?.into_iter().map(|hop| hop.router);
        Some(std::iter::once(self.root()).chain(routers).collect())
    }
}
