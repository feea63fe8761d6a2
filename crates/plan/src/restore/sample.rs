//! The failures on which the methods are compared: a seeded sample for each length of path.

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_spf::{Graph, LinkId, NodeId};

use crate::Workers;
use crate::paths::Path;
use crate::paths::tree::Tree;

const DESTINATIONS: usize = 1000;
const MOST_FAILURES: usize = 5000;
const FEWEST_FAILURES: usize = 20;
/// Roughly the links that one method's searches may visit in all.
const EFFORT: usize = 100_000_000;

/// The paths that have one number of hops.
#[derive(Default)]
pub(super) struct Class {
    /// How many there are.
    pub(super) pairs: usize,
    /// Some of them, each with the links to fail on it.
    pub(super) cases: Vec<(Path, Vec<LinkId>)>,
}

pub(super) struct Sample {
    /// By number of hops.
    pub(super) classes: Vec<Class>,
    /// Whether it holds every link of every path.
    pub(super) is_complete: bool,
}

impl Sample {
    pub(super) fn draw(graph: &Graph, workers: Workers) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let destinations = graph.routers().choose_multiple(&mut random, DESTINATIONS);
        let mut classes = count_paths(graph, &destinations, workers);
        let affordable = EFFORT / (graph.link_count() * classes.len()).max(1);
        let quota = affordable.clamp(FEWEST_FAILURES, MOST_FAILURES);
        let mut is_complete = destinations.len() == graph.routers().count();
        for (hops, class) in classes.iter().enumerate() {
            is_complete &= class.pairs * hops <= quota;
        }

        // Knuth's selection sampling: take each path with the odds of those wanted to those left.
        let mut left: Vec<usize> = classes.iter().map(|class| class.pairs).collect();
        for (done, &to) in destinations.iter().enumerate() {
            let tree = Tree::towards(graph, to);
            for (from, hops) in sources(graph, &tree) {
                let class = &mut classes[hops];
                if random.random_range(0..left[hops]) < quota - class.cases.len()
                    && let Some(path) = tree.path(graph, from)
                {
                    let each = (quota / class.pairs).max(1);
                    let failed = path.links.choose_multiple(&mut random, each);
                    let failed = failed.copied().collect();
                    class.cases.push((path, failed));
                }
                left[hops] -= 1;
            }
            workers.report("choosing failures", done + 1, destinations.len());
        }
        Self {
            classes,
            is_complete,
        }
    }
}

fn count_paths(graph: &Graph, destinations: &[NodeId], workers: Workers) -> Vec<Class> {
    let counts = workers.map("measuring paths", destinations, |&to| {
        let mut counts = Vec::new();
        for (_, hops) in sources(graph, &Tree::towards(graph, to)) {
            counts.resize(counts.len().max(hops + 1), 0);
            counts[hops] += 1;
        }
        counts
    });
    let mut classes = Vec::new();
    classes.resize_with(
        counts.iter().map(Vec::len).max().unwrap_or(0),
        Class::default,
    );
    for (hops, count) in counts.iter().flat_map(|counts| counts.iter().enumerate()) {
        classes[hops].pairs += count;
    }
    classes
}

/// The other routers that reach the tree's root, with the hops of their paths.
fn sources(graph: &Graph, tree: &Tree) -> impl Iterator<Item = (NodeId, usize)> {
    let mut hops = vec![0; graph.node_count()];
    tree.order[1..].iter().filter_map(move |&node| {
        hops[node.index()] = hops[tree.steps[node.index()].next.index()] + 1;
        (!graph.is_lan(node)).then_some((node, hops[node.index()]))
    })
}
