//! Knowing when the routers have finished.
//!
//! The shortest paths are worked out here afresh, so they also check the daemon's own.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use crate::error::{Result, fail};
use crate::fault::Ports;
use crate::netlink::Netlink;
use crate::sandbox::Place;
use crate::{Blueprint, Lab, Network, Software, wait_for};

/// So many flows are sure to find every member of an equal-cost group.
const MOST_FLOWS: u16 = 512;
/// So many flows are likely to find a member that should not be there.
const FEWEST_FLOWS: u16 = 8;

/// One direction between two routers on a working segment.
struct Adjacency {
    from: usize,
    to: usize,
    segment: usize,
    cost: u64,
}

impl Lab {
    /// Waits until every kernel forwards along exactly the shortest paths over the links that
    /// work, and every Sidestep router has all its neighbours and BFD sessions, and nothing left to do.
    pub fn converge(&self) -> Result<()> {
        let cut = self.cut_ports()?;
        let adjacencies = working_adjacencies(&self.blueprint, &cut);
        let paths = self.blueprint.shortest_paths(&cut);
        let routers = || self.blueprint.routers();
        let sidesteps = || {
            routers()
                .filter(|&node| self.blueprint.nodes[node].software == Some(Software::Sidestep))
        };
        wait_for("the network to converge", || {
            if let Err(death) = routers().try_for_each(|node| self.check_alive(node)) {
                return Ok(Err(death));
            }
            self.check_routes(&paths)?;
            sidesteps().try_for_each(|node| self.check_neighbours(node, &adjacencies))?;
            sidesteps().try_for_each(|node| self.check_bfd(node))?;
            // Routers are asked one by one, and news may reach the first while the last answers.
            sidesteps()
                .chain(sidesteps())
                .try_for_each(|node| self.check_settled(node))?;
            self.check_routes(&paths).map(Ok)
        })?
    }

    fn check_routes(&self, paths: &Paths) -> Result<()> {
        let blueprint = &self.blueprint;
        for from in blueprint.routers() {
            let kernel = Netlink::open(&self.sandbox, Place::Node(from))?;
            for (&(_, to), wanted) in paths.range((from, 0)..(from + 1, 0)) {
                for address in
                    BTreeSet::from([blueprint.address(to), blueprint.service_address(to)])
                {
                    let found = next_hops(&kernel, blueprint.address(from), address, wanted.len());
                    if found != *wanted {
                        let (name, found, wanted) =
                            (self.name(from), in_words(&found), in_words(wanted));
                        fail!("{name:?} sends to {address} by {found}, and should by {wanted}");
                    }
                }
            }
        }
        Ok(())
    }

    fn check_neighbours(&self, node: usize, adjacencies: &[Adjacency]) -> Result<()> {
        let answer = self.show(node, "neighbors")?;
        let known = answer["neighbors"]
            .as_array()
            .map_or(&[][..], Vec::as_slice);
        for link in adjacencies.iter().filter(|link| link.from == node) {
            let address = self
                .blueprint
                .port_address(link.to, link.segment)
                .to_string();
            let neighbour = known
                .iter()
                .find(|neighbour| neighbour["address"] == address.as_str());
            let state = neighbour
                .and_then(|neighbour| neighbour["state"].as_str())
                .unwrap_or("Down");
            // On a LAN, routers that were not elected stay in 2-Way with each other.
            let segment = &self.blueprint.segments[link.segment];
            let may_rest = segment.network == Network::Broadcast && segment.ports.len() > 3;
            if state != "Full" && !(may_rest && state.ends_with("Way")) {
                fail!(
                    "{:?} has its neighbour {:?} in state {state}",
                    self.name(node),
                    self.name(link.to)
                );
            }
        }
        Ok(())
    }

    fn check_settled(&self, node: usize) -> Result<()> {
        let answer = self.show(node, "status")?;
        if answer["settled"] != true {
            fail!("{:?} has not settled", self.name(node));
        }
        Ok(())
    }
}

impl Blueprint {
    /// The next hops that every router should have while these ports are cut.
    pub(crate) fn shortest_paths(&self, cut: &Ports) -> Paths {
        let adjacencies = working_adjacencies(self, cut);
        let mut paths = Paths::new();
        for to in self.routers() {
            let distance = distances_to(to, self.nodes.len(), &adjacencies);
            let others = self.routers().filter(|&from| from != to);
            paths.extend(others.map(|from| ((from, to), NextHops::new())));
            for hop in &adjacencies {
                if distance[hop.to].is_some_and(|rest| distance[hop.from] == Some(rest + hop.cost))
                    && let Some(hops) = paths.get_mut(&(hop.from, to))
                {
                    let gateway = self.port_address(hop.to, hop.segment);
                    hops.insert((self.interface_index(hop.from, hop.segment), Some(gateway)));
                }
            }
        }
        paths
    }

    /// Whether a path is left from one router to another while these ports are cut.
    pub(crate) fn connects(&self, from: usize, to: usize, cut: &Ports) -> bool {
        distances_to(to, self.nodes.len(), &working_adjacencies(self, cut))[from].is_some()
    }
}

fn working_adjacencies(blueprint: &Blueprint, cut: &Ports) -> Vec<Adjacency> {
    let mut adjacencies = Vec::new();
    for segment in 0..blueprint.segments.len() {
        let working = || {
            blueprint
                .router_ports(segment)
                .filter(|port| !cut.contains(&(port.node, segment)))
        };
        for near in working() {
            adjacencies.extend(working().filter(|far| far.node != near.node).map(|far| {
                Adjacency {
                    from: near.node,
                    to: far.node,
                    segment,
                    cost: near.cost.into(),
                }
            }));
        }
    }
    adjacencies
}

/// Bellman-Ford.
fn distances_to(target: usize, nodes: usize, adjacencies: &[Adjacency]) -> Vec<Option<u64>> {
    let mut distance = vec![None; nodes];
    distance[target] = Some(0);
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for hop in adjacencies {
            let offer = distance[hop.to].map(|rest| rest + hop.cost);
            if offer.is_some() && (distance[hop.from].is_none() || offer < distance[hop.from]) {
                distance[hop.from] = offer;
                improved = true;
            }
        }
    }
    distance
}

/// Devices with their gateways.
pub(crate) type NextHops = BTreeSet<(u32, Option<Ipv4Addr>)>;
/// By pair of routers, as (from, to).
pub(crate) type Paths = BTreeMap<(usize, usize), NextHops>;

/// Asks the kernel about one flow after another, which shows the next hops in use and no standby.
pub(crate) fn next_hops(
    kernel: &Netlink,
    from: Ipv4Addr,
    to: Ipv4Addr,
    expected: usize,
) -> NextHops {
    let mut found = NextHops::new();
    for flow in 1..=MOST_FLOWS {
        let Ok(hop) = kernel.next_hop(from, to, [flow, 1]) else {
            break;
        };
        found.insert(hop);
        if flow >= FEWEST_FLOWS && found.len() >= expected {
            break;
        }
    }
    found
}

fn in_words(hops: &NextHops) -> String {
    let word = |(_, gateway): &(u32, Option<Ipv4Addr>)| {
        gateway.map_or("a tunnel".into(), |address| address.to_string())
    };
    match Vec::from_iter(hops.iter().map(word)).join(" and ") {
        words if words.is_empty() => "no route".into(),
        words => words,
    }
}
