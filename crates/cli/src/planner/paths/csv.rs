//! Pairs as lines of CSV. There can be a billion, so names and small costs are formatted once.

use sidestep_plan::paths::{Answer, Destination, Scope};
use sidestep_spf::NodeId;

use crate::planner::names::Names;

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

/// A cell that a spreadsheet shows as it is, and never runs as a formula.
fn text_cell(text: &str) -> String {
    let guard = if would_be_altered(text) { "'" } else { "" };
    // Some locales split at semicolons or tabs, which could start a new cell inside a name.
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// Formulas, and numbers or dates that would come back spelled otherwise: 007, 1.10, 1e5, 3/4.
fn would_be_altered(text: &str) -> bool {
    let trimmed = text.trim_start();
    let is_formula = trimmed.starts_with(['=', '+', '-', '@', '\'']);
    let is_numeric = trimmed.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && (trimmed.chars()).all(|c| c.is_ascii_digit() || ".,eE+-/:%".contains(c));
    let is_plain_number = text.parse::<u32>().is_ok_and(|n| n.to_string() == text);
    let is_address = text.parse::<std::net::Ipv4Addr>().is_ok();
    is_formula || is_numeric && !is_plain_number && !is_address
}

#[cfg(test)]
mod tests {
    use super::text_cell;

    #[test]
    fn names_stay_text_in_a_spreadsheet() {
        for safe in ["Paris", "7018", "10.0.0.1", "3Com"] {
            assert_eq!(text_cell(safe), safe);
        }
        for risky in ["=1+1", "@x", "-a", " +1", "007", "1.10", "1e5", "3/4", "'q"] {
            assert_eq!(text_cell(risky), format!("'{risky}"));
        }
        assert_eq!(text_cell("=A(\"x\",1)"), "\"'=A(\"\"x\"\",1)\"");
    }
}
