//! An area as a graph, with the way back from nodes and links to their names in OSPF.

mod announcements;
mod build;
mod change;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

use ipnet::Ipv4Net;
use sidestep_spf::{Graph, LinkId, NodeId, Repair, Risk};
use sidestep_wire::RouterId;
use sidestep_wire::repair::{self, Announcement, LinkName};
use smallvec::SmallVec;

pub use change::LinkChange;

/// The routers that announce a destination, each with its own cost to it; sorted.
pub type Origins = SmallVec<[(RouterId, u32); 2]>;

/// What an area's router-LSAs, network-LSAs and repair LSAs say together.
///
/// Only links that both ends report are in it (RFC 2328 16.1 (2b)). Routers are numbered in the
/// order of their IDs, so every router breaks ties alike. A LAN of two routers is a plain link.
#[derive(Clone, Debug)]
pub struct AreaGraph {
    graph: Arc<Graph>,
    routers: Vec<AreaRouter>,
    /// The designated routers' addresses, for the nodes that follow the routers.
    lans: Vec<Ipv4Addr>,
    /// Each link's names: one from each router that sends over it.
    names: Arc<Vec<SmallVec<[LinkName; 2]>>>,
    directions: Arc<BTreeMap<LinkName, Direction>>,
    /// What each of the graph's risk groups stands for; sorted.
    groups: Vec<repair::Risk>,
    prefixes: Arc<BTreeMap<Ipv4Net, Origins>>,
    virtual_links: Vec<LinkId>,
    virtual_ends: Vec<RouterId>,
}

/// One router of an area.
#[derive(Clone, Debug)]
pub struct AreaRouter {
    /// Its name.
    pub id: RouterId,
    /// It is an area border router.
    pub border: bool,
    /// It is an AS boundary router.
    pub boundary: bool,
    /// It always translates this NSSA's externals.
    pub translator: bool,
    /// What it says about repairs; empty for a router that is not Sidestep.
    pub announcement: Arc<Announcement>,
}

/// A router's way out over one link.
#[derive(Clone, Copy, Debug)]
struct Direction {
    link: LinkId,
    cost: u16,
    /// The designated router's address, if the link is on a LAN of any size.
    lan: Option<Ipv4Addr>,
}

impl AreaRouter {
    /// What it announces about the interface that a link of its own leaves by.
    pub fn interface(&self, link_data: Ipv4Addr) -> Option<&repair::Interface> {
        let mut interfaces = self.announcement.interfaces.iter();
        interfaces.find(|interface| interface.link_data == link_data)
    }
}

impl AreaGraph {
    /// The nodes and links.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// The routers, in the order of their nodes.
    pub fn routers(&self) -> &[AreaRouter] {
        &self.routers
    }

    /// A router's node.
    pub fn node(&self, id: RouterId) -> Option<NodeId> {
        let index = self.routers.binary_search_by_key(&id, |router| router.id);
        index.ok().map(NodeId::new)
    }

    /// The router at a node, unless it is a LAN.
    pub fn router_at(&self, node: NodeId) -> Option<&AreaRouter> {
        self.routers.get(node.index())
    }

    /// The router with an ID.
    pub fn router(&self, id: RouterId) -> Option<&AreaRouter> {
        self.router_at(self.node(id)?)
    }

    /// The address of the designated router of the LAN at a node.
    pub fn lan_at(&self, node: NodeId) -> Option<Ipv4Addr> {
        let index = node.index().checked_sub(self.routers.len())?;
        self.lans.get(index).copied()
    }

    /// The area's prefixes. A LAN's prefix is announced by each router on it.
    pub fn prefixes(&self) -> &BTreeMap<Ipv4Net, Origins> {
        &self.prefixes
    }

    /// The links that stand for a path through another area. Only the backbone has any.
    pub fn virtual_links(&self) -> &[LinkId] {
        &self.virtual_links
    }

    /// The routers that have a virtual link through this area.
    pub fn virtual_ends(&self) -> &[RouterId] {
        &self.virtual_ends
    }

    /// The link with a name.
    pub fn link(&self, name: LinkName) -> Option<LinkId> {
        self.directions.get(&name).map(|direction| direction.link)
    }

    /// A link's names: one from each router that sends over it.
    pub fn link_names(&self, link: LinkId) -> &[LinkName] {
        &self.names[link.index()]
    }

    /// A link's name from one of its ends.
    pub fn link_name(&self, link: LinkId, from: RouterId) -> Option<LinkName> {
        let mut names = self.link_names(link).iter().copied();
        names.find(|name| name.router == from)
    }

    /// What a link's ends announce about it.
    pub fn link_interfaces(&self, link: LinkId) -> impl Iterator<Item = &repair::Interface> {
        let names = self.link_names(link).iter();
        names.filter_map(|name| self.router(name.router)?.interface(name.link_data))
    }

    /// The operator's numbers for the risk groups of a link.
    pub fn risk_groups(&self, link: LinkId) -> impl Iterator<Item = u32> {
        let groups = self.graph.risk_groups(link).iter();
        groups.filter_map(|&group| match self.groups[group as usize] {
            repair::Risk::Group(number) => Some(number),
            _ => None,
        })
    }

    /// What a repair avoids, in names that other routers know. A link is named from `near` if
    /// that is one of its ends.
    pub fn name_risks(&self, repair: &Repair, near: RouterId) -> Vec<repair::Risk> {
        let name = |risk: &Risk| match *risk {
            Risk::Link(link) => self
                .link_name(link, near)
                .or(self.link_names(link).first().copied())
                .map(repair::Risk::Link),
            Risk::Node(node) => match self.router_at(node) {
                Some(router) => Some(repair::Risk::Router(router.id)),
                None => self.lan_at(node).map(repair::Risk::Lan),
            },
            Risk::Group(group) => self.groups.get(group as usize).copied(),
        };
        let mut names: Vec<_> = repair.avoid.iter().filter_map(name).collect();
        names.sort_unstable();
        names
    }

    /// The repair that ends at a router and avoids the named risks. A risk that is not in the
    /// graph has failed already, and needs no avoiding.
    pub fn repair(&self, end: RouterId, avoid: &[repair::Risk]) -> Option<Repair> {
        let find = |risk: &repair::Risk| match *risk {
            repair::Risk::Link(name) => self.link(name).map(Risk::Link),
            repair::Risk::Router(id) => self.node(id).map(Risk::Node),
            repair::Risk::Lan(address) => self.find_lan(address),
            repair::Risk::Interface(..) | repair::Risk::Group(_) => {
                let group = self.groups.binary_search(risk).ok()?;
                Some(Risk::Group(group as u32))
            }
        };
        let mut avoid: Vec<Risk> = avoid.iter().filter_map(find).collect();
        avoid.sort_unstable();
        Some(Repair {
            end: self.node(end)?,
            avoid,
        })
    }

    fn find_lan(&self, address: Ipv4Addr) -> Option<Risk> {
        if let Ok(index) = self.lans.binary_search(&address) {
            return Some(Risk::Node(NodeId::new(self.routers.len() + index)));
        }
        // The LAN may have shrunk to two routers, and so to a link.
        let mut directions = self.directions.values();
        let on_lan = directions.find(|direction| direction.lan == Some(address))?;
        Some(Risk::Link(on_lan.link))
    }
}
