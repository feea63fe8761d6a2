//! Links, their IPv4 addresses and their settings.

mod stack;
mod view;

use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use self::view::View;
use super::carrier::Lifeline;
use crate::error::{Context, Error};
use crate::fitness::{self, Problem};
use crate::kernel::address::{self, Address, AddressInfo, AddressScope};
use crate::kernel::link;
use crate::kernel::netconf::{self, RTM_NEWNETCONF, Subject};
use crate::netlink::{Reply, Socket, Subscription};
use crate::settings::Settings;

/// A network interface.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The kernel's index, which outlasts a change of name.
    pub index: u32,
    /// The name, such as `eth0`.
    pub name: String,
    /// Whether it is enabled and has carrier, as have the devices that it stands on.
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

/// What else there is to know of a [`Link`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkDetails {
    /// The device has one peer by its nature, as tun, GRE and WireGuard have.
    pub point_to_point: bool,
    /// The kernel forwards the IPv4 packets that arrive here.
    pub forwarding: bool,
    /// The table of the VRF that it is, or is a port of.
    pub vrf_table: Option<u32>,
    /// All its IPv4 addresses, the secondary ones last.
    pub addresses: Vec<(Address, AddressScope)>,
}

/// Something that happened to a link.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkEvent {
    /// The link is new, or it or its details are different.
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
    unread: Unread,
}

/// What events have shown to be out of date, without saying how it is now.
#[derive(Debug, Default)]
struct Unread {
    everything: bool,
    links: BTreeSet<u32>,
    addresses: BTreeSet<u32>,
}

impl LinkMonitor {
    /// Reads the present links and starts listening.
    pub fn open() -> Result<Self, Error> {
        let groups = [
            libc::RTNLGRP_LINK,
            libc::RTNLGRP_IPV4_IFADDR,
            libc::RTNLGRP_IPV4_NETCONF,
        ];
        let mut monitor = Self {
            subscription: Subscription::open(&groups)?,
            socket: Socket::routing()?,
            view: View::default(),
            unread: Unread::default(),
        };
        monitor.unread.everything = true;
        monitor.read()?;
        Ok(monitor)
    }

    /// The links as of the last [`read`](Self::read), by index.
    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.view.links().map(|(link, _)| link)
    }

    /// One of those links, with its details.
    pub fn link(&self, index: u32) -> Option<&(Link, LinkDetails)> {
        self.view.link(index)
    }

    /// The ports that a link cannot work without, and whose loss the kernel may be slow to act on.
    pub fn lifelines(&self, index: u32) -> Vec<Lifeline> {
        let ports = stack::slow_ports(self.view.devices(), index);
        ports.into_iter().map(Lifeline::new).collect()
    }

    /// What is wrong, as of the last [`read`](Self::read), for a router that speaks from these
    /// addresses on the links with these indexes.
    pub fn problems(&self, settings: &Settings, speakers: &[(u32, Ipv4Addr)]) -> Vec<Problem> {
        fitness::check(settings, self.view.machine(), speakers)
    }

    /// Has the next [`read`](Self::read) ask after a link, whose event the kernel may be holding.
    pub fn doubt(&mut self, index: u32) {
        self.unread.links.insert(index);
    }

    /// What has happened since the last call, in order. It never blocks. A link that lost carrier
    /// and regained it is reported down and then up, however briefly it was down. After an error,
    /// call it again: nothing is lost.
    pub fn read(&mut self) -> Result<Vec<LinkEvent>, Error> {
        let (view, unread) = (&mut self.view, &mut self.unread);
        unread.everything |= self.subscription.read(|event| apply(event, view, unread))?;
        if self.unread.everything {
            let links = self.socket.query(&link::dump(), link::parse);
            let (links, addresses) = (links.trying_to("read links")?, self.addresses(None)?);
            self.view.replace_all(links, &addresses);
            self.unread = Unread::default();
        }
        while let Some(&index) = self.unread.links.first() {
            let found = self.socket.query(&link::get(index), link::parse);
            for device in found.trying_to("read a link")? {
                self.view.set_device(device);
            }
            self.unread.links.remove(&index);
        }
        while let Some(&index) = self.unread.addresses.first() {
            let addresses = self.addresses(Some(index))?;
            self.view.set_addresses(index, &addresses);
            self.unread.addresses.remove(&index);
        }
        Ok(self.view.take_events())
    }

    fn addresses(&mut self, index: Option<u32>) -> Result<Vec<AddressInfo>, Error> {
        self.socket
            .query(&address::dump(index), address::parse)
            .trying_to("read addresses")
    }
}

fn apply(event: Reply, view: &mut View, unread: &mut Unread) {
    match event.kind {
        // The event does not say where an address stands in its link's list.
        libc::RTM_NEWADDR | libc::RTM_DELADDR => {
            (unread.addresses).extend(address::parse(event).map(|found| found.ifindex));
        }
        RTM_NEWNETCONF => match netconf::parse(event) {
            Some(Subject::Machine) => unread.everything = true,
            Some(Subject::Link(index)) if view.link(index).is_some() => {
                unread.links.insert(index);
            }
            // A new link's own event follows, and has its settings.
            _ => {}
        },
        kind => match (kind, link::parse(event)) {
            (libc::RTM_NEWLINK, Some(device)) if view.is_ahead_of(&device) => {}
            (libc::RTM_NEWLINK, Some(device)) => view.set_device(device),
            (libc::RTM_DELLINK, Some(device)) => view.remove(device.index),
            _ => {}
        },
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
