//! The repair tunnel: its device, its guard, and the route that ends unknown not-via addresses.

mod device;
mod guard;

use std::collections::BTreeSet;
use std::net::IpAddr;

use self::device::Device;
pub(crate) use self::guard::{GUARD_TABLE, Guard};
use crate::error::{Context, Error};
use crate::kernel::route::Route;
use crate::kernel::rule::NoLookupsFor;
use crate::netlink::{Refusal, Socket};
use crate::settings::Settings;

/// The name of the repair tunnel's device.
pub const TUNNEL_DEVICE: &str = "sidestep0";
/// The UDP port of repair tunnels, which is that of VXLAN-GPE.
pub const TUNNEL_PORT: u16 = 4790;

/// What the tunnel lets in.
#[derive(Debug, Default)]
struct Access {
    addresses: BTreeSet<IpAddr>,
    interfaces: BTreeSet<u32>,
}

#[derive(Debug)]
pub(crate) struct Tunnel {
    device: Device,
    /// Absent where no tunnel is wanted or was found, so that nftables need not exist.
    guard: Option<Guard>,
    /// Absent where no tunnel is wanted.
    pool_route: Option<Route>,
    /// When a wrapped packet needs fragmenting, the kernel looks the inner route up again, by way
    /// of the device, to lower its path MTU. The router's own senders would then be refused
    /// full-size packets that the tunnel can carry. Nothing else looks routes up that way.
    mtu_rule: NoLookupsFor,
    wanted: Access,
    /// What a predecessor let in. Its repairs keep working until we have converged.
    leftover: Option<Access>,
    pending: bool,
    /// The device may be missing or down, so next hops cannot be made on it yet.
    doubtful: bool,
}

impl Tunnel {
    pub(crate) fn open(socket: &mut Socket, settings: &Settings) -> Result<Self, Error> {
        let device = Device::open(socket)?;
        let needs_guard = settings.tunnel || device.index().is_some();
        let mut guard = needs_guard.then(Guard::open).transpose()?;
        let leftover = Access {
            addresses: device
                .addresses(socket)?
                .iter()
                .map(|found| found.address.local.into())
                .collect(),
            interfaces: guard
                .as_mut()
                .map(Guard::read_trusted)
                .transpose()?
                .unwrap_or_default(),
        };
        Ok(Self {
            device,
            guard,
            pool_route: settings
                .tunnel
                .then(|| Route::unreachable(settings.repair_pool.trunc(), settings)),
            mtu_rule: NoLookupsFor {
                device: TUNNEL_DEVICE,
                protocol: settings.protocol,
            },
            wanted: Access::default(),
            leftover: Some(leftover),
            pending: true,
            doubtful: true,
        })
    }

    pub(crate) fn index(&self) -> Option<u32> {
        self.device.index()
    }

    pub(crate) fn pool_route(&self) -> Option<Route> {
        self.pool_route
    }

    /// The port of the socket by which the guard is written.
    pub(crate) fn guard_port(&self) -> Option<u32> {
        self.guard.as_ref().map(Guard::port)
    }

    pub(crate) fn set_mtu(&mut self, mtu: u32) {
        self.pending |= self.device.set_mtu(mtu);
    }

    pub(crate) fn set_addresses(&mut self, addresses: BTreeSet<IpAddr>) {
        self.pending |= self.wanted.addresses != addresses;
        self.wanted.addresses = addresses;
    }

    pub(crate) fn set_interfaces(&mut self, interfaces: BTreeSet<u32>) {
        self.pending |= self.wanted.interfaces != interfaces;
        self.wanted.interfaces = interfaces;
    }

    pub(crate) fn drop_leftovers(&mut self) {
        self.pending |= self.leftover.take().is_some();
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.pending
    }

    pub(crate) fn is_doubtful(&self) -> bool {
        self.doubtful
    }

    pub(crate) fn queue(&mut self) {
        (self.pending, self.doubtful) = (true, true);
    }

    pub(crate) fn audit(&mut self) -> Result<(), Error> {
        self.queue();
        self.guard.as_mut().map_or(Ok(()), Guard::audit)
    }

    /// Changes whatever differs from what is wanted.
    pub(crate) fn write(&mut self, socket: &mut Socket) -> Result<(), Error> {
        (self.pending, self.doubtful) = (false, false);
        let (Some(route), Some(guard)) = (self.pool_route, &mut self.guard) else {
            return if self.leftover.is_some() {
                Ok(())
            } else {
                self.remove(socket)
            };
        };
        let none = Access::default();
        let leftover = self.leftover.as_ref().unwrap_or(&none);
        // The guard comes first, so that the device is never made without it.
        guard.write(route.prefix, &self.wanted.interfaces | &leftover.interfaces)?;
        self.device
            .write(socket, &(&self.wanted.addresses | &leftover.addresses))?;
        socket
            .ensure(route.add())
            .trying_to("add the repair pool's route")?;
        socket
            .ensure(self.mtu_rule.add())
            .or_else(without_rules)
            .trying_to("add the tunnel's routing rule")
    }

    pub(crate) fn remove(&mut self, socket: &mut Socket) -> Result<(), Error> {
        self.device.remove(socket)?;
        socket
            .delete(self.mtu_rule.delete())
            .or_else(without_rules)
            .trying_to("remove the tunnel's routing rule")?;
        if let Some(route) = self.pool_route {
            socket
                .delete(route.delete())
                .trying_to("remove the repair pool's route")?;
        }
        self.guard.as_mut().map_or(Ok(()), Guard::remove)
    }
}

/// Repairs work on a kernel that was built without routing rules, too.
fn without_rules(refusal: Refusal) -> Result<(), Refusal> {
    match refusal.errno {
        libc::EOPNOTSUPP | libc::EAFNOSUPPORT => Ok(()),
        _ => Err(refusal),
    }
}
