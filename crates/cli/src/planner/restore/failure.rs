//! One path and one failure.

use std::process::ExitCode;

use anyhow::ensure;
use serde::Serialize;
use sidestep_plan::paths::Path;
use sidestep_plan::restore::{Entry, Fallback, Method, Restoration, Restorer};
use sidestep_spf::{LinkId, NodeId};
use sidestep_topology::FileCost;

use super::{MethodName, communities};
use crate::output::{self, Table};
use crate::planner::names::Names;

pub struct Question {
    pub from: NodeId,
    pub to: NodeId,
    pub failed: [NodeId; 2],
    pub method: MethodName,
}

enum Outcome {
    NeverConnected,
    Unaffected,
    Disconnected,
    Restored(Restoration),
}

#[derive(Serialize)]
struct Report<'a> {
    method: &'static str,
    outcome: &'static str,
    statement: String,
    before: Option<Route<'a>>,
    path: Option<Vec<&'a str>>,
    cost: Option<FileCost>,
    operations: usize,
    changes: usize,
    removed: Vec<EntryReport<'a>>,
    added: Vec<EntryReport<'a>>,
    fell_back: bool,
}

#[derive(Serialize)]
struct Route<'a> {
    path: Vec<&'a str>,
    cost: FileCost,
}

#[derive(Serialize)]
struct EntryReport<'a> {
    router: &'a str,
    /// Null at the destination.
    next_hop: Option<&'a str>,
}

impl Question {
    pub fn answer(&self, names: Names, json: bool) -> anyhow::Result<ExitCode> {
        let links = self.failed_links(names)?;
        let mut restorer = Restorer::new(names.graph);
        let old = restorer.shortest(self.from, self.to);
        let outcome = match &old {
            None => Outcome::NeverConnected,
            // Of parallel links, the one that the path uses is meant.
            Some(old) => match links.iter().find(|link| old.links.contains(link)) {
                None => Outcome::Unaffected,
                Some(&failed) => self.restore(names, &mut restorer, old, failed),
            },
        };
        let report = self.report(names, old.as_ref(), &outcome);
        if json {
            output::json(&report)?;
        } else {
            output::text(report.text())?;
        }
        Ok(output::status(report.path.is_some()))
    }

    fn failed_links(&self, names: Names) -> anyhow::Result<Vec<LinkId>> {
        let [a, b] = self.failed;
        let edges = names.graph.edges_from(a);
        let links = edges.iter().filter(|edge| edge.neighbor == b);
        let links: Vec<LinkId> = links.map(|edge| edge.link).collect();
        let mut neighbours: Vec<_> = edges.iter().map(|edge| names.node(edge.neighbor)).collect();
        neighbours.dedup();
        ensure!(
            !links.is_empty(),
            "--fail: no link joins {0} and {1}; {0} has links to {2}",
            names.node(a),
            names.node(b),
            some_of(&neighbours)
        );
        Ok(links)
    }

    fn restore(
        &self,
        names: Names,
        restorer: &mut Restorer,
        old: &Path,
        failed: LinkId,
    ) -> Outcome {
        let communities;
        let method = match self.method {
            MethodName::EndToEnd => Method::EndToEnd,
            MethodName::HalfPath => Method::HalfPath,
            MethodName::Link => Method::Link,
            MethodName::Community => {
                communities = communities::detect(names.graph);
                Method::Community(&communities)
            }
        };
        let restored = restorer.restore(old, failed, method);
        restored.map_or(Outcome::Disconnected, Outcome::Restored)
    }

    fn report<'a>(&self, names: Names<'a>, old: Option<&Path>, outcome: &Outcome) -> Report<'a> {
        let (word, path, new) = match outcome {
            Outcome::NeverConnected | Outcome::Disconnected => ("disconnected", None, None),
            Outcome::Unaffected => ("unaffected", old, None),
            Outcome::Restored(new) => ("restored", Some(&new.path), Some(new)),
        };
        let entry = |&Entry { router, link }: &Entry| EntryReport {
            router: names.node(router),
            next_hop: link.map(|link| names.node(names.graph.far_end(link, router))),
        };
        Report {
            method: self.method.as_str(),
            outcome: word,
            statement: self.statement(names, outcome),
            before: old.map(|old| Route {
                path: names.nodes(old),
                cost: names.cost(old.cost),
            }),
            path: path.map(|path| names.nodes(path)),
            cost: path.map(|path| names.cost(path.cost)),
            operations: new.map_or(0, Restoration::operations),
            changes: new.map_or(0, Restoration::changes),
            removed: new.iter().flat_map(|new| &new.removed).map(entry).collect(),
            added: new.iter().flat_map(|new| &new.added).map(entry).collect(),
            fell_back: new.is_some_and(|new| new.fallback.is_some()),
        }
    }

    fn statement(&self, names: Names, outcome: &Outcome) -> String {
        let (from, to) = (names.node(self.from), names.node(self.to));
        let link = self.failed.map(|end| names.node(end)).join(" - ");
        let new = match outcome {
            Outcome::NeverConnected => {
                return format!("{from} and {to} are not connected, even before the failure.");
            }
            Outcome::Unaffected => {
                return format!(
                    "{link} is not on the path from {from} to {to}, so nothing changes."
                );
            }
            Outcome::Disconnected => {
                return format!("Losing {link} disconnects {from} from {to}: no path is left.");
            }
            Outcome::Restored(new) => new,
        };
        let how = match new.fallback {
            None => format!("Restored by the {} method", self.method.as_str()),
            Some(Fallback::BetweenCommunities) => {
                format!("{link} joins two communities, so the path is restored end to end")
            }
            Some(_) => format!(
                "The {} method finds no way round {link}, so the path is restored end to end",
                self.method.as_str()
            ),
        };
        let (operations, changes) = (new.operations(), new.changes());
        format!("{how}: {operations} operations, of which {changes} change a next hop.")
    }
}

impl Report<'_> {
    fn text(&self) -> String {
        let mut text = self.statement.replace(char::is_control, "\u{fffd}") + "\n";
        let Some(before) = &self.before else {
            return text;
        };
        let mut paths = Table::new(&["", ">Cost", "Path"]);
        paths.row([
            "before".into(),
            before.cost.to_string(),
            before.path.join(" > "),
        ]);
        if let (Some(cost), Some(path)) = (self.cost, &self.path) {
            paths.row(["after".into(), cost.to_string(), path.join(" > ")]);
        }
        text += &format!("\n{paths}");
        if self.operations > 0 {
            let mut entries = Table::new(&["Entry", "Router", "Next hop"]);
            for (action, list) in [("remove", &self.removed), ("add", &self.added)] {
                for entry in list {
                    entries.row([action, entry.router, entry.next_hop.unwrap_or("(deliver)")]);
                }
            }
            text += &format!("\n{entries}");
        }
        text
    }
}

fn some_of(names: &[&str]) -> String {
    const MOST: usize = 8;
    match names.len() {
        0 => "nothing".into(),
        1..=MOST => names.join(", "),
        count => format!("{} and {} more", names[..MOST].join(", "), count - MOST),
    }
}
