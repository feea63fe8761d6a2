//! What the router-LSAs and network-LSAs would say (RFC 2328 12.4.1 and 15), and the shortest
//! paths that follow (16.1).

use std::collections::{BTreeMap, BTreeSet};

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Interface, Network};
use sidestep_router::NextHop;
use sidestep_wire::AreaId;

use crate::{Addressing, Layout, Sim};

const MAX_COST: u64 = 0xffff;

/// How a path begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hop {
    Via(AreaId, NextHop),
    /// The destination is one of the router's own networks.
    Direct(AreaId),
    Virtual,
}

impl Hop {
    pub(super) fn area(self) -> AreaId {
        match self {
            Self::Via(area, _) | Self::Direct(area) => area,
            Self::Virtual => AreaId::BACKBONE,
        }
    }
}

/// One router's way to an adjacent one.
pub(crate) struct Arc {
    pub(crate) from: usize,
    pub(crate) to: usize,
    cost: u64,
    hop: Hop,
}

#[derive(Default)]
pub(crate) struct Area {
    /// The routers that have an interface in it which is up.
    pub(super) members: BTreeSet<usize>,
    pub(crate) arcs: Vec<Arc>,
    /// Who announces each network, and at what cost.
    pub(super) networks: Vec<(Ipv4Net, usize, u64)>,
    /// The ends of the virtual links that run through it.
    virtual_ends: BTreeSet<usize>,
    /// From each router to each.
    distances: Vec<Vec<Option<u64>>>,
    arcs_from: Vec<Vec<usize>>,
}

impl Area {
    pub(crate) fn distance(&self, from: usize, to: usize) -> Option<u64> {
        self.distances[from][to]
    }

    pub(super) fn first_hops(&self, from: usize, to: usize) -> BTreeSet<Hop> {
        let arcs = self.arcs_from[from].iter().map(|&arc| &self.arcs[arc]);
        let by = |arc: &Arc| Some(arc.cost + self.distance(arc.to, to)?);
        let shortest = arcs.filter(|arc| by(arc).is_some() && by(arc) == self.distance(from, to));
        shortest.map(|arc| arc.hop).collect()
    }

    /// The other routers that one can reach.
    pub(super) fn others(&self, router: usize) -> impl Iterator<Item = usize> {
        let members = self.members.iter().copied();
        members.filter(move |&other| other != router && self.distance(router, other).is_some())
    }

    pub(super) fn is_transit_for(&self, router: usize) -> bool {
        (self.virtual_ends.iter()).any(|&end| self.distance(router, end).is_some())
    }

    /// Bellman and Ford, from each member.
    fn measure(&mut self, routers: usize) {
        self.arcs_from = vec![Vec::new(); routers];
        for (index, arc) in self.arcs.iter().enumerate() {
            self.arcs_from[arc.from].push(index);
        }
        let from = |root| {
            let mut distances = vec![None; routers];
            distances[root] = self.members.contains(&root).then_some(0);
            loop {
                let before = distances.clone();
                for arc in &self.arcs {
                    let by_arc = distances[arc.from].map(|so_far: u64| so_far + arc.cost);
                    distances[arc.to] = by_arc.into_iter().chain(distances[arc.to]).min();
                }
                if distances == before {
                    return distances;
                }
            }
        };
        self.distances = (0..routers).map(from).collect();
    }
}

/// All areas, as the running routers and the working wires make them.
pub(crate) struct Areas(pub(crate) BTreeMap<AreaId, Area>);

impl Areas {
    pub(crate) fn new(sim: &Sim) -> Self {
        let mut areas = Self(BTreeMap::from([(AreaId::BACKBONE, Area::default())]));
        let routers = sim.machines.len();
        for router in (0..routers).filter(|&router| sim.running(router).is_some()) {
            areas.add_networks(sim, router);
            for wire in sim.layout.wires_of(router) {
                areas.add_arcs(sim, wire, router);
            }
        }
        areas.0.values_mut().for_each(|area| area.measure(routers));
        (0..routers).for_each(|router| areas.add_virtual_links(sim, router));
        areas.get_mut(AreaId::BACKBONE).measure(routers);
        areas
    }

    fn get_mut(&mut self, id: AreaId) -> &mut Area {
        self.0.entry(id).or_default()
    }

    /// The areas that a router is actively attached to.
    pub(crate) fn of(&self, router: usize) -> impl Iterator<Item = (AreaId, &Area)> {
        let all = self.0.iter().map(|(&id, area)| (id, area));
        all.filter(move |(_, area)| area.members.contains(&router))
    }

    /// RFC 3509 2.1, as Cisco reads it.
    pub(crate) fn is_border(&self, router: usize) -> bool {
        self.of(router).count() > 1 && self.0[&AreaId::BACKBONE].members.contains(&router)
    }

    pub(crate) fn is_on_backbone(&self, router: usize) -> bool {
        self.0[&AreaId::BACKBONE].others(router).next().is_some()
    }

    /// The far ends, with their distances, of the virtual links between two ends in a transit area
    /// that a shortest backbone path takes.
    pub(super) fn virtual_crossings(
        &self,
        transit: AreaId,
        from: usize,
        to: usize,
    ) -> Vec<(usize, u64)> {
        let (backbone, transit) = (&self.0[&AreaId::BACKBONE], &self.0[&transit]);
        let is_end =
            |end| transit.virtual_ends.contains(&end) && transit.distance(from, end).is_some();
        let by = |arc: &Arc| {
            Some(backbone.distance(from, arc.from)? + arc.cost + backbone.distance(arc.to, to)?)
        };
        let arcs = backbone.arcs.iter().filter(|arc| arc.hop == Hop::Virtual);
        arcs.filter(|arc| {
            is_end(arc.from) && is_end(arc.to) && by(arc) == backbone.distance(from, to)
        })
        .filter_map(|arc| Some((arc.to, backbone.distance(from, arc.to)?)))
        .collect()
    }

    /// Whether a router on the backbone shares another area with a border router that is not on
    /// the same piece of it. It must then ignore summaries that the area's other routers follow.
    pub(crate) fn is_blind(&self, router: usize) -> bool {
        let is_apart = |other| self.0[&AreaId::BACKBONE].distance(router, other).is_none();
        let mut others = self.of(router).flat_map(|(_, area)| area.others(router));
        self.is_on_backbone(router) && others.any(|other| self.is_border(other) && is_apart(other))
    }

    fn add_networks(&mut self, sim: &Sim, router: usize) {
        for &(wire, address) in &sim.machines[router].addresses {
            let name = wire.map_or("lo".into(), Layout::port_name);
            let settings = sim.layout.configs[router].interface(&name, address.local);
            let is_up = wire.is_none_or(|wire| sim.has_carrier(wire, router));
            let Some(settings) = settings.filter(|_| is_up) else {
                continue;
            };
            let area = self.get_mut(settings.area);
            area.members.insert(router);
            let cost = settings.cost.unwrap_or(0).into();
            let network = match wire.filter(|_| !settings.passive) {
                None => (address.prefix, cost),
                Some(wire) if address.local != sim.layout.address(wire, router).addr() => continue,
                Some(wire) => match (settings.network, sim.layout.wires[wire].addressing) {
                    (_, Addressing::Unnumbered) => continue,
                    (Network::PointToMultipoint, _) => (address.local.into(), 0),
                    (Network::PointToPoint, _) => (address.prefix, cost),
                    _ if peers(sim, wire, router).is_empty() => (address.prefix, cost),
                    _ => (address.prefix, link_cost(sim, wire, router)),
                },
            };
            area.networks.push((network.0, router, network.1));
        }
    }

    fn add_arcs(&mut self, sim: &Sim, wire: usize, from: usize) {
        for to in peers(sim, wire, from) {
            let area = sim.layout.settings(wire, from).expect("it has peers").area;
            let next = NextHop::Via {
                interface: Layout::port_index(wire),
                gateway: sim.layout.address(wire, to).addr(),
            };
            self.get_mut(area).arcs.push(Arc {
                from,
                to,
                cost: link_cost(sim, wire, from),
                hop: Hop::Via(area, next),
            });
        }
    }

    fn add_virtual_links(&mut self, sim: &Sim, from: usize) {
        let configs = &sim.layout.configs;
        for link in &configs[from].virtual_links {
            let to = configs.iter().position(|c| c.router_id == link.neighbor);
            let (Some(to), Some(transit)) = (to, self.0.get(&link.area)) else {
                continue;
            };
            // A departure: the RFC has no link where the path costs more than this.
            let Some(cost) = transit.distance(from, to).map(|cost| cost.min(MAX_COST)) else {
                continue;
            };
            self.get_mut(AreaId::BACKBONE).members.insert(from);
            let mut answers = configs[to].virtual_links.iter();
            let own = (link.area, configs[from].router_id);
            if answers.any(|theirs| (theirs.area, theirs.neighbor) == own) {
                let cost = match sim.machines[from].drains.contains(&None) {
                    true => MAX_COST,
                    false => cost,
                };
                let hop = Hop::Virtual;
                let arcs = &mut self.get_mut(AreaId::BACKBONE).arcs;
                arcs.push(Arc {
                    from,
                    to,
                    cost,
                    hop,
                });
                self.get_mut(link.area).virtual_ends.insert(from);
            }
        }
    }
}

/// What two routers must agree on to be neighbours (RFC 2328 10.5).
type Terms = (AreaId, AreaKind, u64, u64);

fn terms(sim: &Sim, wire: usize, router: usize) -> Option<(&Interface, Terms)> {
    let port = sim.layout.settings(wire, router)?;
    let kind = sim.layout.configs[router].area(port.area).kind;
    let (hello, dead) = (port.hello_interval.as_secs(), port.dead_interval.as_secs());
    (sim.running(router).is_some() && !port.passive)
        .then_some((port, (port.area, kind, hello, dead)))
}

/// The routers that one can forward to on a wire.
pub(super) fn peers(sim: &Sim, wire: usize, router: usize) -> Vec<usize> {
    let Some((port, ours)) = terms(sim, wire, router) else {
        return Vec::new();
    };
    let mut has_candidate = port.priority > 0;
    let mut peers = sim.layout.wires[wire].routers.clone();
    peers.retain(|&other| {
        let heard = sim.carries(wire, router, other) && sim.carries(wire, other, router);
        let agreed = terms(sim, wire, other).filter(|&(_, theirs)| theirs == ours);
        let peer = agreed.filter(|_| heard && other != router);
        has_candidate |= peer.is_some_and(|(port, _)| port.priority > 0);
        peer.is_some()
    });
    let is_lan = matches!(port.network, Network::Broadcast | Network::Nbma);
    peers.retain(|_| has_candidate || !is_lan);
    peers
}

/// A drain raises the cost at both ends of a link, if it is plain which two those are.
pub(super) fn link_cost(sim: &Sim, wire: usize, router: usize) -> u64 {
    let port = sim.layout.settings(wire, router).expect("it has peers");
    let is_parallel = |other: usize, peer: usize| {
        let same_area = sim
            .layout
            .settings(other, router)
            .is_some_and(|p| p.area == port.area);
        let is_link = sim.layout.settings(other, router).is_some_and(|p| {
            p.network == Network::PointToMultipoint || peers(sim, other, router).len() == 1
        });
        other != wire && same_area && is_link && peers(sim, other, router).contains(&peer)
    };
    let follows = |peer: usize| {
        let has_subnet = sim.layout.wires[wire].addressing == Addressing::Subnet;
        sim.machines[peer].drains.contains(&Some(wire))
            && port.network != Network::PointToMultipoint
            && (has_subnet || !sim.layout.wires_of(router).any(|w| is_parallel(w, peer)))
    };
    let drains = &sim.machines[router].drains;
    let drained = drains.contains(&None) || drains.contains(&Some(wire));
    match drained || matches!(peers(sim, wire, router)[..], [peer] if follows(peer)) {
        true => MAX_COST,
        false => port.cost.expect("every port has a cost").into(),
    }
}
