//! What is delivered in a given failure, before any router has recomputed its table.
//!
//! A silent failure ends the same way as one that drops the carrier, once it has been detected.

use sidestep_spf::{Graph, NodeId, Risk};

use super::delivery::Delivery;
use super::tables::{Column, UNREACHED};
use super::{Planner, RepairedLink};

/// The share of each pair's traffic that is delivered.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// By destination and then by source.
    shares: Vec<Vec<Option<f64>>>,
}

impl Prediction {
    /// From 0 to 1; in between where only some equal-cost paths get through. `None` unless these
    /// are two routers that are connected when all is up.
    pub fn delivered(&self, from: NodeId, to: NodeId) -> Option<f64> {
        *self.shares.get(to.index())?.get(from.index())?
    }
}

/// The ordered pairs of routers that outlive one failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Survival {
    /// What fails.
    pub failure: Risk,
    /// The pairs that were connected before, less those of a router that fails.
    pub pairs: usize,
    /// Those that links still join, taking every link as two-way: what reconvergence restores.
    pub connected: usize,
    /// Those whose traffic is all delivered without reconvergence.
    pub surviving: usize,
}

impl Planner<'_> {
    /// What is delivered when all of `failed` are down together and these links are repaired.
    pub fn predict(&self, repaired: &[RepairedLink], failed: &[Risk]) -> Prediction {
        let (repaired, links) = (self.selection(repaired), self.broken_links(failed));
        let nodes = self.network.graph.node_count();
        let mut shares = vec![Vec::new(); nodes];
        for column in &self.tables.columns {
            let mut delivery = Delivery::new(&self.tables, column, &repaired);
            delivery.fail(&links);
            let shares = &mut shares[column.destination];
            shares.resize(nodes, None);
            for source in column.sources() {
                shares[source] = Some(1.0 - delivery.loss_from(source));
            }
        }
        Prediction { shares }
    }

    /// Counts the pairs that outlive each of `failures`, taken one at a time.
    pub fn survival(&self, repaired: &[RepairedLink], failures: &[Risk]) -> Vec<Survival> {
        let repaired = self.selection(repaired);
        let cases: Vec<_> = (failures.iter())
            .map(|&failure| (failure, self.broken_links(&[failure])))
            .collect();
        let columns = &self.tables.columns;
        let counts = self.workers.map("trying failures", columns, |column| {
            self.survivors(column, &repaired, &cases)
        });
        let survival = |(index, (failure, links)): (usize, &(Risk, Vec<usize>))| {
            let total = |field: usize| counts.iter().map(|c| c[index][field] as usize).sum();
            Survival {
                failure: *failure,
                pairs: total(0),
                connected: joined_pairs(&self.network.graph, links),
                surviving: total(1),
            }
        };
        cases.iter().enumerate().map(survival).collect()
    }

    /// For each case, one destination's sources that are still there, and those that lose nothing.
    fn survivors(
        &self,
        column: &Column,
        repaired: &[bool],
        cases: &[(Risk, Vec<usize>)],
    ) -> Vec<[u32; 2]> {
        let mut delivery = Delivery::new(&self.tables, column, repaired);
        let mut upstream = vec![Vec::new(); column.rule.len()];
        for source in column.sources() {
            for step in &self.tables.rule(column, source).primary {
                upstream[step.router].push(source);
            }
        }
        let sources = column.sources().count();
        let count = |(failure, links): &(Risk, Vec<usize>)| {
            let gone = match failure {
                Risk::Node(node) if node.index() == column.destination => return [0, 0],
                Risk::Node(node) => usize::from(column.distance[node.index()] != UNREACHED),
                _ => 0,
            };
            let losers = count_losers(delivery.fail(links), &upstream);
            [sources - gone, sources - losers].map(|count| count as u32)
        };
        cases.iter().map(count).collect()
    }

    fn broken_links(&self, failed: &[Risk]) -> Vec<usize> {
        let graph = &self.network.graph;
        let links = graph.links().filter(|&link| {
            failed.iter().any(|&risk| match risk {
                Risk::Link(failed) => failed == self.network.original[link.index()],
                _ => risk.breaks(graph, link),
            })
        });
        links.map(|link| link.index()).collect()
    }
}

/// A source loses traffic if its usual paths lead to a disturbed router that does.
fn count_losers(delivery: &mut Delivery, upstream: &[Vec<usize>]) -> usize {
    let mut losers = delivery.disturbed().to_vec();
    let mut is_judged = vec![false; upstream.len()];
    losers.retain(|&router| {
        is_judged[router] = true;
        delivery.loss_from(router) > 0.0
    });
    let mut count = 0;
    while let Some(router) = losers.pop() {
        count += 1;
        let is_new = |&&source: &&usize| !std::mem::replace(&mut is_judged[source], true);
        losers.extend(upstream[router].iter().filter(is_new));
    }
    count
}

/// The ordered pairs of routers that are in one piece of the network without the `broken` links.
fn joined_pairs(graph: &Graph, broken: &[usize]) -> usize {
    let mut is_seen = vec![false; graph.node_count()];
    let mut pairs = 0;
    for start in graph.routers() {
        let (mut pending, mut routers) = (vec![start], 0);
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut is_seen[node.index()], true) {
                continue;
            }
            if !graph.is_lan(node) {
                pairs += 2 * routers;
                routers += 1;
            }
            let edges = graph.edges_from(node).iter().chain(graph.edges_into(node));
            let intact = edges.filter(|edge| broken.binary_search(&edge.link.index()).is_err());
            pending.extend(intact.map(|edge| edge.neighbor));
        }
    }
    pairs
}
