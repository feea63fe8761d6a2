//! What is wrong now. Each problem is logged as it arises and as it ends, and not in between.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use sidestep_fib::Problem;
use tracing::{info, warn};

/// What others did to our objects counts as over when they have kept still for this long.
const MEDDLING_LASTS: Duration = Duration::from_secs(5);

/// Who has found a problem, and will say when it has gone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    Start,
    Host,
    OspfSockets,
    BfdPort,
    BfdSockets,
    Carrier,
    KernelRefusals,
    Meddling,
}

#[derive(Default)]
pub(crate) struct Problems {
    by_topic: BTreeMap<Topic, Vec<Problem>>,
    meddled_at: Option<Instant>,
}

impl Problems {
    /// Several topics may have the same problem, which is still one.
    pub(crate) fn all(&self) -> Vec<&Problem> {
        let mut all = Vec::new();
        for problem in self.by_topic.values().flatten() {
            if !all.contains(&problem) {
                all.push(problem);
            }
        }
        all
    }

    /// Replaces all the problems of a topic.
    pub(crate) fn set(&mut self, topic: Topic, problems: impl IntoIterator<Item = Problem>) {
        let problems = Vec::from_iter(problems);
        if self.by_topic.get(&topic).map_or(&[][..], Vec::as_slice) == problems {
            return;
        }
        let before = Vec::from_iter(self.all().into_iter().cloned());
        self.by_topic.insert(topic, problems);
        let after = self.all();
        let remains = |old: &&Problem| after.iter().any(|new| new.cause() == old.cause());
        for gone in before.iter().filter(|old| !remains(old)) {
            info!("no longer a problem: {}", gone.cause());
        }
        for new in after.iter().filter(|new| !before.contains(new)) {
            warn!("{new}");
        }
    }

    pub(crate) fn note_meddling(&mut self, now: Instant, mut problems: Vec<Problem>) {
        if problems.is_empty() {
            return;
        }
        let known = self.by_topic.get(&Topic::Meddling).into_iter().flatten();
        let earlier = Vec::from_iter(known.filter(|old| !problems.contains(old)).cloned());
        problems.extend(earlier);
        self.set(Topic::Meddling, problems);
        self.meddled_at = Some(now);
    }

    pub(crate) fn expire(&mut self, now: Instant) {
        if (self.meddled_at.take_if(|at| now - *at >= MEDDLING_LASTS)).is_some() {
            self.set(Topic::Meddling, None);
        }
    }
}
