//! What each of the machine's addresses is to OSPF. This is the one place that decides it.
//!
//! | address | speaks | is announced or redistributed |
//! |---|---|---|
//! | in 127.0.0.0/8 | never | never |
//! | of host scope | never | unless it is link-local |
//! | self-assigned, in 169.254.0.0/16 with that mask | if no other can | only while it speaks |
//! | any other | the best by [`Device::sort_best_first`] | yes |

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{self as config, Config};

use crate::{Address, Link, LinkTraits};

/// Every host without a lease has an address in this subnet, on every link (RFC 3927).
const SELF_ASSIGNED: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::new(169, 254, 0, 0), 16);

/// One of the machine's links.
#[derive(Debug)]
pub(crate) struct Device {
    pub(crate) link: Link,
    pub(crate) traits: LinkTraits,
    /// Where it last had an adjacency. The kernel lists an address that comes back last.
    proven: Option<Address>,
}

/// The addresses of a link that the configuration selects, each with its settings.
pub(crate) struct Selected<'a> {
    /// The one that the OSPF interface has.
    pub(crate) first: (Address, &'a config::Interface),
    /// Packets can be sent from it, and so others can be told to send to it.
    pub(crate) can_speak: bool,
    pub(crate) others: Vec<(Address, &'a config::Interface)>,
}

impl Device {
    pub(crate) fn new(link: Link, traits: LinkTraits, previous: Option<&Self>) -> Self {
        Self {
            link,
            traits,
            proven: previous.and_then(|device| device.proven),
        }
    }

    pub(crate) fn note_adjacency(&mut self, on: Address) {
        self.proven = Some(on);
    }

    fn addresses(&self) -> impl Iterator<Item = Address> {
        (self.link.addresses.iter().copied()).filter(|address| !address.local.is_loopback())
    }

    /// The addresses at which packets end here.
    pub(crate) fn own_addresses(&self) -> impl Iterator<Item = Ipv4Addr> {
        self.addresses().map(|address| address.local)
    }

    /// Those of them that can name this machine to routers further away.
    pub(crate) fn source_addresses(&self) -> impl Iterator<Item = Ipv4Addr> {
        (self.own_addresses()).filter(|address| !self.traits.host_scope.contains(address))
    }

    /// What the kernel reaches by this link without a router, in OSPF or not.
    pub(crate) fn subnets(&self) -> impl Iterator<Item = Ipv4Net> {
        let prefixes = self.addresses().map(|address| address.prefix);
        prefixes.filter(|prefix| self.link.up && prefix.prefix_len() > 0)
    }

    /// The subnets that `source = "connected"` redistributes.
    pub(crate) fn subnets_outside(&self, config: &Config) -> impl Iterator<Item = Ipv4Net> {
        let is_outside = |address: &Address| {
            self.link.up
                && !self.is_private(*address)
                && config.interface(&self.link.name, address.local).is_none()
        };
        (self.addresses().filter(is_outside)).map(|address| address.prefix)
    }

    pub(crate) fn selected<'a>(&self, config: &'a Config) -> Option<Selected<'a>> {
        let with_settings = |a: Address| Some((a, config.interface(&self.link.name, a.local)?));
        let mut all = Vec::from_iter(self.addresses().filter_map(with_settings));
        self.sort_best_first(&mut all);
        let best = all.first().map(|&(address, _)| address);
        all.retain(|&(address, settings)| {
            let speaks = Some(address) == best && !settings.passive && !self.link.loopback;
            !self.is_private(address)
                || (speaks && !self.traits.host_scope.contains(&address.local))
        });
        let (&first, others) = all.split_first()?;
        Some(Selected {
            can_speak: !self.traits.host_scope.contains(&first.0.local),
            first,
            others: others.to_vec(),
        })
    }

    /// Whether it means nothing beyond its link, and many machines have the same.
    fn is_private(&self, address: Address) -> bool {
        let is_node_local =
            address.local.is_link_local() && self.traits.host_scope.contains(&address.local);
        is_node_local || address.prefix == SELF_ASSIGNED
    }

    /// The sort is stable, so among equals the kernel's order decides.
    fn sort_best_first(&self, all: &mut [(Address, &config::Interface)]) {
        let active =
            || (all.iter()).filter(|(_, settings)| !settings.passive && !self.link.loopback);
        // A lone /32 is then a service's, and does not make the link unnumbered.
        let has_subnet = active().any(|(address, _)| !reaches_nobody(address));
        // A catch-all table is not enough to make a port speak that another table keeps silent.
        let has_chosen_subnet = active().any(|(_, settings)| settings.subnet.is_some());
        all.sort_by_key(|&(address, settings)| {
            [
                self.traits.host_scope.contains(&address.local),
                has_chosen_subnet && settings.passive,
                address.prefix == SELF_ASSIGNED,
                has_subnet && reaches_nobody(&address),
                self.proven != Some(address),
                self.traits.link_scope.contains(&address.local),
            ]
        });
    }

    /// All that routes depend on, as prefixes.
    fn footprint(&self) -> BTreeSet<(Ipv4Net, bool)> {
        let own = self.own_addresses().map(|address| (address.into(), true));
        own.chain(self.subnets().map(|net| (net, false))).collect()
    }
}

fn reaches_nobody(address: &Address) -> bool {
    address.prefix == address.local.into()
}

/// The own addresses and connected subnets that come or go when a link changes.
pub(crate) fn changed_prefixes(old: Option<&Device>, new: Option<&Device>) -> Vec<Ipv4Net> {
    let [old, new] = [old, new].map(|device| device.map(Device::footprint).unwrap_or_default());
    (old.symmetric_difference(&new).map(|&(prefix, _)| prefix)).collect()
}
