//! When to hand a new table to the kernel, so that no packet loops while routers disagree.
//!
//! After a change to one link each router waits for its rank (RFC 6976). Where some router would
//! not wait, the ends of a failed link wait alone (RFC 8333). Anything else goes out at once.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sidestep_lsdb::{AreaGraph, LinkChange};
use sidestep_spf::{LinkId, rank_when_better, rank_when_worse};
use sidestep_wire::AreaId;
use sidestep_wire::repair::LinkName;
use tracing::debug;

use super::AreaView;
use crate::restart::Phase;
use crate::time::earliest;
use crate::{Cause, Router};

/// An area at one moment, and how many of its routers could be reached.
type Snapshot = (Arc<AreaGraph>, usize);

#[derive(Debug, Default)]
pub(crate) struct Order {
    /// The areas as the kernel's table has them.
    published: BTreeMap<AreaId, Snapshot>,
    hold: Option<Hold>,
    /// The link of the last change, or none if there were several, and when its last rank is due.
    under_way: Option<(Vec<LinkName>, Instant)>,
    /// When all others will have followed the last change.
    others_done_at: Option<Instant>,
    /// The area whose rank time those waits were counted in, and that time.
    paced_by: Option<(AreaId, Duration)>,
}

#[derive(Debug)]
struct Hold {
    since: Instant,
    until: Instant,
    latest: BTreeMap<AreaId, Snapshot>,
}

impl Order {
    pub(crate) fn is_holding(&self) -> bool {
        self.hold.is_some()
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest([
            self.hold.as_ref().map(|hold| hold.until),
            self.others_done_at,
        ])
    }

    pub(super) fn expire(&mut self, now: Instant) {
        if let Some(hold) = self.hold.take_if(|hold| hold.until <= now) {
            self.published = hold.latest;
        }
        self.others_done_at.take_if(|at| *at <= now);
    }

    /// Ends all waiting, since the times that it was counted in no longer hold.
    pub(super) fn release(&mut self) {
        if let Some(hold) = self.hold.take() {
            self.published = hold.latest;
        }
        (self.under_way, self.others_done_at, self.paced_by) = (None, None, None);
    }

    fn follow_rank_time(&mut self, area: &AreaView) {
        let has_shrunk = |time| area.rank_time().is_some_and(|now| now < time);
        if (self.paced_by).is_some_and(|(id, time)| id == area.id && has_shrunk(time)) {
            self.release();
        }
    }

    /// Takes note of newer repair LSAs on the same graph.
    pub(crate) fn refresh(&mut self, area: &AreaView) {
        self.follow_rank_time(area);
        let latest = self
            .hold
            .as_mut()
            .map_or(&mut self.published, |hold| &mut hold.latest);
        latest
            .entry(area.id)
            .and_modify(|(map, _)| *map = area.map.clone());
    }

    /// Keeps the router from being idle until others have had time to react.
    pub(crate) fn await_others(&mut self, until: Instant) {
        self.others_done_at = self.others_done_at.max(Some(until));
    }

    /// Another change before `until` will not be ordered, so the router is not idle before then.
    fn begin(&mut self, link: Vec<LinkName>, until: Instant) {
        self.under_way = Some((link, until));
        self.await_others(until);
    }

    /// The one link by which these areas differ from those in the kernel. There is no order for a
    /// change that cuts routers off or joins them, and no loop to fear from it.
    fn single_change(&self, latest: &BTreeMap<AreaId, Snapshot>) -> Option<(AreaId, LinkChange)> {
        if !latest.keys().eq(self.published.keys()) {
            return None;
        }
        let pairs = latest.iter().zip(self.published.values());
        let changes = pairs.map(|((&area, new), old)| match new.1 == old.1 {
            true => (area, new.0.change_since(&old.0)),
            false => (area, LinkChange::Several),
        });
        let mut changes = changes.filter(|&(_, change)| change != LinkChange::None);
        changes.next().filter(|_| changes.next().is_none())
    }
}

/// A change to one link, on the graph that ranks are computed from.
struct Event {
    area: AreaId,
    map: Arc<AreaGraph>,
    link: LinkId,
    change: LinkChange,
}

impl Event {
    /// The highest rank of any router. Whichever way the cost moved, that is the longest chain of
    /// routers that send over the link.
    fn last_rank(&self) -> u32 {
        let (near, far) = self.map.graph().ends(self.link);
        let rank = |end| rank_when_worse(self.map.graph(), self.link, end);
        rank(near).max(rank(far)).max(1)
    }
}

impl Router {
    /// Decides how long the table that an SPF run has just found must wait.
    pub(super) fn order_update(&mut self, now: Instant) {
        for area in self.routing.paths.areas.values() {
            self.routing.order.follow_rank_time(area);
        }
        let snapshot = |area: &AreaView| (area.id, (area.map.clone(), area.reachable().count()));
        let latest = self.routing.paths.areas.values().map(snapshot).collect();
        // The two ends of a link report apart, and the wait counts from the first.
        let held_since = self.routing.order.hold.take().map(|hold| hold.since);
        let since = held_since.unwrap_or(now);
        let event = self
            .orderable_event(now, &latest)
            .filter(|event| self.is_alone(now, event));
        let wait = event.as_ref().and_then(|event| self.wait_for(event));

        match event.zip(wait).filter(|&(_, wait)| since + wait > now) {
            Some((event, wait)) => {
                debug!("holding the new routes for {wait:?}");
                let until = since + wait;
                self.routing.order.hold = Some(Hold {
                    since,
                    until,
                    latest,
                });
                if held_since.is_none() {
                    self.fail_hop_reported_by_neighbor(&event);
                }
            }
            None => self.routing.order.published = latest,
        }
    }

    /// Notes an event, and returns whether all routers had finished with the last one. If not,
    /// those that still waited see two changes and go ahead at once, and so must we.
    fn is_alone(&mut self, now: Instant, event: &Event) -> bool {
        let Some(rank_time) = self.rank_time(event.area) else {
            return true;
        };
        let (order, names) = (&mut self.routing.order, event.map.link_names(event.link));
        let until = now + rank_time * event.last_rank();
        order.paced_by = Some((event.area, rank_time));
        if names
            .iter()
            .any(|name| name.router == self.config.router_id)
        {
            order.await_others(until + rank_time);
        }
        let overlaps = order
            .under_way
            .as_ref()
            .is_some_and(|(other, until)| now < *until && other != names);
        match overlaps {
            // Nobody waits for a rank now, and others may have seen all the changes in one SPF run.
            true => order.begin(Vec::new(), now + rank_time),
            false => order.begin(names.to_vec(), until),
        }
        !overlaps
    }

    fn orderable_event(
        &mut self,
        now: Instant,
        latest: &BTreeMap<AreaId, Snapshot>,
    ) -> Option<Event> {
        if !self.config.convergence.ordered_updates || self.phase != Phase::Running {
            return None;
        }
        let order = &mut self.routing.order;
        let (area, change) = order.single_change(latest)?;
        let (snapshots, link) = match change {
            LinkChange::Down(link) | LinkChange::Dearer(link) => (&order.published, link),
            LinkChange::Better(link) => (latest, link),
            LinkChange::None => return None,
            LinkChange::Several => {
                // More of the same event may follow, and others may see it all in one SPF run.
                order.begin(Vec::new(), now + self.config.convergence.rank_time);
                return None;
            }
        };
        let map = snapshots.get(&area)?.0.clone();
        Some(Event {
            area,
            map,
            link,
            change,
        })
    }

    fn rank_time(&self, area: AreaId) -> Option<Duration> {
        self.routing.paths.areas.get(&area)?.rank_time()
    }

    fn wait_for(&self, event: &Event) -> Option<Duration> {
        let (own, link) = (self.config.router_id, event.link);
        let (graph, root) = (event.map.graph(), event.map.node(own)?);
        let failed = matches!(event.change, LinkChange::Down(_));
        // Waiting costs nothing only while backups carry all traffic that meets the failure.
        let covered = |name: &LinkName| {
            let interface = event
                .map
                .router(name.router)
                .and_then(|r| r.interface(name.link_data));
            interface.is_some_and(|interface| !interface.exposed)
        };
        // When a port of a LAN fails, the LAN's other routers see nothing, and so repair nothing.
        let ends = event.map.link_names(link);
        if failed && ends.len() < 2 {
            return None;
        }
        let Some(rank_time) = self.rank_time(event.area) else {
            let ours = event.map.link_name(link, own)?;
            return (failed && covered(&ours)).then_some(self.config.convergence.local_delay);
        };
        let rank = match event.change {
            LinkChange::Better(_) => rank_when_better(graph, link, root),
            _ if failed && !ends.iter().all(covered) => return None,
            _ => rank_when_worse(graph, link, root),
        };
        Some(rank_time * rank)
    }

    /// The far end may notice a failure first. We must not go on using the link while we wait.
    fn fail_hop_reported_by_neighbor(&mut self, event: &Event) {
        let own = self.config.router_id;
        if let LinkChange::Down(link) = event.change
            && let Some(ours) = event.map.link_name(link, own)
            && let Some(interface) = self.interface_of(event.area, ours)
            && let Some(theirs) = interface.far_end(&event.map, ours)
            && let Some(gateway) = interface.address_of(theirs.router, Some(theirs.link_data))
            // We may have noticed too, a moment before our LSA says so.
            && interface.neighbors.contains_key(&gateway)
        {
            self.fail_hop(interface.attachment.index, gateway, Cause::Withdrawn);
        }
    }
}
