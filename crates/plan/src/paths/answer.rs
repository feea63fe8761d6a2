//! Questions about given pairs.

use sidestep_spf::NodeId;

use super::index::Index;
use super::{Destination, Finder, Method, Path};
use crate::Workers;

/// How much to find out about each pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The shortest path and its recovery path, which the index answers from two labels.
    Recovery,
    /// Guarantees too. These do not compose from labels, so they take a pass per destination.
    Guarantee,
}

/// The paths between two nodes that are connected.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// A shortest path.
    pub shortest: Path,
    /// The shortest path that is left when the first link of `shortest` fails.
    pub recovery: Option<Path>,
    /// The worst case of `shortest`. `None` also in [`Scope::Recovery`].
    pub worst_case: Option<u64>,
    /// The least worst case, and a path that has it. `None` also in [`Scope::Recovery`].
    pub guaranteed: Option<(u64, Path)>,
}

impl Destination<'_> {
    /// All the paths from one node, or `None` if it cannot reach the destination.
    pub fn answer(&self, from: NodeId, scope: Scope) -> Option<Answer> {
        let mut answer = Answer {
            shortest: self.shortest(from)?,
            recovery: self.recovery(from),
            worst_case: None,
            guaranteed: None,
        };
        if scope == Scope::Guarantee {
            answer.worst_case = self.worst_case(from);
            answer.guaranteed = self.promised(from);
        }
        Some(answer)
    }

    fn promised(&self, from: NodeId) -> Option<(u64, Path)> {
        Some((self.guarantee(from)?.worst_case, self.guaranteed(from)?))
    }
}

impl Finder<'_> {
    /// The answers for pairs of source and destination, in their order.
    pub fn answer(
        &self,
        pairs: &[(NodeId, NodeId)],
        scope: Scope,
        workers: Workers,
    ) -> Vec<Option<Answer>> {
        let mut numbered: Vec<_> = pairs.iter().copied().enumerate().collect();
        numbered.sort_by_key(|&(_, (_, to))| to);
        let groups: Vec<_> = numbered.chunk_by(|(_, a), (_, b)| a.1 == b.1).collect();
        let answered = workers.map("destinations", &groups, |group| {
            let (_, (_, to)) = group[0];
            self.answer_towards(to, group.iter().map(|&(_, (from, _))| from), scope)
        });
        let mut answers = vec![None; pairs.len()];
        for ((number, _), answer) in numbered.iter().zip(answered.into_iter().flatten()) {
            answers[*number] = answer;
        }
        answers
    }

    fn answer_towards(
        &self,
        to: NodeId,
        sources: impl Iterator<Item = NodeId>,
        scope: Scope,
    ) -> Vec<Option<Answer>> {
        let Some(index) = &self.index else {
            let destination = self.towards(to);
            return sources
                .map(|from| destination.answer(from, scope))
                .collect();
        };
        // A guarantee needs the recovery of every node, which the tree gives soonest.
        let whole = (scope == Scope::Guarantee).then(|| Destination::new(self, Method::Tree, to));
        let answer = |from| look_up(index, from, to, whole.as_ref());
        sources.map(answer).collect()
    }
}

fn look_up(index: &Index, from: NodeId, to: NodeId, whole: Option<&Destination>) -> Option<Answer> {
    let shortest = index.shortest(from, to)?;
    let first = shortest.links.first();
    Some(Answer {
        recovery: first.and_then(|&failed| index.recovery(from, to, failed)),
        worst_case: whole.and_then(|whole| worst_case(whole, &shortest)),
        guaranteed: whole.and_then(|whole| whole.promised(from)),
        shortest,
    })
}

/// The labels may settle a tie differently from the tree, so their path has its own worst case.
/// Recovery costs are the same either way: at a tie, they equal the distance.
fn worst_case(whole: &Destination, shortest: &Path) -> Option<u64> {
    let starts = &shortest.nodes[..shortest.links.len()];
    starts.iter().try_fold(shortest.cost, |worst, &node| {
        let travelled = shortest.cost - whole.cost(node)?;
        Some(worst.max(travelled + whole.recovery_cost(node)?))
    })
}
