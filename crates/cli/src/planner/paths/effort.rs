//! What the index and the distributed method report about themselves.

use serde::Serialize;
use sidestep_plan::paths::Finder;

use crate::planner::names::Names;

/// The key of a JSON report that the method adds, with its value.
#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Effort {
    Index {
        hubs_per_label: f64,
        walks_per_label: f64,
        bytes: usize,
        queries: u64,
        searches: u64,
    },
    Rounds {
        total: usize,
        limit: usize,
        distance: usize,
        recovery: usize,
        guarantee: usize,
        messages: u64,
    },
}

impl Effort {
    pub fn of(names: Names, finder: &Finder) -> Option<Self> {
        let nodes = names.graph.node_count();
        let index = finder.index_report().map(|index| Self::Index {
            hubs_per_label: index.hubs as f64 / nodes as f64,
            walks_per_label: index.walks as f64 / nodes as f64,
            bytes: index.bytes,
            queries: index.queries,
            searches: index.searches,
        });
        index.or(finder.rounds().map(|rounds| Self::Rounds {
            total: rounds.total(),
            limit: 3 * nodes,
            distance: rounds.distance,
            recovery: rounds.recovery,
            guarantee: rounds.guarantee,
            messages: rounds.messages,
        }))
    }
}

pub fn tell(names: Names, finder: &Finder) {
    match Effort::of(names, finder) {
        Some(Effort::Index {
            hubs_per_label,
            walks_per_label,
            bytes,
            queries,
            searches,
        }) => eprintln!(
            "index: {hubs_per_label:.1} hubs and {walks_per_label:.1} walks per label, {}; \
             {searches} of {queries} queries ({:.2}%) fell back on a search",
            indicatif::DecimalBytes(bytes as u64),
            100.0 * searches as f64 / queries.max(1) as f64,
        ),
        Some(Effort::Rounds {
            total,
            limit,
            distance,
            recovery,
            guarantee,
            messages,
        }) => eprintln!(
            "distributed: {total} rounds of at most {limit} ({distance} for distances, {recovery} \
             for recoveries, {guarantee} for guarantees), {messages} messages"
        ),
        None => {}
    }
}
