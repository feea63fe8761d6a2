//! Moving traffic off a link or the whole router before maintenance (RFC 6987).
//!
//! Costs change one link at a time, since only then can the routers order their updates.

use std::collections::BTreeSet;

use sidestep_config::Network;

use crate::Router;
use crate::interface::Interface;

/// What to drain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DrainTarget {
    /// All transit traffic. The router's own prefixes stay reachable.
    Router,
    /// The interface with this name, in both directions if the neighbour is Sidestep too.
    Interface(String),
}

/// OSPF does not run on the interface that was named.
#[derive(Debug, thiserror::Error)]
#[error("OSPF does not run on an interface named {0:?}; `sidestep show interfaces` lists those")]
pub struct UnknownInterface(String);

/// What the operator has asked for.
#[derive(Debug, Default)]
pub(crate) struct Drain {
    router: bool,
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

    pub(crate) fn advance_drain(&mut self) {
        let mut may_move_traffic = self.is_idle();
        for interface in self.interfaces.values_mut() {
            let asked = self.drain.asks_of(interface);
            let carries_traffic = interface.adjacent().next().is_some();
            let avoidance = &mut interface.avoidance;
            if asked != (avoidance.router_drained, avoidance.drained)
                && (!carries_traffic || std::mem::take(&mut may_move_traffic))
            {
                (avoidance.router_drained, avoidance.drained) = asked;
                interface.news.changed = true;
            }
        }
        // Still set only if the router is idle and has found no step to take.
        self.drain.under_way &= !may_move_traffic;
    }

    /// Raises our cost on each link that the neighbour drains. One that is down stays as it was,
    /// so that it does not attract traffic on its return.
    pub(crate) fn follow_drained_neighbors(&mut self) {
        let own = self.config.router_id;
        for area in self.routing.paths.areas.values() {
            for edge in area.map.graph().edges_from(area.view.root()) {
                let (ours, theirs) = match *area.map.link_names(edge.link) {
                    [a, b] if a.router == own => (a, b),
                    [a, b] => (b, a),
                    _ => continue,
                };
                let announced = area
                    .map
                    .router(theirs.router)
                    .and_then(|r| r.interface(theirs.link_data));
                let drained = announced.is_some_and(|interface| interface.drained);
                let interface = self.interfaces.values_mut().find(|interface| {
                    let attachment = &interface.attachment;
                    (attachment.area(), attachment.link_data()) == (area.id, ours.link_data)
                        && attachment.settings.network != Network::PointToMultipoint
                        && interface
                            .adjacent()
                            .any(|neighbor| neighbor.id == theirs.router)
                });
                if let Some(interface) = interface {
                    interface.news.changed |= interface.avoidance.drained_by_neighbor != drained;
                    interface.avoidance.drained_by_neighbor = drained;
                }
            }
        }
    }
}
