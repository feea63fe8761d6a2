//! Pairs as lines of CSV. There can be a billion, so names and small costs are formatted once.

use sidestep_plan::paths::{Answer, Destination, Scope};
use sidestep_spf::NodeId;

use crate::planner::names::Names;
use crate::spreadsheet::text_cell;

const LENGTHS: [&str; 5] = [
    "cost",
    "recovery",
    "worst_case",
    "guaranteed",
    "guaranteed_normal",
];
const PATHS: [&str; 3] = ["path", "recovery_path", "guaranteed_path"];
const READY_COSTS: u64 = 10_000;

pub struct Csv<'a> {
    names: Names<'a>,
    scope: Scope,
    with_paths: bool,
    cells: Vec<String>,
    costs: Vec<String>,
}

impl<'a> Csv<'a> {
    pub fn new(names: Names<'a>, scope: Scope, with_paths: bool) -> Self {
        Self {
            names,
            scope,
            with_paths,
            cells: (names.graph.nodes().map(|node| text_cell(names.node(node)))).collect(),
            costs: (0..READY_COSTS)
                .map(|cost| names.cost(cost).to_string())
                .collect(),
        }
    }

    pub fn header(&self) -> String {
        let (lengths, paths) = self.columns();
        [&["from", "to"], &LENGTHS[..lengths], &PATHS[..paths]]
            .concat()
            .join(",")
            + "\n"
    }

    /// Adds a pair's line, working out no more than the line holds.
    pub fn push_from(&self, out: &mut String, from: NodeId, to: &Destination) {
        let pair = (from, to.node());
        if self.with_paths {
            return self.push_answer(out, pair, to.answer(from, self.scope).as_ref());
        }
        let mut lengths = [to.cost(from), to.recovery_cost(from), None, None, None];
        if self.scope == Scope::Guarantee {
            let guarantee = to.guarantee(from);
            lengths[2] = to.worst_case(from);
            lengths[3] = guarantee.map(|guarantee| guarantee.worst_case);
            lengths[4] = guarantee.map(|guarantee| guarantee.normal);
        }
        self.push_lengths(out, pair, lengths);
        out.push('\n');
    }

    pub fn push_answer(&self, out: &mut String, pair: (NodeId, NodeId), answer: Option<&Answer>) {
        let guaranteed = answer.and_then(|answer| answer.guaranteed.as_ref());
        let paths = [
            answer.map(|answer| &answer.shortest),
            answer.and_then(|answer| answer.recovery.as_ref()),
            guaranteed.map(|(_, path)| path),
        ];
        let [cost, recovery, normal] = paths.map(|path| path.map(|path| path.cost));
        let worst_case = answer.and_then(|answer| answer.worst_case);
        let promised = guaranteed.map(|&(worst_case, _)| worst_case);
        self.push_lengths(out, pair, [cost, recovery, worst_case, promised, normal]);
        for path in &paths[..self.columns().1] {
            out.push(',');
            out.extend(path.map(|path| text_cell(&self.names.path(path))));
        }
        out.push('\n');
    }

    /// How many of `LENGTHS` and of `PATHS` a line has.
    fn columns(&self) -> (usize, usize) {
        let (lengths, paths) = match self.scope {
            Scope::Recovery => (2, 2),
            Scope::Guarantee => (LENGTHS.len(), PATHS.len()),
        };
        (lengths, if self.with_paths { paths } else { 0 })
    }

    fn push_lengths(&self, out: &mut String, pair: (NodeId, NodeId), lengths: [Option<u64>; 5]) {
        out.push_str(&self.cells[pair.0.index()]);
        out.push(',');
        out.push_str(&self.cells[pair.1.index()]);
        for &length in &lengths[..self.columns().0] {
            out.push(',');
            match length {
                Some(cost @ ..READY_COSTS) => out.push_str(&self.costs[cost as usize]),
                Some(cost) => out.push_str(&self.names.cost(cost).to_string()),
                None => {}
            }
        }
    }
}
