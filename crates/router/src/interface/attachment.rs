//! How the configuration applies to one of the machine's links.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{self as config, AreaKind, Config, Network};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, LsType, Options};

use crate::{Address, Endpoint, Link};

const DEFAULT_COST: u16 = 10;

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
    /// The first address that the configuration selects, which OSPF runs on.
    pub(crate) address: Address,
    pub(crate) settings: config::Interface,
    pub(crate) area_kind: AreaKind,
    pub(crate) cost: u16,
    /// The other selected addresses.
    pub(crate) secondaries: Vec<Stub>,
}

impl Attachment {
    /// There is none if the configuration selects no address of the link.
    pub(crate) fn new(config: &Config, link: &Link) -> Option<Self> {
        let mut selected = link.addresses.iter().filter_map(|&address| {
            let settings = config.interface(&link.name, address.local)?;
            // RFC 2328 12.4.1: a loopback is announced as a host, whatever its mask.
            let host = Address::new(address.local.into());
            Some((if link.loopback { host } else { address }, settings))
        });
        let (address, settings) = selected.next()?;
        let secondaries = selected.map(|(address, settings)| Stub {
            area: settings.area,
            prefix: address.prefix,
            cost: cost(config, settings, link),
        });
        let mut settings = settings.clone();
        settings.passive |= link.loopback;
        Some(Self {
            index: link.index,
            name: link.name.clone(),
            mtu: link.mtu.try_into().unwrap_or(u16::MAX),
            loopback: link.loopback,
            damped: config.convergence.flap_damping,
            address,
            area_kind: config.area(settings.area).kind,
            cost: cost(config, &settings, link),
            secondaries: secondaries.filter(|s| s.prefix != address.prefix).collect(),
            settings,
        })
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

    /// What tells this interface's links from our others in the router-LSA (RFC 2328 12.4.1).
    pub(crate) fn link_data(&self) -> Ipv4Addr {
        if self.is_unnumbered() {
            self.index.into()
        } else {
            self.address.local
        }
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
                (self.area_kind == AreaKind::Normal).then_some(Scope::Domain)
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
