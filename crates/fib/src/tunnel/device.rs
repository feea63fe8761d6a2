//! The VXLAN-GPE device that wraps and unwraps every repair, and the not-via addresses on it.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::ops::RangeInclusive;

use super::{TUNNEL_DEVICE, TUNNEL_PORT};
use crate::error::{Context, Error};
use crate::kernel::address::{self, AddressInfo, AddressScope};
use crate::kernel::link::{self, LinkInfo, Setup};
use crate::netlink::{Refusal, Request, Socket};
use crate::sysctl;

/// Above that of jumbo frames: what does not fit is fragmented after wrapping, where DF is clear.
const FIRST_MTU: u32 = 10_000;
/// A wrapped packet must still be an IP packet.
const MTUS: RangeInclusive<u32> = 576..=65_000;

#[derive(Debug)]
pub(super) struct Device {
    index: Option<u32>,
    mtu: u32,
    shared_rp_filter: sysctl::Held,
}

impl Device {
    pub(super) fn open(socket: &mut Socket) -> Result<Self, Error> {
        let mut device = Self {
            index: None,
            mtu: FIRST_MTU,
            shared_rp_filter: sysctl::Held::open("conf/all/rp_filter"),
        };
        device.find(socket)?;
        Ok(device)
    }

    /// Returns whether that is a change.
    pub(super) fn set_mtu(&mut self, mtu: u32) -> bool {
        let mtu = mtu.clamp(*MTUS.start(), *MTUS.end());
        std::mem::replace(&mut self.mtu, mtu) != mtu
    }

    fn setup(&self) -> Setup {
        // No route leads back through the tunnel, so a strict check would drop all that it unwraps.
        // The higher of the device's value and that of `all` counts, and 2 is the loose check.
        let rp_filter = match self.shared_rp_filter.read() {
            Some(0) => 0,
            _ => 2,
        };
        Setup {
            name: TUNNEL_DEVICE.to_owned(),
            mtu: self.mtu,
            forwarding: true,
            rp_filter,
        }
    }

    pub(super) fn index(&self) -> Option<u32> {
        self.index
    }

    /// Tries the index first, to follow a device that someone has renamed.
    fn find(&mut self, socket: &mut Socket) -> Result<Option<LinkInfo>, Error> {
        let questions: Vec<Request> = self
            .index
            .map(link::get)
            .into_iter()
            .chain([link::get_named(TUNNEL_DEVICE)])
            .collect();
        for question in &questions {
            let links = socket
                .query(question, link::parse)
                .trying_to("look for the tunnel device")?;
            if let Some(link) = links
                .into_iter()
                .find(|link| link.gpe_port == Some(TUNNEL_PORT))
            {
                self.index = Some(link.index);
                return Ok(Some(link));
            }
        }
        self.index = None;
        Ok(None)
    }

    /// Makes the device or corrects it, and gives it exactly these addresses.
    pub(super) fn write(
        &mut self,
        socket: &mut Socket,
        addresses: &BTreeSet<IpAddr>,
    ) -> Result<(), Error> {
        let link = match self.find(socket)? {
            Some(link) => link,
            None => self.create(socket)?,
        };
        let setup = self.setup();
        if link.setup.name != setup.name {
            (socket.run(link::rename(link.index, &setup.name)))
                .trying_to(format_args!("give {TUNNEL_DEVICE} its name back"))?;
        }
        if !link.enabled || link.setup != setup {
            let action = format_args!("bring {TUNNEL_DEVICE} up on UDP port {TUNNEL_PORT}");
            socket
                .run(link::set_up(link.index, &setup))
                .trying_to(action)?;
        }
        self.write_addresses(socket, link.index, addresses)
    }

    fn create(&mut self, socket: &mut Socket) -> Result<LinkInfo, Error> {
        let action = format!("create the VXLAN-GPE device {TUNNEL_DEVICE}");
        socket
            .run(link::create_gpe(TUNNEL_DEVICE, TUNNEL_PORT))
            .trying_to(&action)?;
        self.find(socket)?
            .ok_or_else(|| Refusal::new(libc::ENODEV, "it vanished at once").of(action))
    }

    fn write_addresses(
        &self,
        socket: &mut Socket,
        index: u32,
        wanted: &BTreeSet<IpAddr>,
    ) -> Result<(), Error> {
        let mut missing = wanted.clone();
        for found in self.addresses(socket)? {
            let local = found.address.local.into();
            let is_host = found.scope == AddressScope::Host && found.address.prefix_len == 32;
            if !(is_host && missing.remove(&local)) {
                let action = format_args!("remove the not-via address {local}");
                socket
                    .delete(address::delete(index, local))
                    .trying_to(action)?;
            }
        }
        missing.into_iter().try_for_each(|local| {
            socket
                .run(address::add_host(index, local))
                .trying_to(format_args!("add the not-via address {local}"))
        })
    }

    pub(super) fn addresses(&self, socket: &mut Socket) -> Result<Vec<AddressInfo>, Error> {
        if self.index.is_none() {
            return Ok(Vec::new());
        }
        socket
            .query(&address::dump(self.index), address::parse)
            .trying_to("read the not-via addresses")
    }

    pub(super) fn remove(&mut self, socket: &mut Socket) -> Result<(), Error> {
        if let Some(link) = self.find(socket)? {
            socket
                .delete(link::delete(link.index))
                .trying_to(format_args!("delete {TUNNEL_DEVICE}"))?;
            self.index = None;
        }
        Ok(())
    }
}
