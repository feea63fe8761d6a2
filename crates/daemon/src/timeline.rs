//! The course of each recent failure: detected, switched, converged.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::{Instant, SystemTime};

use serde::{Deserialize, Serialize};
use sidestep_router::{Cause, Failure};

use crate::event_loop::Daemon;

const EVENTS_KEPT: usize = 100;

/// The recent failures.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Events {
    /// The oldest first.
    pub events: Vec<Event>,
}

/// The loss of one neighbour.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// When the daemon learnt of it, in RFC 3339's format.
    pub detected: String,
    /// Our interface.
    pub interface: String,
    /// The neighbour's address.
    pub neighbor: Ipv4Addr,
    /// How the loss was noticed.
    pub cause: String,
    /// How many routes used the neighbour and had a backup.
    pub rescued_routes: usize,
    /// From detection until the backups carried the traffic. It is 0 on carrier loss, when the
    /// kernel has switched before the daemon hears of it.
    pub switched_ms: Option<f64>,
    /// From detection until the kernel held the new shortest paths.
    pub converged_ms: Option<f64>,
}

/// An interface's index, and a neighbour's address.
type Hop = (u32, Ipv4Addr);

struct Record {
    hop: Hop,
    detected: Instant,
    event: Event,
}

#[derive(Default)]
pub(crate) struct Timeline {
    records: VecDeque<Record>,
    /// BFD failures that the router has yet to report, with their detection and their switch.
    from_bfd: BTreeMap<Hop, (Instant, Option<Instant>)>,
}

fn millis(from: Instant, to: Instant) -> f64 {
    (to - from).as_micros() as f64 / 1000.0
}

impl Timeline {
    /// BFD tells the kernel thread first, so its times are known before the router's report.
    pub(crate) fn note_bfd_down(&mut self, hop: Hop, detected: Instant, switched: Option<Instant>) {
        self.from_bfd.insert(hop, (detected, switched));
    }

    pub(crate) fn note_switched(&mut self, hop: Hop, at: Instant) {
        if let Some(record) = self.records.iter_mut().rfind(|record| record.hop == hop) {
            record
                .event
                .switched_ms
                .get_or_insert(millis(record.detected, at));
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.records
            .back()
            .is_some_and(|record| record.event.converged_ms.is_none())
    }

    pub(crate) fn note_converged(&mut self, at: Instant) {
        for record in &mut self.records {
            record
                .event
                .converged_ms
                .get_or_insert(millis(record.detected, at));
        }
    }

    pub(crate) fn report(&self) -> Events {
        Events {
            events: self
                .records
                .iter()
                .map(|record| record.event.clone())
                .collect(),
        }
    }
}

impl Daemon {
    pub(crate) fn note_failure(&mut self, failure: &Failure) {
        self.counters.failures += 1;
        self.counters.repairs_activated += u64::from(failure.rescued_routes > 0);

        let (timeline, hop) = (&mut self.timeline, (failure.interface, failure.gateway));

        let (detected, switched) = match (failure.cause, timeline.from_bfd.remove(&hop)) {
            (Cause::Bfd, Some(times)) => times,
            (cause, _) => (
                self.now,
                (cause == Cause::InterfaceDown).then_some(self.now),
            ),
        };
        let link = self
            .links
            .links()
            .find(|link| link.index == failure.interface);
        let event = Event {
            detected: wall_time(detected),
            interface: link.map_or_else(|| format!("if{}", hop.0), |link| link.name.clone()),
            neighbor: failure.gateway,
            cause: failure.cause.to_string(),
            rescued_routes: failure.rescued_routes,
            switched_ms: switched.map(|at| millis(detected, at)),
            converged_ms: None,
        };
        if timeline.records.len() == EVENTS_KEPT {
            timeline.records.pop_front();
        }
        timeline.records.push_back(Record {
            hop,
            detected,
            event,
        });
    }
}

fn wall_time(instant: Instant) -> String {
    let time = SystemTime::now().checked_sub(instant.elapsed());
    // The formatter panics on a clock that has been set before 1970.
    let time = time
        .unwrap_or(SystemTime::UNIX_EPOCH)
        .max(SystemTime::UNIX_EPOCH);
    humantime::format_rfc3339_millis(time).to_string()
}
