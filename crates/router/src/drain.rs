//! Moving traffic off a link or the whole router before maintenance (RFC 6987).
//!
//! Costs change one link at a time, since only then can the routers order their updates.

use std::collections::BTreeSet;
use std::time::Instant;

use sidestep_config::Network;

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
        for interface in self.interfaces.values_mut() {
            let asked = self.drain.asks_of(interface);
            let carries_traffic = interface.adjacent().next().is_some();
            if asked != interface.avoidance.drains()
                && (!carries_traffic || std::mem::take(&mut may_move_traffic))
            {
                interface.news.changed |= interface.avoidance.set_drains(asked);
                // We announce the drain after one delay, and the neighbour reads it after another.
                let delay = self.config.convergence.spf_long_delay;
                self.routing.order.await_others(now + 3 * delay);
            }
        }
        // Still set only if the router is idle and has found no step to take.
        self.drain.under_way &= !may_move_traffic;
    }

    /// Takes over the drains of the run before, which its repair LSAs record.
    pub(crate) fn resume_drains(&mut self) {
        for interface in self.interfaces.values_mut() {
            let area = self.routing.paths.areas.get(&interface.attachment.area());
            let Some(before) = area.and_then(|area| area.map.router(self.config.router_id)) else {
                continue;
            };
            self.drain.router |= before.announcement.abilities.drained;
            if before
                .interface(interface.attachment.link_data())
                .is_some_and(|i| i.drained)
            {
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
        let own = self.config.router_id;
        for area in self.routing.paths.areas.values() {
            for edge in area.map.graph().edges_from(area.view.root()) {
                let Some(ours) = area.map.link_name(edge.link, own) else {
                    continue;
                };
                // A port of a LAN has no far end, and nobody else can drain it.
                let theirs = area
                    .map
                    .link_names(edge.link)
                    .iter()
                    .find(|name| name.router != own);
                let announced =
                    theirs.and_then(|name| area.map.router(name.router)?.interface(name.link_data));
                let drained = announced.is_some_and(|interface| interface.drained);
                let interface = self.interfaces.values_mut().find(|interface| {
                    let attachment = &interface.attachment;
                    (attachment.area(), attachment.link_data()) == (area.id, ours.link_data)
                        && attachment.settings.network != Network::PointToMultipoint
                        && interface
                            .adjacent()
                            .any(|neighbor| ours.neighbor.is_none_or(|id| id == neighbor.id))
                });
                if let Some(interface) = interface {
                    interface.news.changed |= interface.avoidance.drained_by_neighbor != drained;
                    interface.avoidance.drained_by_neighbor = drained;
                }
            }
        }
    }
}
