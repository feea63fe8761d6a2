//! Helping a neighbour through its graceful restart (RFC 3623 3).

use std::time::{Duration, Instant};

use sidestep_lsdb::{Entry, Scope};
use sidestep_wire::{GraceLsa, LsaKey};
use tracing::info;

use crate::Router;
use crate::interface::Interface;
use crate::report::NeighborState;
use crate::restart::Phase;

/// RFC 3623 2.1: any longer, and the neighbour's LSAs could age out.
const MAX_GRACE_SECONDS: u32 = 1800;

impl Router {
    /// Looks at an LSA that has just been installed; `changed` is false for a refresh.
    pub(crate) fn follow_restarts(
        &mut self,
        now: Instant,
        scope: Scope,
        entry: &Entry,
        changed: bool,
    ) {
        let key = entry.lsa().header().key;
        match scope {
            Scope::Link(index) if key == GraceLsa::key(key.router) => {
                self.follow_grace_lsa(now, index, entry);
            }
            _ if changed && !key.ls_type.is_opaque() => self.stop_helping_in(now, scope, key),
            _ => {}
        }
    }

    fn follow_grace_lsa(&mut self, now: Instant, index: u32, entry: &Entry) -> Option<()> {
        let id = entry.lsa().header().key.router;
        let interface = self.interfaces.get_mut(&index)?;
        let grace = GraceLsa::decode(entry.lsa().body_bytes()).ok()?;
        let neighbor = interface.neighbors.values_mut().find(|n| n.id == id)?;
        let left = grace
            .period
            .min(MAX_GRACE_SECONDS)
            .saturating_sub(entry.age(now).seconds().into());
        if left == 0 {
            let address = neighbor.address;
            interface.stop_helping(now, address, "it has withdrawn its request");
            return None;
        }
        // 3.1: its forwarding table is right only if it has missed no change.
        let in_step = neighbor.state == NeighborState::Full && !neighbor.unacked.holds_change;
        let willing = self.config.restart.helper && self.phase == Phase::Running;
        if neighbor.helped_until.is_some() || (in_step && willing) {
            info!(
                "{}: helping {id} restart, for up to {left} s",
                interface.attachment.name
            );
            neighbor.helped_until = Some(now + Duration::from_secs(left.into()));
            // It may be waiting for us to speak first.
            interface.greet_at_once(now);
        }
        Some(())
    }

    /// 3.2 (3): a router that cannot follow a change must not be relied on.
    fn stop_helping_in(&mut self, now: Instant, scope: Scope, key: LsaKey) {
        for interface in self.interfaces.values_mut() {
            if interface.attachment.scope_of(key.ls_type) == Some(scope) {
                stop_helping_on(interface, now, "the topology has changed");
            }
        }
    }

    pub(crate) fn stop_helping_all(&mut self, now: Instant) {
        for interface in self.interfaces.values_mut() {
            stop_helping_on(interface, now, "helping has been switched off");
        }
    }
}

fn stop_helping_on(interface: &mut Interface, now: Instant, cause: &str) {
    let helped = (interface.neighbors.values()).filter(|n| n.helped_until.is_some());
    for address in Vec::from_iter(helped.map(|neighbor| neighbor.address)) {
        interface.stop_helping(now, address, cause);
    }
}
