//! Joining a detour into a path, and the forwarding entries that this takes.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use sidestep_spf::{Graph, LinkId, NodeId};

use super::Fallback;
use crate::paths::Path;

/// What one router does with the path's traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    /// The router.
    pub router: NodeId,
    /// The link that it sends on, or `None` at the destination, which delivers.
    pub link: Option<LinkId>,
}

/// A new path, and the work of installing it.
///
/// As in the paper, every router of the replaced stretch loses its entry and every router of the
/// detour gets one, ends included, even where the two entries are the same.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restoration {
    /// The new path.
    pub path: Path,
    /// The entries to remove, in the order of the old path.
    pub removed: Vec<Entry>,
    /// The entries to add, in the order of the new path.
    pub added: Vec<Entry>,
    /// Why the whole path was replaced, if the method meant to replace less.
    pub fallback: Option<Fallback>,
}

impl Restoration {
    /// The entries removed and added.
    pub fn operations(&self) -> usize {
        self.removed.len() + self.added.len()
    }

    /// The operations that are left if no entry is removed only to be added again.
    pub fn changes(&self) -> usize {
        let removed: HashSet<_> = self.removed.iter().collect();
        let unchanged = self.added.iter().filter(|entry| removed.contains(entry));
        self.operations() - 2 * unchanged.count()
    }

    pub(super) fn splice(graph: &Graph, old: &Path, stretch: Range<usize>, detour: &Path) -> Self {
        let (before, after) = (&old.links[..stretch.start], &old.links[stretch.end..]);
        let walk = Path::along(graph, old.nodes[0], [before, &detour.links, after].concat());
        let path = without_loops(graph, &walk);

        let replaced = stretch.start..=stretch.end;
        let outside: HashSet<Entry> = (entries(old).enumerate())
            .filter_map(|(position, entry)| (!replaced.contains(&position)).then_some(entry))
            .collect();
        let (kept, added): (Vec<_>, _) = entries(&path).partition(|entry| outside.contains(entry));
        let kept: HashSet<Entry> = kept.into_iter().collect();
        Self {
            removed: entries(old).filter(|entry| !kept.contains(entry)).collect(),
            added,
            path,
            fallback: None,
        }
    }
}

/// The routers and LANs of a path, with the link that each sends on. A LAN counts like a router.
fn entries(path: &Path) -> impl Iterator<Item = Entry> {
    (path.nodes.iter().enumerate()).map(|(position, &router)| Entry {
        router,
        link: path.links.get(position).copied(),
    })
}

/// Leaves every node by the link that the walk takes at its last visit.
fn without_loops(graph: &Graph, walk: &Path) -> Path {
    let last_visits: HashMap<NodeId, usize> = walk.nodes.iter().copied().zip(0..).collect();
    let mut links = Vec::new();
    let mut position = last_visits[&walk.nodes[0]];
    while let Some(&link) = walk.links.get(position) {
        links.push(link);
        position = last_visits[&walk.nodes[position + 1]];
    }
    Path::along(graph, walk.nodes[0], links)
}
