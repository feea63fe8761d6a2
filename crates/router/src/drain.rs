//! Moving traffic off a link or the whole router before maintenance (RFC 6987).
//!
//! Costs change one link at a time, where that lets the routers order their updates.

use std::collections::BTreeSet;
use std::time::Instant;

use sidestep_config::Network;
use sidestep_wire::{LsType, LsaKey, RouterId};

use crate::Router;
use crate::interface::Interface;

/// What to drain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DrainTarget {
    /// All transit traffic. The router's own prefixes stay reachable.
    Router,
    /// The interface with this name, in both directions if its one neighbour is Sidestep too.
    Interface(String),
}

/// OSPF does not run on the interface that was named.
#[derive(Debug, thiserror::Error)]
#[error("OSPF does not run on an interface named {0:?}; `sidestep show interfaces` lists those")]
pub struct UnknownInterface(String);

/// What the operator has asked for.
#[derive(Debug, Default)]
pub(crate) struct Drain {
    pub(crate) router: bool,
    interfaces: BTreeSet<String>,
    under_way: bool,
}

impl Drain {
    pub(crate) fn is_under_way(&self) -> bool {
        self.under_way
    }

    fn asks_of(&self, interface: &Interface) -> (bool, bool) {
        (self.router, self.interfaces.contains(interface.name()))
    }
}

impl Router {
    /// Starts to drain, or to bring traffic back. The status tells when it is done.
    pub fn handle_drain(
        &mut self,
        target: DrainTarget,
        drained: bool,
    ) -> Result<(), UnknownInterface> {
        match target {
            DrainTarget::Router => self.drain.router = drained,
            DrainTarget::Interface(name) => {
                let was_drained = !drained && self.drain.interfaces.remove(&name);
                if !was_drained && !self.interfaces.values().any(|i| i.name() == name) {
                    return Err(UnknownInterface(name));
                }
                self.drain.interfaces.extend(drained.then_some(name));
            }
        }
        self.drain.under_way = true;
        Ok(())
    }

    pub(crate) fn advance_drain(&mut self, now: Instant) {
        let mut may_move_traffic = self.is_idle();
        let mut has_moved_traffic = false;
        for interface in self.interfaces.values_mut() {
            let asked = self.drain.asks_of(interface);
            let is_step = may_move_traffic || interface.is_alone();
            if asked != interface.avoidance.drains() && is_step {
                interface.news.changed |= interface.avoidance.set_drains(asked);
                // We announce the drain after one delay, and the neighbour reads it after another.
                let delay = self.config.convergence.spf_long_delay;
                self.routing.order.await_others(now + 3 * delay);
                has_moved_traffic = true;
                // Where nobody waits for a rank, steps gain nothing, and strict routers drop them.
                let area = self.routing.paths.areas.get(&interface.attachment.area());
                may_move_traffic &=
                    interface.is_alone() || area.is_none_or(|area| area.rank_time().is_none());
            }
        }
        if self.drain.under_way && may_move_traffic && !has_moved_traffic {
            self.drain.under_way = !self.late_neighbors().is_empty();
        }
    }

    /// The neighbours that have yet to acknowledge the costs of a drain that is under way.
    pub(crate) fn late_neighbors(&self) -> BTreeSet<RouterId> {
        let carries_costs = |key: LsaKey| {
            let is_external = matches!(key.ls_type, LsType::EXTERNAL | LsType::NSSA);
            key.router == self.config.router_id && !is_external
        };
        let late = (self.neighbors())
            .filter(|n| self.drain.under_way && n.unacked.keys().any(carries_costs));
        late.map(|neighbor| neighbor.id).collect()
    }

    /// Takes over the drains of the run before, which its repair LSAs record.
    pub(crate) fn resume_drains(&mut self) {
        for interface in self.interfaces.values_mut() {
            let area = self.routing.paths.areas.get(&interface.attachment.area());
            let Some(before) = area.and_then(|area| area.map.router(self.config.router_id)) else {
                continue;
            };
            self.drain.router |= before.announcement.abilities.drained;
            // Release 0.1.0 names a link by its address even where others share that.
            let announced = (before.interface(interface.link_data()))
                .or_else(|| before.interface(interface.address()));
            if announced.is_some_and(|announced| announced.drained) {
                self.drain.interfaces.insert(interface.name().into());
            }
        }
        for interface in self.interfaces.values_mut() {
            let asked = self.drain.asks_of(interface);
            interface.news.changed |= interface.avoidance.set_drains(asked);
        }
    }

    /// Raises our cost on each link that the neighbour drains. One that is down stays as it was,
    /// so that it does not attract traffic on its return.
    pub(crate) fn follow_drained_neighbors(&mut self) {
        let (own, mut verdicts) = (self.config.router_id, Vec::new());
        for area in self.routing.paths.areas.values() {
            for edge in area.map.graph().edges_from(area.view.root()) {
                let is_virtual = area.map.virtual_links().contains(&edge.link);
                if let Some(ours) = area.map.link_name(edge.link, own).filter(|_| !is_virtual)
                    && let Some(interface) = self.interface_of(area.id, ours)
                    && interface.attachment.settings.network != Network::PointToMultipoint
                    && !interface.is_alone()
                {
                    // A port of a LAN has no far end, and nobody else can drain it.
                    let announced = (interface.far_end(&area.map, ours))
                        .and_then(|name| area.map.router(name.router)?.interface(name.link_data));
                    let drained = announced.is_some_and(|interface| interface.drained);
                    verdicts.push((interface.attachment.index, drained));
                }
            }
        }
        for (index, drained) in verdicts {
            self.interfaces.entry(index).and_modify(|interface| {
                interface.news.changed |= interface.avoidance.drained_by_neighbor != drained;
                interface.avoidance.drained_by_neighbor = drained;
            });
        }
    }
}
