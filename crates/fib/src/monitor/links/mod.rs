//! Links and their IPv4 addresses.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use crate::error::{Context, Error};
use crate::kernel::address::{self, Address, AddressInfo};
use crate::kernel::link::{self, LinkInfo};
use crate::netlink::{Reply, Socket, Subscription};
use crate::tunnel::TUNNEL_DEVICE;

/// A network interface.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The kernel's index, which outlasts a change of name.
    pub index: u32,
    /// The name, such as `eth0`.
    pub name: String,
    /// Whether it is enabled and has carrier.
    pub up: bool,
    /// Whether it is the loopback device.
    pub loopback: bool,
    /// The longest IP packet that it carries.
    pub mtu: u32,
    /// How often it has lost carrier.
    pub carrier_losses: u32,
    /// Its IPv4 addresses, the primary one first, without those of host scope.
    pub addresses: Vec<Address>,
}

/// Something that happened to a link.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkEvent {
    /// The link is new or different.
    Changed(Link),
    /// The link with this index has gone.
    Removed(u32),
}

/// Follows every link but the repair tunnel. Call [`read`](Self::read) whenever the file
/// descriptor is readable.
#[derive(Debug)]
pub struct LinkMonitor {
    subscription: Subscription,
    socket: Socket,
    view: View,
    /// Events were lost, and the kernel has not been read in full since.
    stale: bool,
}

impl LinkMonitor {
    /// Reads the present links and starts listening.
    pub fn open() -> Result<Self, Error> {
        let mut monitor = Self {
            subscription: Subscription::open(&[libc::RTNLGRP_LINK, libc::RTNLGRP_IPV4_IFADDR])?,
            socket: Socket::routing()?,
            view: View::default(),
            stale: true,
        };
        monitor.read()?;
        Ok(monitor)
    }

    /// The links as of the last [`read`](Self::read), by index.
    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.view.links.values()
    }

    /// What has happened since the last call, in order. It never blocks. A link that lost carrier
    /// and regained it is reported down and then up, however briefly it was down. After an error,
    /// call it again: nothing is lost.
    pub fn read(&mut self) -> Result<Vec<LinkEvent>, Error> {
        self.stale |= self.subscription.read(|event| self.view.apply(event))?;
        if self.stale {
            self.read_all()?;
            self.stale = false;
        }
        // Events do not say where an address stands in its link's list, so we ask.
        while let Some(&index) = self.view.readdressed.first() {
            let addresses = self.addresses(Some(index))?;
            self.view.set_addresses(index, &addresses);
            self.view.readdressed.remove(&index);
        }
        Ok(mem::take(&mut self.view.events))
    }

    fn addresses(&mut self, index: Option<u32>) -> Result<Vec<AddressInfo>, Error> {
        self.socket
            .query(&address::dump(index), address::parse)
            .trying_to("read addresses")
    }

    fn read_all(&mut self) -> Result<(), Error> {
        let links = self
            .socket
            .query(&link::dump(), link::parse)
            .trying_to("read links")?;
        let addresses = self.addresses(None)?;
        let present: BTreeSet<u32> = links.iter().map(|link| link.index).collect();
        let known: BTreeSet<u32> = self.view.links.keys().copied().collect();
        known
            .difference(&present)
            .for_each(|&index| self.view.remove(index));
        links.into_iter().for_each(|link| self.view.set_link(link));
        present
            .into_iter()
            .for_each(|index| self.view.set_addresses(index, &addresses));
        self.view.readdressed.clear();
        Ok(())
    }
}

impl AsFd for LinkMonitor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.subscription.as_fd()
    }
}

impl AsRawFd for LinkMonitor {
    fn as_raw_fd(&self) -> RawFd {
        self.as_fd().as_raw_fd()
    }
}

/// The links as we know them, and the changes that have yet to be handed out.
#[derive(Debug, Default)]
struct View {
    links: BTreeMap<u32, Link>,
    readdressed: BTreeSet<u32>,
    events: Vec<LinkEvent>,
}

impl View {
    fn apply(&mut self, event: Reply) {
        match event.kind {
            libc::RTM_NEWADDR | libc::RTM_DELADDR => {
                self.readdressed
                    .extend(address::parse(event).map(|found| found.ifindex));
            }
            kind => match (kind, link::parse(event)) {
                (libc::RTM_NEWLINK, Some(link)) => self.set_link(link),
                (libc::RTM_DELLINK, Some(link)) => self.remove(link.index),
                _ => {}
            },
        }
    }

    fn set_link(&mut self, info: LinkInfo) {
        if info.setup.name == TUNNEL_DEVICE {
            return self.remove(info.index);
        }
        let old = self.links.get(&info.index);
        let link = Link {
            index: info.index,
            name: info.setup.name,
            up: info.running,
            loopback: info.loopback,
            mtu: info.setup.mtu,
            carrier_losses: info.carrier_losses,
            addresses: old.map(|old| old.addresses.clone()).unwrap_or_default(),
        };
        // The kernel merges carrier changes that come close together; only the count shows them.
        if old.is_some_and(|old| old.up && link.carrier_losses > old.carrier_losses) {
            self.publish(Link {
                up: false,
                ..link.clone()
            });
        }
        self.publish(link);
    }

    fn set_addresses(&mut self, index: u32, all: &[AddressInfo]) {
        let Some(link) = self.links.get(&index) else {
            return;
        };
        let mut own: Vec<_> = all
            .iter()
            .filter(|found| found.ifindex == index && !found.host_scope)
            .collect();
        own.sort_by_key(|found| found.secondary);
        let addresses = own.iter().map(|found| found.address).collect();
        self.publish(Link {
            addresses,
            ..link.clone()
        });
    }

    fn publish(&mut self, link: Link) {
        if self.links.get(&link.index) != Some(&link) {
            self.links.insert(link.index, link.clone());
            self.events.push(LinkEvent::Changed(link));
        }
    }

    fn remove(&mut self, index: u32) {
        if self.links.remove(&index).is_some() {
            self.events.push(LinkEvent::Removed(index));
        }
    }
}
