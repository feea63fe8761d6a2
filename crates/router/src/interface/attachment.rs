//! How the configuration applies to one of the machine's links.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{self as config, AreaKind, Config, Network, VirtualLink};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, LsType, Options, RouterId};

use crate::addresses::Device;
use crate::{Address, Endpoint, Link};

const DEFAULT_COST: u16 = 10;
/// The links that a virtual link crosses are unknown, and every one of them carries this much.
const VIRTUAL_MTU: u16 = 576;

/// A prefix of an interface that is announced without OSPF being spoken on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stub {
    pub(crate) area: AreaId,
    pub(crate) prefix: Ipv4Net,
    pub(crate) cost: u16,
}

/// All that is fixed about an interface until the link or the configuration changes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Attachment {
    pub(crate) index: u32,
    pub(crate) name: String,
    pub(crate) mtu: u16,
    pub(crate) loopback: bool,
    /// Flap damping is switched on.
    pub(crate) damped: bool,
    /// It is passive only because the machine does not forward what arrives here.
    pub(crate) muted: bool,
    /// The address that OSPF runs on.
    pub(crate) address: Address,
    /// That address has host scope, so other machines may well have it too.
    pub(crate) is_anycast: bool,
    pub(crate) settings: config::Interface,
    pub(crate) area_kind: AreaKind,
    pub(crate) cost: u16,
    /// The other selected addresses.
    pub(crate) secondaries: Vec<Stub>,
    pub(crate) virtual_link: Option<FarEnd>,
}

/// Where a virtual link leads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FarEnd {
    pub(crate) transit: AreaId,
    pub(crate) router: RouterId,
    /// Its address in the transit area, which changes with the path.
    pub(crate) address: Ipv4Addr,
}

impl Attachment {
    /// There is none if the configuration selects no address of the link.
    pub(crate) fn new(config: &Config, device: &Device, muted: bool) -> Option<Self> {
        let (link, selected) = (&device.link, device.selected(config)?);
        // RFC 2328 12.4.1: a loopback is announced as a host, whatever its mask.
        let announced = |address: Address| match link.loopback {
            true => Address::new(address.local.into()),
            false => address,
        };
        let secondaries = selected.others.iter().map(|&(address, settings)| Stub {
            area: settings.area,
            prefix: announced(address).prefix,
            cost: cost(config, settings, link),
        });
        let (address, mut settings) = (announced(selected.first.0), selected.first.1.clone());
        settings.passive |= link.loopback || !selected.can_speak;
        let muted = muted && !settings.passive;
        settings.passive |= muted;
        if settings.network_by_device && device.traits.point_to_point {
            settings.network = Network::PointToPoint;
        }
        Some(Self {
            index: link.index,
            name: link.name.clone(),
            mtu: link.mtu.try_into().unwrap_or(u16::MAX),
            loopback: link.loopback,
            damped: config.convergence.flap_damping,
            muted,
            address,
            is_anycast: !selected.can_speak,
            area_kind: config.area(settings.area).kind,
            cost: cost(config, &settings, link),
            secondaries: secondaries.filter(|s| s.prefix != address.prefix).collect(),
            settings,
            virtual_link: None,
        })
    }

    /// RFC 2328 15: an unnumbered link of the backbone, as yet with no addresses and no cost.
    pub(crate) fn of_virtual_link(index: u32, link: &VirtualLink) -> Self {
        let name = format!("vlink-{}-{}", link.area, link.neighbor);
        let mut settings = config::Interface::new(&name);
        settings.network = Network::PointToPoint;
        settings.hello_interval = link.hello_interval;
        settings.dead_interval = link.dead_interval;
        settings.retransmit_interval = link.retransmit_interval;
        settings.authentication = link.authentication.clone();
        settings.mtu_ignore = true;
        Self {
            index,
            name,
            mtu: VIRTUAL_MTU,
            loopback: false,
            damped: false,
            muted: false,
            is_anycast: false,
            address: Address::new(Ipv4Addr::UNSPECIFIED.into()),
            settings,
            area_kind: AreaKind::Normal,
            cost: u16::MAX,
            secondaries: Vec::new(),
            virtual_link: Some(FarEnd {
                transit: link.area,
                router: link.neighbor,
                address: Ipv4Addr::UNSPECIFIED,
            }),
        }
    }

    /// The area in which this interface has an address.
    pub(crate) fn area_of(&self, address: Ipv4Addr) -> Option<AreaId> {
        let secondary = self
            .secondaries
            .iter()
            .find(|s| s.prefix.contains(&address));
        let primary = (address == self.address.local).then(|| self.area());
        primary.or(secondary.map(|stub| stub.area))
    }

    pub(crate) fn is_virtual(&self) -> bool {
        self.virtual_link.is_some()
    }

    /// Whether the kernel takes an address for a gateway on this link.
    pub(crate) fn reaches(&self, gateway: Ipv4Addr) -> bool {
        let is_host_in = |subnet: Ipv4Net| {
            let reserved = [subnet.network(), subnet.broadcast()].contains(&gateway);
            subnet.contains(&gateway) && (subnet.prefix_len() > 30 || !reserved)
        };
        let others = self.secondaries.iter().map(|stub| stub.prefix);
        !self.loopback && others.chain([self.address.prefix]).any(is_host_in)
    }

    /// Whether adjacencies made under the other attachment hold under this one.
    pub(crate) fn continues(&self, other: &Self) -> bool {
        let identity = |a: &Self| {
            let settings = &a.settings;
            (
                a.address,
                a.area_kind,
                settings.area,
                settings.network,
                settings.passive,
            )
        };
        identity(self) == identity(other)
    }

    pub(crate) fn area(&self) -> AreaId {
        self.settings.area
    }

    pub(crate) fn endpoint(&self) -> Endpoint {
        Endpoint {
            interface: self.index,
            address: self.address.local,
        }
    }

    /// Whether the link has a designated router.
    pub(crate) fn is_lan(&self) -> bool {
        matches!(self.settings.network, Network::Broadcast | Network::Nbma)
    }

    pub(crate) fn has_multicast(&self) -> bool {
        match self.settings.network {
            Network::Broadcast | Network::PointToPoint => true,
            Network::PointToMultipoint => self.settings.neighbors.is_empty(),
            Network::Nbma => false,
        }
    }

    /// Linux has no unnumbered interfaces; by custom they repeat the router's /32.
    pub(crate) fn is_unnumbered(&self) -> bool {
        self.settings.network == Network::PointToPoint
            && self.address.prefix == self.address.local.into()
    }

    pub(crate) fn options(&self) -> Options {
        match self.area_kind {
            AreaKind::Normal => Options::EXTERNAL,
            AreaKind::Stub => Options::NONE,
            AreaKind::Nssa => Options::NSSA,
        }
    }

    /// Where an LSA that crosses this interface is stored, unless its type has no place here.
    pub(crate) fn scope_of(&self, ls_type: LsType) -> Option<Scope> {
        let area = Scope::Area(self.area());
        match ls_type {
            LsType::ROUTER | LsType::NETWORK | LsType::OPAQUE_AREA => Some(area),
            LsType::SUMMARY | LsType::ASBR_SUMMARY => Some(area),
            LsType::NSSA => (self.area_kind == AreaKind::Nssa).then_some(area),
            LsType::EXTERNAL | LsType::OPAQUE_DOMAIN => {
                // RFC 2328 15: they cross the transit area already.
                (self.area_kind == AreaKind::Normal && !self.is_virtual()).then_some(Scope::Domain)
            }
            LsType::OPAQUE_LINK => Some(Scope::Link(self.index)),
            _ => None,
        }
    }
}

fn cost(config: &Config, settings: &config::Interface, link: &Link) -> u16 {
    let by_speed = || {
        let ratio = f64::from(config.reference_bandwidth?) / f64::from(link.speed?.max(1));
        Some(ratio.round().clamp(1.0, f64::from(u16::MAX - 1)) as u16)
    };
    match settings.cost {
        Some(cost) => cost,
        None if link.loopback => 0,
        None => by_speed().unwrap_or(DEFAULT_COST),
    }
}
