//! Keeping traffic away from where the machine would drop it.
//!
//! What arrives by a port is decided by the neighbours' costs, not ours. So a port that does not
//! forward falls silent. If that would cut the router off, all its ports go on speaking at the
//! maximum cost instead (RFC 6987). It then offers no way out, but stays reachable for whoever
//! comes to mend it.

use std::collections::BTreeSet;
use std::time::Instant;

use crate::interface::Interface;
use crate::{Endpoint, Router};

#[derive(Debug, Default)]
pub(crate) struct Muting {
    muted: BTreeSet<u32>,
    is_stub: bool,
}

impl Muting {
    pub(crate) fn is_muted(&self, index: u32) -> bool {
        self.muted.contains(&index)
    }

    /// Whether no neighbour can send anything through us.
    pub(crate) fn is_stub(&self) -> bool {
        self.is_stub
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

    /// One setting can change every port, so this waits until all have been reported.
    pub(crate) fn follow_forwarding(&mut self, now: Instant) {
        let drops = |interface: &&Interface| {
            (self.links.get(&interface.attachment.index)).is_some_and(|d| d.traits.drops_transit)
        };
        let dropping = Vec::from_iter(self.meant_to_speak().filter(drops));
        let is_stub =
            !dropping.is_empty() && self.meant_to_speak().all(|i| drops(&i) || i.is_alone());
        let muted = dropping.iter().filter(|_| !is_stub);
        let muted = muted.map(|interface| interface.attachment.index).collect();
        let before = std::mem::replace(&mut self.muting.muted, muted);
        for index in &before ^ &self.muting.muted {
            self.attach(now, index);
        }
        if std::mem::replace(&mut self.muting.is_stub, is_stub) != is_stub {
            self.review_redistribution();
        }
        for interface in self.interfaces.values_mut() {
            interface.news.changed |= interface.avoidance.not_forwarding != is_stub;
            interface.avoidance.not_forwarding = is_stub;
        }
    }
}
