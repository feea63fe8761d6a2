//! What the kernel does with a router's changes, and without them.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_router::{Change, Group, GroupId, NextHop};

/// A group, by the run of the router that made it.
type Slot = (u32, GroupId);

#[derive(Debug, Default)]
pub(crate) struct Kernel {
    run: u32,
    groups: BTreeMap<Slot, Group>,
    routes: BTreeMap<Ipv4Net, Slot>,
    pub(crate) repair_addresses: Vec<Ipv4Addr>,
    pub(crate) trusted: Vec<u32>,
    /// How often a route has been added, moved to another group, or removed.
    pub(crate) route_writes: u64,
}

impl Kernel {
    /// A router starts. Returns whether it finds routes.
    pub(crate) fn begin_run(&mut self) -> bool {
        self.run += 1;
        !self.routes.is_empty()
    }

    /// Panics if the router breaks the order that [`Change`] promises.
    pub(crate) fn apply(&mut self, change: Change) {
        let run = self.run;
        match change {
            Change::HopFailed(failure) => self.drop_hops(failure.interface, Some(failure.gateway)),
            Change::SetGroup { id, group, .. } => drop(self.groups.insert((run, id), group)),
            Change::SetRoute(prefix, id) => {
                assert!(
                    self.groups.contains_key(&(run, id)),
                    "{prefix} came before its group"
                );
                self.route_writes +=
                    u64::from(self.routes.insert(prefix, (run, id)) != Some((run, id)));
            }
            Change::RemoveRoute(prefix) => {
                self.route_writes += u64::from(self.routes.remove(&prefix).is_some());
            }
            Change::RemoveGroup(id) => {
                assert!(
                    self.routes.values().all(|&slot| slot != (run, id)),
                    "{id:?} went before its routes"
                );
                self.groups.remove(&(run, id));
            }
            Change::RepairAddresses(addresses) => self.repair_addresses = addresses,
            Change::TrustedInterfaces(interfaces) => self.trusted = interfaces,
            Change::Complete => {
                self.routes.retain(|_, slot| slot.0 == run);
                self.groups.retain(|slot, _| slot.0 == run);
            }
        }
    }

    /// Deletes the hops to one neighbour, or to all on an interface. They do not come back.
    pub(crate) fn drop_hops(&mut self, on: u32, to: Option<Ipv4Addr>) {
        let lost = |hop: &NextHop| matches!(*hop, NextHop::Via { interface, gateway } if interface == on && to.is_none_or(|to| to == gateway));
        for group in self.groups.values_mut() {
            group.primary.retain(|hop| !lost(hop));
            group.standby.take_if(|hop| lost(hop));
        }
    }

    pub(crate) fn route(&self, prefix: Ipv4Net) -> Option<&Group> {
        self.groups.get(self.routes.get(&prefix)?)
    }

    pub(crate) fn prefixes(&self) -> impl Iterator<Item = Ipv4Net> {
        self.routes.keys().copied()
    }

    /// The hops that the route to a prefix uses, of those that `works` lets through.
    pub(crate) fn live_hops(
        &self,
        prefix: Ipv4Net,
        works: impl Fn(&NextHop) -> bool,
    ) -> Vec<NextHop> {
        let Some(group) = self.route(prefix) else {
            return Vec::new();
        };
        let primary: Vec<_> = group.primary.iter().copied().filter(&works).collect();
        match primary.is_empty() {
            true => group.standby.into_iter().filter(&works).collect(),
            false => primary,
        }
    }
}
