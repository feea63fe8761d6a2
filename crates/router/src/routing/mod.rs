//! From the database to the forwarding table (RFC 2328 16).
//!
//! An SPF run finds the [`Paths`] inside the AS. Prefixes that are announced from the same places
//! form one class in the [`Table`], and only classes are resolved to next hops. So a run costs the
//! same with ten externals as with a million, and a new external needs no run at all.

mod area;
mod backoff;
mod bystander;
mod defaults;
mod external;
mod forwarding;
mod order;
mod path;
mod paths;
mod summaries;
mod table;
mod transit;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::Instant;

use ipnet::Ipv4Net;
use sidestep_config::Convergence;

pub(crate) use area::{AreaView, policy_of};
pub(crate) use forwarding::{Forwarding, Need, Protection};
pub(crate) use path::{Path, Way, Ways};
pub(crate) use paths::Paths;
use table::{Class, Table};

use crate::time::earliest;
use crate::{NextHop, Router, limits};

#[derive(Debug, Default)]
pub(crate) struct Routing {
    pub(crate) paths: Paths,
    pub(crate) table: Table,
    pub(crate) order: order::Order,
    pub(crate) spf_runs: u64,
    /// The link state IDs under which others have external defaults. Any ID could be one, and an
    /// SPF run must not search all externals for them.
    pub(crate) default_ids: BTreeSet<Ipv4Addr>,
    /// Something has changed that the back-off has yet to hear of.
    invalid: bool,
    backoff: backoff::Backoff,
    lost_link: Option<bystander::LostLink>,
    externals_to_review: BTreeSet<Ipv4Net>,
}

impl Routing {
    /// Asks for an SPF run.
    pub(crate) fn invalidate(&mut self) {
        self.invalid = true;
        self.lost_link = None;
    }

    pub(crate) fn review_external(&mut self, prefix: Ipv4Net) {
        match prefix.prefix_len() {
            // Which defaults count is worked out with the paths.
            0 => self.invalidate(),
            _ => drop(self.externals_to_review.insert(prefix)),
        }
    }

    /// An address or a subnet of the machine has come or gone, in OSPF or not. Containers do that
    /// all day, and it takes an SPF run only where it meets a prefix inside the AS.
    pub(crate) fn review_local(&mut self, prefix: Ipv4Net) {
        let mut covering = std::iter::successors(Some(prefix), Ipv4Net::supernet);
        let paths = &self.paths;
        if covering.any(|p| paths.internal.contains_key(&p) || paths.ranges.contains_key(&p)) {
            self.invalidate();
        }
        self.review_external(prefix);
    }

    /// Forgets every wait, as after a start.
    pub(crate) fn restart_timers(&mut self) {
        self.backoff = backoff::Backoff::default();
        self.order.release();
        self.invalidate();
    }

    pub(crate) fn schedule(&mut self, now: Instant, settings: &Convergence) {
        if std::mem::take(&mut self.invalid) {
            self.backoff.note_event(now, settings);
        }
    }

    pub(crate) fn has_work(&self) -> bool {
        !self.externals_to_review.is_empty()
    }

    /// Whether the table reflects the database.
    pub(crate) fn is_current(&self) -> bool {
        !self.invalid && !self.backoff.is_waiting() && !self.has_work()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.is_current() && self.next_deadline().is_none()
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        earliest([self.backoff.next_deadline(), self.order.next_deadline()])
    }
}

impl Router {
    pub(crate) fn compute_routes(&mut self, now: Instant) {
        self.routing.order.expire(now);
        if self.routing.backoff.take_due(now) && !self.stand_by(now) {
            self.run_spf(now);
        }
        if self.routing.has_work() {
            self.classify_externals();
            self.resolve_classes(|_| false);
        }
    }

    /// Finds the next hops of the new classes, and of those that `outdated` picks.
    pub(crate) fn resolve_classes(&mut self, outdated: fn(&Forwarding) -> bool) {
        let classes = self.routing.table.unresolved(outdated);
        let resolved: Vec<_> = classes
            .map(|(id, class)| (id, self.forward(class)))
            .collect();
        if self.routing.table.resolve(resolved) {
            self.repairs.review();
        }
    }

    fn run_spf(&mut self, now: Instant) {
        self.routing.spf_runs += 1;

        self.forget_withdrawn_defaults();
        let previous = std::mem::take(&mut self.routing.paths);
        self.routing.paths = Paths::new(self, &previous);
        self.repairs.announcers.clear();
        // Ranks count from one moment in all routers, however long a bystander has waited.
        let put_off_at = self
            .routing
            .lost_link
            .take()
            .and_then(|lost| lost.put_off_at);
        self.order_update(put_off_at.unwrap_or(now));
        self.follow_repair_lsas(now);
        self.routing.table.set_internal(self.internal_classes());
        let default = Class::external(self.offers(Ipv4Net::default()));
        self.routing.table.set_external(Ipv4Net::default(), default);
        self.resolve_classes(|_| true);
        self.repairs.review();
        self.follow_outlets();
        self.describe_other_areas();
        self.follow_nssas(now);
        self.follow_transit_areas(now);
    }

    fn internal_classes(&self) -> BTreeMap<Ipv4Net, Class> {
        let paths = &self.routing.paths;
        let ranges = paths
            .ranges
            .keys()
            .map(|&range| (range, Class::Fixed(NextHop::Discard)));
        let routes = paths
            .internal
            .iter()
            .map(|(&prefix, route)| match route.attached {
                true => (prefix, Class::Attached),
                false => (prefix, Class::internal(&route.path.ways)),
            });
        // The kernel's route to a connected subnet may have a higher metric than ours would.
        let yielding = |(prefix, class)| match self.subnets.contains(&prefix) {
            true => (prefix, Class::Attached),
            false => (prefix, class),
        };
        ranges.chain(routes).map(yielding).collect()
    }

    fn classify_externals(&mut self) {
        for _ in 0..limits::WORK_PER_CALL {
            let Some(prefix) = self.routing.externals_to_review.pop_first() else {
                return;
            };
            let offers = self.offers(prefix);
            // A subnet of ours stays direct, though its kernel route may have a high metric.
            let is_ours = self.subnets.contains(&prefix)
                || offers.iter().all(|o| o.boundary == self.config.router_id);
            let class = Class::external(offers).filter(|_| !is_ours);
            self.routing.table.set_external(prefix, class);
        }
    }
}
