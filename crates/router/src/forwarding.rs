//! Keeping traffic away from where the machine would drop it.
//!
//! What arrives by a port is decided by the neighbours' costs, not ours. So a port that does not
//! forward falls silent. If that would cut the router off, all its ports go on speaking at the
//! maximum cost instead (RFC 6987), and it stays reachable for whoever comes to mend it.

use std::collections::BTreeSet;
use std::time::Instant;

use crate::interface::Interface;
use crate::report::InterfaceState;
use crate::{Endpoint, Router};

#[derive(Debug, Default)]
pub(crate) struct Muting {
    muted: BTreeSet<u32>,
    is_outdated: bool,
}

impl Muting {
    pub(crate) fn is_muted(&self, index: u32) -> bool {
        self.muted.contains(&index)
    }

    /// One setting can change every port, so the verdict waits until all have been reported.
    pub(crate) fn review(&mut self) {
        self.is_outdated = true;
    }
}

impl Router {
    /// The interfaces on which OSPF is to be spoken, whether or not that is possible now.
    pub fn speakers(&self) -> impl Iterator<Item = Endpoint> {
        self.meant_to_speak().map(|i| i.attachment.endpoint())
    }

    fn meant_to_speak(&self) -> impl Iterator<Item = &Interface> {
        (self.real_interfaces()).filter(|i| !i.attachment.settings.passive || i.attachment.muted)
    }

    pub(crate) fn follow_forwarding(&mut self, now: Instant) {
        if !std::mem::take(&mut self.muting.is_outdated) {
            return;
        }
        let drops = |interface: &&Interface| {
            (self.links.get(&interface.attachment.index)).is_some_and(|d| d.traits.drops_transit)
        };
        let (dropping, sound): (Vec<_>, Vec<_>) = self.meant_to_speak().partition(drops);
        let is_stub = !dropping.is_empty() && sound.iter().all(|i| i.state == InterfaceState::Down);
        let muted = dropping.iter().filter(|_| !is_stub);
        let muted = muted.map(|interface| interface.attachment.index).collect();
        let before = std::mem::replace(&mut self.muting.muted, muted);
        for index in &before ^ &self.muting.muted {
            self.attach(now, index);
        }
        for interface in self.interfaces.values_mut() {
            interface.news.changed |= interface.avoidance.not_forwarding != is_stub;
            interface.avoidance.not_forwarding = is_stub;
        }
    }
}
