//! Pairs and their paths, as a table, CSV or JSON.

use serde::Serialize;
use sidestep_plan::paths::{Answer, Finder, Path, Scope};
use sidestep_spf::NodeId;
use sidestep_topology::FileCost;

use super::bound::Bound;
use super::csv::Csv;
use super::effort::Effort;
use crate::output::{self, Table};
use crate::planner::names::Names;

type Pair = (NodeId, NodeId);

/// JSON is written by hand around the pairs, one to a line, so that it can be streamed.
pub const JSON_START: &str = "{\"paths\": [";

#[derive(Clone, Copy)]
pub enum Form {
    Table,
    Csv { with_paths: bool },
    Json,
}

/// What to print about which pairs.
pub struct Listing<'a> {
    pub names: Names<'a>,
    pub form: Form,
    pub scope: Scope,
    pub bound: Option<Bound>,
}

#[derive(Serialize)]
struct PairJson<'a> {
    from: &'a str,
    to: &'a str,
    cost: Option<FileCost>,
    path: Option<Vec<&'a str>>,
    recovery: Option<PathJson<'a>>,
    #[serde(flatten)]
    guarantee: Option<GuaranteeJson<'a>>,
}

#[derive(Serialize)]
struct GuaranteeJson<'a> {
    worst_case: Option<FileCost>,
    guaranteed: Option<PathJson<'a>>,
}

#[derive(Serialize)]
struct PathJson<'a> {
    cost: FileCost,
    path: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    normal_cost: Option<FileCost>,
}

impl Listing<'_> {
    /// Prints the pairs, or those that break the bound, and counts them.
    pub fn print(
        &self,
        pairs: &[Pair],
        answers: &[Option<Answer>],
        finder: &Finder,
    ) -> anyhow::Result<usize> {
        let promised = |answer: Option<&Answer>| Some(answer?.guaranteed.as_ref()?.0);
        let rows: Vec<_> = (pairs
            .iter()
            .copied()
            .zip(answers.iter().map(Option::as_ref)))
        .filter(|&(_, answer)| self.wants(|| promised(answer)))
        .collect();
        output::text(match self.form {
            Form::Table if rows.is_empty() && self.bound.is_some() => String::new(),
            Form::Table => self.table(&rows).to_string(),
            Form::Csv { with_paths } => {
                let csv = Csv::new(self.names, self.scope, with_paths);
                let mut text = csv.header();
                for &(pair, answer) in &rows {
                    csv.push_answer(&mut text, pair, answer);
                }
                text
            }
            Form::Json => {
                let lines = rows.iter().map(|&(pair, answer)| self.json(pair, answer));
                let lines = lines.collect::<Result<Vec<_>, _>>()?.join(",");
                [JSON_START, &lines, &self.json_end(finder)?].concat()
            }
        })?;
        Ok(rows.len())
    }

    /// Whether a pair is listed, given its guaranteed worst case.
    pub fn wants(&self, promised: impl FnOnce() -> Option<u64>) -> bool {
        self.bound
            .is_none_or(|bound| bound.is_broken_by(promised()))
    }

    /// One pair, on a new line.
    pub fn json(&self, (from, to): Pair, answer: Option<&Answer>) -> serde_json::Result<String> {
        let names = self.names;
        let recovery = |path: &Path| PathJson {
            cost: names.cost(path.cost),
            path: names.nodes(path),
            normal_cost: None,
        };
        let guaranteed = |(worst_case, path): &(u64, Path)| PathJson {
            cost: names.cost(*worst_case),
            path: names.nodes(path),
            normal_cost: Some(names.cost(path.cost)),
        };
        let pair = PairJson {
            from: names.node(from),
            to: names.node(to),
            cost: answer.map(|answer| names.cost(answer.shortest.cost)),
            path: answer.map(|answer| names.nodes(&answer.shortest)),
            recovery: answer.and_then(|answer| answer.recovery.as_ref().map(recovery)),
            guarantee: (self.scope == Scope::Guarantee).then(|| GuaranteeJson {
                worst_case: answer.and_then(|answer| Some(names.cost(answer.worst_case?))),
                guaranteed: answer.and_then(|answer| answer.guaranteed.as_ref().map(guaranteed)),
            }),
        };
        Ok(format!("\n  {}", serde_json::to_string(&pair)?))
    }

    pub fn json_end(&self, finder: &Finder) -> serde_json::Result<String> {
        Ok(match Effort::of(self.names, finder) {
            // The effort is an object of one key, which joins ours.
            Some(effort) => format!("\n], {}\n", &serde_json::to_string(&effort)?[1..]),
            None => "\n]}\n".into(),
        })
    }

    fn table(&self, rows: &[(Pair, Option<&Answer>)]) -> Table {
        let has_worst_case = self.scope == Scope::Guarantee;
        let mut headings = vec!["From", "To", "Kind", ">Cost", ">Worst case", "Path"];
        headings.retain(|&heading| has_worst_case || heading != ">Worst case");
        let mut table = Table::new(&headings);
        for &((from, to), answer) in rows {
            let mut ends = [from, to].map(|end| self.names.node(end).to_owned());
            for (kind, [cost, worst_case, path]) in self.lines(answer) {
                let cells = std::mem::take(&mut ends)
                    .into_iter()
                    .chain([kind.into(), cost]);
                table.row(
                    cells
                        .chain(has_worst_case.then_some(worst_case))
                        .chain([path]),
                );
            }
        }
        table
    }

    /// Each kind of path with its cost, its worst case, and its routers or why there is none.
    fn lines(&self, answer: Option<&Answer>) -> Vec<(&'static str, [String; 3])> {
        let names = self.names;
        let cost = |cost| names.cost(cost).to_string();
        let found = |path: &Path, worst_case| [cost(path.cost), worst_case, names.path(path)];
        let none = |why: &str| ["-".into(), String::new(), format!("none: {why}")];
        let Some(answer) = answer else {
            return vec![("shortest", none("the two are not connected"))];
        };
        let worst_case = answer.worst_case.map_or("cut off".into(), cost);
        let mut lines = vec![("shortest", found(&answer.shortest, worst_case))];
        let Some(&first) = answer.shortest.links.first() else {
            return lines;
        };
        let recovery = match &answer.recovery {
            Some(path) => found(path, String::new()),
            None => none(&format!("losing {} disconnects them", names.link(first))),
        };
        lines.push(("recovery", recovery));
        if self.scope == Scope::Guarantee {
            let guaranteed = match &answer.guaranteed {
                Some((worst_case, path)) => found(path, cost(*worst_case)),
                None => none("on every path, some failure disconnects them"),
            };
            lines.push(("guaranteed", guaranteed));
        }
        lines
    }
}
