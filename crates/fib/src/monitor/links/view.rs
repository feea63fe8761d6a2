//! The links as we know them, and the changes that have yet to be handed out.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use super::stack::{self, Devices};
use super::{Link, LinkDetails, LinkEvent};
use crate::fitness::{Machine, SharedSettings};
use crate::kernel::address::{AddressInfo, AddressScope};
use crate::kernel::link::LinkInfo;
use crate::tunnel::TUNNEL_DEVICE;

#[derive(Debug, Default)]
pub(super) struct View {
    devices: Devices,
    addresses: BTreeMap<u32, Vec<AddressInfo>>,
    shared: SharedSettings,
    published: BTreeMap<u32, (Link, LinkDetails)>,
    events: Vec<LinkEvent>,
}

impl View {
    pub(super) fn links(&self) -> impl Iterator<Item = &(Link, LinkDetails)> {
        self.published.values()
    }

    pub(super) fn link(&self, index: u32) -> Option<&(Link, LinkDetails)> {
        self.published.get(&index)
    }

    pub(super) fn devices(&self) -> &Devices {
        &self.devices
    }

    pub(super) fn machine(&self) -> Machine<'_> {
        Machine {
            shared: self.shared,
            devices: &self.devices,
            addresses: &self.addresses,
        }
    }

    pub(super) fn take_events(&mut self) -> Vec<LinkEvent> {
        mem::take(&mut self.events)
    }

    pub(super) fn replace_all(&mut self, devices: Vec<LinkInfo>, addresses: &[AddressInfo]) {
        self.shared = SharedSettings::read();
        let present: BTreeSet<u32> = devices.iter().map(|device| device.index).collect();
        let known: BTreeSet<u32> = self.devices.keys().copied().collect();
        (known.difference(&present)).for_each(|&index| self.remove(index));
        (devices.into_iter()).for_each(|device| self.set_device(device));
        (present.into_iter()).for_each(|index| self.set_addresses(index, addresses));
    }

    /// Whether the answer to a question has overtaken this event.
    pub(super) fn is_ahead_of(&self, event: &LinkInfo) -> bool {
        (self.devices.get(&event.index)).is_some_and(|d| d.carrier_losses > event.carrier_losses)
    }

    pub(super) fn set_device(&mut self, device: LinkInfo) {
        let index = device.index;
        if device.setup.name == TUNNEL_DEVICE {
            return self.remove(index);
        }
        let old = self.devices.insert(index, device);
        self.publish(index);
        self.publish_above(index, old);
    }

    pub(super) fn set_addresses(&mut self, index: u32, all: &[AddressInfo]) {
        if self.devices.contains_key(&index) {
            let mut own = Vec::from_iter(all.iter().copied().filter(|a| a.ifindex == index));
            own.sort_by_key(|found| found.secondary);
            self.addresses.insert(index, own);
            self.publish(index);
        }
    }

    pub(super) fn remove(&mut self, index: u32) {
        let old = self.devices.remove(&index);
        self.addresses.remove(&index);
        if self.published.remove(&index).is_some() {
            self.events.push(LinkEvent::Removed(index));
            self.publish_above(index, old);
        }
    }

    /// `old` is the device as it was, which may have been another bridge's port.
    fn publish_above(&mut self, index: u32, old: Option<LinkInfo>) {
        let left = old.as_ref().and_then(stack::bridge_of);
        let lowest = [index].into_iter().chain(left);
        for upper in stack::with_all_above(&self.devices, lowest.collect()) {
            self.publish(upper);
        }
    }

    fn publish(&mut self, index: u32) {
        let Some(device) = self.devices.get(&index) else {
            return;
        };
        let addresses = self.addresses.get(&index).into_iter().flatten();
        let visible = (addresses.clone()).filter(|found| found.scope != AddressScope::Host);
        let link = Link {
            index,
            name: device.setup.name.clone(),
            up: stack::is_up(&self.devices, device),
            loopback: device.loopback,
            mtu: device.setup.mtu,
            carrier_losses: device.carrier_losses,
            addresses: visible.map(|found| found.address).collect(),
        };
        let details = LinkDetails {
            point_to_point: device.point_to_point,
            forwarding: device.setup.forwarding,
            vrf_table: device.stacking.vrf_table,
            addresses: addresses.map(|a| (a.address, a.scope)).collect(),
        };
        let (new, old) = ((link, details), self.published.get(&index));
        if old == Some(&new) {
            return;
        }
        // The kernel merges carrier changes that come close together; only the count shows them.
        let has_bounced =
            |old: &Link| old.up && new.0.up && new.0.carrier_losses > old.carrier_losses;
        if old.is_some_and(|(old, _)| has_bounced(old)) {
            self.events.push(LinkEvent::Changed(Link {
                up: false,
                ..new.0.clone()
            }));
        }
        self.events.push(LinkEvent::Changed(new.0.clone()));
        self.published.insert(index, new);
    }
}
