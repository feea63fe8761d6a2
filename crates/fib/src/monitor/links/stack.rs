//! Devices that stand on others, and the ports at the bottom whose carrier they depend on.
//!
//! The kernel passes a loss of carrier up such a stack only when it acts on it, which for most
//! ports it does at most once a second for the whole machine.

use std::collections::{BTreeMap, BTreeSet};

use crate::kernel::link::LinkInfo;

pub(super) type Devices = BTreeMap<u32, LinkInfo>;

/// The kernel's own limit. Events that arrive out of step could otherwise describe a circle.
const DEEPEST: usize = 8;

fn is_kind(device: &LinkInfo, kinds: &[&str]) -> bool {
    (device.stacking.kind.as_deref()).is_some_and(|kind| kinds.contains(&kind))
}

/// The device whose carrier this one copies.
fn lower_of(device: &LinkInfo) -> Option<u32> {
    let copies = is_kind(device, &["vlan", "macvlan", "macvtap", "ipvlan", "macsec"]);
    (device.stacking.parent).filter(|_| copies && !device.stacking.is_parent_elsewhere)
}

pub(super) fn bridge_of(device: &LinkInfo) -> Option<u32> {
    let (master, kind) = device.stacking.master.as_ref()?;
    (kind == "bridge").then_some(*master)
}

/// The devices below this one, of which it needs any one.
fn supports<'a>(devices: &'a Devices, device: &LinkInfo) -> Vec<&'a LinkInfo> {
    if is_kind(device, &["bridge"]) {
        let is_port = |port: &&LinkInfo| bridge_of(port) == Some(device.index);
        return devices.values().filter(is_port).collect();
    }
    Vec::from_iter(lower_of(device).and_then(|lower| devices.get(&lower)))
}

pub(super) fn is_up(devices: &Devices, device: &LinkInfo) -> bool {
    is_up_to_depth(devices, device, DEEPEST)
}

fn is_up_to_depth(devices: &Devices, device: &LinkInfo, depth: usize) -> bool {
    let is_supported = || {
        let below = supports(devices, device);
        below.is_empty() || (below.iter()).any(|lower| is_up_to_depth(devices, lower, depth - 1))
    };
    device.running && (depth == 0 || is_supported())
}

/// These devices, and those that stand on them.
pub(super) fn with_all_above(devices: &Devices, mut unvisited: Vec<u32>) -> BTreeSet<u32> {
    let mut found = BTreeSet::new();
    while let Some(index) = unvisited.pop() {
        if found.insert(index) {
            unvisited.extend(devices.get(&index).and_then(bridge_of));
            let uppers = devices
                .values()
                .filter(|upper| lower_of(upper) == Some(index));
            unvisited.extend(uppers.map(|upper| upper.index));
        }
    }
    found
}

/// Whether it can lose carrier, and the kernel may put that off. It is prompt with a bond and its
/// ports, and with any device whose parent or peer has another index.
fn is_slow(device: &LinkInfo) -> bool {
    let stacking = &device.stacking;
    let has_carrier_of_its_own =
        stacking.kind.is_none() || is_kind(device, &["veth", "tun", "bridge", "ipoib"]);
    let is_bonded = |(_, kind): &(u32, String)| matches!(kind.as_str(), "bond" | "team");
    has_carrier_of_its_own
        && !device.loopback
        && stacking.parent.is_none_or(|parent| parent == device.index)
        && !stacking.master.as_ref().is_some_and(is_bonded)
}

/// The slow devices, from this one down, that would each take it down with them.
pub(super) fn slow_ports(devices: &Devices, index: u32) -> Vec<&LinkInfo> {
    let only_support = |device: &&LinkInfo| {
        let mut below = supports(devices, device);
        below.retain(|lower| is_up(devices, lower));
        below.pop().filter(|_| below.is_empty())
    };
    let chain = std::iter::successors(devices.get(&index), only_support).take(DEEPEST);
    chain.filter(|device| is_slow(device)).collect()
}
