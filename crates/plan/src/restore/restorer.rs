//! Which stretch of a path each method replaces, and where it looks for the way round.

use std::ops::Range;

use sidestep_spf::{Edge, Graph, LinkId, NodeId};

use super::{Communities, Restoration};
use crate::paths::Path;
use crate::paths::search::Search;
use crate::paths::tree::Tree;

/// How much of a path is replaced.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Method<'a> {
    /// All of it (Algorithm 1).
    EndToEnd,
    /// The failed link, by a way that stays within its community (Algorithm 2).
    Community(&'a Communities),
    /// The half that holds the failed link (Algorithm 3).
    HalfPath,
    /// The failed link, by any way (Algorithm 4).
    Link,
}

/// Why a method gave up, so that the whole path was replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fallback {
    /// The failed link joins two communities.
    BetweenCommunities,
    /// There is no way round where the method looks.
    NoDetour,
}

/// Why there is no new path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unrestored {
    /// The old one still works.
    #[error("the link is not on the path")]
    NotOnPath,
    /// None is left.
    #[error("the failure disconnects the two routers")]
    Disconnected,
}

/// Restores paths in one network.
pub struct Restorer<'a> {
    graph: &'a Graph,
    search: Search<'a>,
}

impl<'a> Restorer<'a> {
    /// A restorer for this network.
    pub fn new(graph: &'a Graph) -> Self {
        let search = Search::new(graph);
        Self { graph, search }
    }

    /// The path in use before any failure. At a tie it takes the lowest neighbour and link.
    pub fn shortest(&self, from: NodeId, to: NodeId) -> Option<Path> {
        Tree::towards(self.graph, to).path(self.graph, from)
    }

    /// The path that takes the place of `old` when one link fails.
    pub fn restore(
        &mut self,
        old: &Path,
        failed: LinkId,
        method: Method,
    ) -> Result<Restoration, Unrestored> {
        let position = old.links.iter().position(|&link| link == failed);
        let position = position.ok_or(Unrestored::NotOnPath)?;
        self.attempt(old, position, method).or_else(|fallback| {
            let whole = self.attempt(old, position, Method::EndToEnd);
            let mut whole = whole.map_err(|_| Unrestored::Disconnected)?;
            whole.fallback = Some(fallback);
            Ok(whole)
        })
    }

    fn attempt(
        &mut self,
        old: &Path,
        position: usize,
        method: Method,
    ) -> Result<Restoration, Fallback> {
        let stretch = stretch(old.links.len(), position, method);
        let (from, to) = (old.nodes[stretch.start], old.nodes[stretch.end]);
        let is_in_reach = |node| match method {
            Method::Community(communities) => communities.of(node) == communities.of(from),
            _ => true,
        };
        if !is_in_reach(to) {
            return Err(Fallback::BetweenCommunities);
        }
        let usable = |edge: &Edge| edge.link != old.links[position] && is_in_reach(edge.neighbor);
        let detour = self.search.shortest(from, to, usable);
        let detour = detour.ok_or(Fallback::NoDetour)?;
        Ok(Restoration::splice(self.graph, old, stretch, &detour))
    }
}

/// The links to replace, of a path of `hops` whose link at `position` has failed.
fn stretch(hops: usize, position: usize, method: Method) -> Range<usize> {
    // An odd number of links has two middle routers, with one link between them.
    let (first_middle, second_middle) = (hops / 2, hops.div_ceil(2));
    match method {
        Method::EndToEnd => 0..hops,
        Method::Community(_) | Method::Link => position..position + 1,
        Method::HalfPath if position < first_middle => 0..first_middle,
        Method::HalfPath if position < second_middle => 0..second_middle,
        Method::HalfPath => second_middle..hops,
    }
}
