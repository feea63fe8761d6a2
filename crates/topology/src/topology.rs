//! Routers and links, whatever file they came from.

use sidestep_spf::{Cost, Graph, GraphBuilder, NodeId};

use crate::error::{Error, quote};
use crate::unit::{CostUnit, common_divisor};

/// A network. To make one by hand, start from `Topology::default()` and push routers and links.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Topology {
    /// In the order in which the file first names them.
    pub routers: Vec<Router>,
    /// In the order of the file. Parallel links stay apart, and there are no self-loops.
    pub links: Vec<Link>,
    /// All that was guessed, renamed or left out, for the user to read.
    pub notes: Vec<String>,
    /// What became the cost: the name of an attribute, `hops`, `distance` or `bandwidth`.
    pub cost_source: String,
    /// Turns costs back into the file's own units.
    pub cost_unit: CostUnit,
}

/// A router, or a LAN that joins several.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Router {
    /// Unique within the topology.
    pub name: String,
    /// Longitude and latitude, or x and y.
    pub position: Option<(f64, f64)>,
    /// False for a router that runs plain OSPF, without alternates or repair tunnels.
    pub has_backups: bool,
    /// True for a shared segment. Links cost nothing in the direction that leaves it.
    pub is_lan: bool,
}

/// A link that carries traffic both ways.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// One end, as an index into [`Topology::routers`].
    pub a: usize,
    /// The other end.
    pub b: usize,
    /// The cost from `a` to `b`.
    pub cost: u32,
    /// The cost from `b` to `a`.
    pub reverse_cost: u32,
    /// The share of the time for which the link is down, if the file gives it.
    pub failure_probability: Option<f64>,
    /// Its shared-risk link groups, in ascending order.
    pub risk_groups: Vec<u32>,
}

impl Router {
    /// A router that has backups and no position.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            position: None,
            has_backups: true,
            is_lan: false,
        }
    }
}

impl Link {
    /// A link with the same cost both ways.
    pub fn new(a: usize, b: usize, cost: u32) -> Self {
        Self {
            a,
            b,
            cost,
            reverse_cost: cost,
            failure_probability: None,
            risk_groups: Vec::new(),
        }
    }
}

impl Topology {
    /// The index of the router with this name. The error suggests the nearest name.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        let names = || self.routers.iter().map(|router| router.name.as_str());
        names().position(|known| known == name).ok_or_else(|| {
            let wanted = name.to_lowercase();
            let likeness = |known: &str| strsim::jaro_winkler(&known.to_lowercase(), &wanted);
            let nearest = names()
                .map(|known| (likeness(known), known))
                .min_by(|x, y| y.0.total_cmp(&x.0));
            let hint = nearest.map(|(_, known)| format!("; the nearest name is {}", quote(known)));
            Error::new(format!(
                "there is no router {}{}",
                quote(name),
                hint.unwrap_or_default()
            ))
        })
    }

    /// The graph to compute routes on. Router `i` is node `i`, and link `j` is link `j`.
    pub fn graph(&self) -> Graph {
        let mut graph = GraphBuilder::new();
        for router in &self.routers {
            if router.is_lan {
                graph.add_lan();
            } else {
                graph.add_router(router.has_backups);
            }
        }
        for link in &self.links {
            let (a, b) = (NodeId::new(link.a), NodeId::new(link.b));
            let id = graph.add_link(a, b, Cost::new(link.cost), Cost::new(link.reverse_cost));
            graph.set_risk_groups(id, &link.risk_groups);
        }
        graph.build()
    }

    /// The same network with every cost within OSPF's 65535, and the same paths tying.
    ///
    /// Costs that fit stay as they are. Otherwise all are divided by their greatest common
    /// divisor, and it is an error if that is not enough.
    pub fn with_ospf_costs(mut self) -> Result<Self, Error> {
        const LIMIT: u32 = u16::MAX as u32;
        let costs = || {
            self.links
                .iter()
                .flat_map(|link| [link.cost, link.reverse_cost])
        };
        let Some(highest) = costs().max().filter(|&highest| highest > LIMIT) else {
            return Ok(self);
        };
        let divisor = costs().map(u128::from).fold(0, common_divisor) as u32;
        if highest / divisor > LIMIT {
            return Err(Error::new(format!(
                "OSPF costs end at {LIMIT}, but these go up to {} in steps of {}, and rounding \
                 would change which paths tie; use coarser costs, or --cost hops",
                self.cost_unit.in_file_units(highest.into()),
                self.cost_unit.in_file_units(divisor.into()),
            )));
        }
        for link in &mut self.links {
            link.cost /= divisor;
            link.reverse_cost /= divisor;
        }
        self.cost_unit = CostUnit(self.cost_unit.0.saturating_mul(divisor.into()));
        Ok(self)
    }
}
