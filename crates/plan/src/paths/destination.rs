//! The shortest, recovery and guaranteed paths to one destination.

use std::cell::{OnceCell, RefCell};
use std::iter::successors;

use sidestep_spf::{LinkId, NodeId};

use super::crossings::Crossings;
use super::general::Subtrees;
use super::guaranteed::{self, Promise};
use super::index::Index;
use super::search::{Found, Search, fails_with};
use super::tree::{Step, Tree};
use super::{Finder, Guarantee, Method, NO_PATH, Path, distributed, finite};

/// Where recovery paths come from.
enum Source<'a> {
    Crossings(Crossings),
    Index(&'a Index<'a>),
    /// A search for each, guided by the tree or, for the naive method, not at all.
    Search(RefCell<Search<'a>>, Option<Subtrees>),
}

/// The paths from every node to one. Each method gives `None` where there is no such path.
///
/// The first call for a recovery cost, a worst case or a guarantee works it out for all nodes.
pub struct Destination<'a> {
    finder: &'a Finder<'a>,
    tree: Tree,
    source: Source<'a>,
    recoveries: OnceCell<Vec<u64>>,
    worst_cases: OnceCell<Vec<u64>>,
    promises: OnceCell<Vec<Promise>>,
}

impl<'a> Destination<'a> {
    pub(super) fn new(finder: &'a Finder<'a>, method: Method, to: NodeId) -> Self {
        let graph = finder.graph;
        let (tree, source) = match (method, &finder.index) {
            (Method::Index, Some(index)) => (index.tree(to), Source::Index(index)),
            (Method::Distributed, _) => {
                let (tree, crossings) =
                    finder.counting_rounds(|rounds| distributed::recover(graph, to, rounds));
                (tree, Source::Crossings(crossings))
            }
            (Method::Tree, _) if finder.is_plain => {
                let tree = Tree::towards(graph, to);
                let crossings = Crossings::find(graph, &tree);
                (tree, Source::Crossings(crossings))
            }
            _ => {
                let tree = Tree::towards(graph, to);
                let subtrees = (method != Method::Naive).then(|| Subtrees::of(&tree));
                (tree, Source::Search(Search::new(graph).into(), subtrees))
            }
        };
        Self {
            finder,
            tree,
            source,
            recoveries: OnceCell::new(),
            worst_cases: OnceCell::new(),
            promises: OnceCell::new(),
        }
    }

    /// The destination itself.
    pub fn node(&self) -> NodeId {
        self.tree.root
    }

    /// The length of the shortest path.
    pub fn cost(&self, from: NodeId) -> Option<u64> {
        self.tree.distance(from)
    }

    /// The shortest path. At a tie it takes the lowest neighbour, and then the lowest link.
    pub fn shortest(&self, from: NodeId) -> Option<Path> {
        self.tree.path(self.finder.graph, from)
    }

    /// The length of the recovery path.
    pub fn recovery_cost(&self, from: NodeId) -> Option<u64> {
        finite(self.recoveries()[from.index()])
    }

    /// The shortest path that is left when the first link of the shortest path fails.
    pub fn recovery(&self, from: NodeId) -> Option<Path> {
        let (graph, failed) = (self.finder.graph, self.tree.step(from)?.link);
        match &self.source {
            Source::Crossings(crossings) => crossings.path(graph, &self.tree, from),
            Source::Index(index) => index.recovery(from, self.node(), failed),
            Source::Search(search, subtrees) => {
                let search = &mut search.borrow_mut();
                let clear = self.search(search, subtrees, from, failed)?.clear;
                let links = search.links_to(clear).into_iter();
                Some(Path::along(
                    graph,
                    from,
                    links.chain(self.tree.links(clear)),
                ))
            }
        }
    }

    /// The worst case of the shortest path: `None` if some failure on it leaves no way on.
    pub fn worst_case(&self, from: NodeId) -> Option<u64> {
        let find = || guaranteed::worst_cases(&self.tree, self.recoveries());
        finite(self.worst_cases.get_or_init(find)[from.index()])
    }

    /// The lengths of the guaranteed path.
    pub fn guarantee(&self, from: NodeId) -> Option<Guarantee> {
        let promise = self.promises()[from.index()];
        let worst_case = finite(promise.worst_case)?;
        let normal = if self.worst_case(from) == Some(worst_case) {
            self.cost(from)?
        } else {
            promise.normal
        };
        Some(Guarantee { worst_case, normal })
    }

    /// The path with the least worst case. That is the shortest path unless another does better.
    pub fn guaranteed(&self, from: NodeId) -> Option<Path> {
        if self.worst_case(from) == Some(self.guarantee(from)?.worst_case) {
            return self.shortest(from);
        }
        let step = |node: NodeId| {
            Some(self.promises()[node.index()].step).filter(|&step| step != Step::NONE)
        };
        let links = successors(step(from), |last| step(last.next)).map(|step| step.link);
        Some(Path::along(self.finder.graph, from, links))
    }

    fn recoveries(&self) -> &[u64] {
        self.recoveries.get_or_init(|| {
            if let Source::Crossings(crossings) = &self.source {
                return crossings.lengths(&self.tree);
            }
            let length = |from| self.one_recovery(from, self.tree.step(from)?.link);
            let nodes = self.finder.graph.nodes();
            nodes.map(|from| length(from).unwrap_or(NO_PATH)).collect()
        })
    }

    fn promises(&self) -> &[Promise] {
        self.promises.get_or_init(|| {
            let (finder, tree, recoveries) = (self.finder, &self.tree, self.recoveries());
            if finder.method == Method::Distributed {
                return finder.counting_rounds(|rounds| {
                    distributed::guarantee_layer(finder.graph, tree, recoveries, rounds)
                });
            }
            guaranteed::promises(finder.graph, tree.root, |from, failed| {
                if tree.steps[from.index()].link == failed {
                    recoveries[from.index()]
                } else if finder.is_plain || finder.graph.risk_groups(failed).is_empty() {
                    // The shortest path is untouched.
                    tree.distances[from.index()]
                } else {
                    self.one_recovery(from, failed).unwrap_or(NO_PATH)
                }
            })
        })
    }

    fn one_recovery(&self, from: NodeId, failed: LinkId) -> Option<u64> {
        match &self.source {
            Source::Search(search, subtrees) => {
                let found = self.search(&mut search.borrow_mut(), subtrees, from, failed);
                found.map(|found| found.length)
            }
            _ => self.recovery(from).map(|path| path.cost),
        }
    }

    fn search(
        &self,
        search: &mut Search,
        subtrees: &Option<Subtrees>,
        from: NodeId,
        failed: LinkId,
    ) -> Option<Found> {
        let graph = self.finder.graph;
        match subtrees {
            Some(subtrees) => subtrees.recover(graph, &self.tree, search, (from, failed)),
            None => {
                let is_down = fails_with(graph, failed);
                search.run(from, &self.node(), |edge| !is_down(edge.link))
            }
        }
    }
}
