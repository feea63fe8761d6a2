//! The router in a few numbers, all cheap to get.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

use crate::Router;
use crate::restart::Phase;
use crate::routing::Protection;

/// The router in a few numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// Its name.
    pub router_id: Ipv4Addr,
    /// Nothing is pending in it.
    pub settled: bool,
    /// It is in a graceful restart.
    pub restarting: bool,
    /// Traffic is still moving after a drain, or after the end of one.
    pub draining: bool,
    /// The neighbours that have yet to acknowledge that drain, by router ID.
    #[serde(default)]
    pub late_neighbors: Vec<Ipv4Addr>,
    /// Neighbours in any state.
    pub neighbors: usize,
    /// Neighbours that are Full.
    pub adjacencies: usize,
    /// LSAs in the database.
    pub lsas: usize,
    /// Routes that lead to another router.
    pub routes: usize,
    /// Those of them that have a backup.
    pub protected_routes: usize,
    /// SPF runs since the start.
    pub spf_runs: u64,
    /// What is wrong with the machine, each with its remedy. The daemon fills this in.
    #[serde(default)]
    pub problems: Vec<String>,
}

impl Router {
    /// The numbers.
    pub fn report_status(&self) -> Status {
        let (mut routes, mut protected_routes) = (0, 0);
        for (forwarding, count) in self.routing.table.classes() {
            if forwarding.group.is_some() && forwarding.protection != Protection::NotSought {
                routes += count;
                if forwarding.has_standby() || forwarding.protection == Protection::EqualCost {
                    protected_routes += count;
                }
            }
        }
        Status {
            router_id: self.config.router_id.into(),
            settled: self.is_settled(),
            restarting: matches!(self.phase, Phase::Restarting { .. }),
            draining: self.drain.is_under_way(),
            late_neighbors: self.late_neighbors().into_iter().map(Into::into).collect(),
            neighbors: self.neighbors().count(),
            adjacencies: self.neighbors().filter(|n| n.counts_as_full()).count(),
            lsas: self.database.size(),
            routes,
            protected_routes,
            spf_runs: self.spf_runs(),
            problems: Vec::new(),
        }
    }

    /// How many times SPF has run.
    pub fn spf_runs(&self) -> u64 {
        self.routing.spf_runs
    }

    /// Whether the forwarding table that has been handed out reflects the database, with no
    /// update pending or held back.
    pub fn is_converged(&self) -> bool {
        self.own.is_idle() && self.routing.is_current() && self.routing.table.is_published()
    }
}
