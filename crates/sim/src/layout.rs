//! The routers of a simulation and the wires between them.

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_config::{Config, Interface, Network};
use sidestep_router::{Address, Link};
use sidestep_wire::AreaId;

/// The index of every router's loopback interface. Its port on wire `w` has index `w + 2`.
pub(crate) const LOOPBACK: u32 = 1;

/// How the ports of a wire are addressed. All but a subnet are for two routers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addressing {
    /// From a /24 of the wire's own.
    Subnet,
    /// They have only their routers' loopback addresses.
    Unnumbered,
    /// Each has a /32 of its own, with the other's as its peer.
    Peer,
    /// Each repeats its router's loopback address, with the other's as its peer.
    LoopbackPeer,
}

/// A further address of a router.
#[derive(Clone, Copy, Debug)]
pub struct Secondary {
    /// The router.
    pub router: usize,
    /// The wire whose port has it, or none for the loopback.
    pub wire: Option<usize>,
    /// The address, in its subnet.
    pub address: Ipv4Net,
}

/// A link or a LAN.
#[derive(Clone, Debug)]
pub struct Wire {
    /// The routers on it.
    pub routers: Vec<usize>,
    /// What addresses its ports have.
    pub addressing: Addressing,
    /// The MTU of all its ports.
    pub mtu: u32,
}

/// A network before it runs.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The routers' names.
    pub names: Vec<String>,
    /// Their configurations, with a table for the loopback and one for each port.
    pub configs: Vec<Config>,
    /// The wires.
    pub wires: Vec<Wire>,
    /// The addresses beyond one for each interface.
    pub secondaries: Vec<Secondary>,
}

impl Layout {
    /// Reads wires such as `a-b` (point-to-point) and `a=b=c` (broadcast). `:5` after one gives its
    /// cost, which is otherwise 1, and `@2` its area. A loopback is in the area of its first wire.
    pub fn parse(text: &str) -> Self {
        let mut layout = Self::default();
        for word in text.split_whitespace() {
            let (word, area) = word.split_once('@').unwrap_or((word, "0"));
            let (word, cost) = word.split_once(':').unwrap_or((word, "1"));
            let area = AreaId(area.parse().expect("an area is a number"));
            let cost = cost.parse().expect("a cost is a number");
            let ports: Vec<_> = (word.split(['-', '=']))
                .map(|name| {
                    (
                        layout
                            .find(name)
                            .unwrap_or_else(|| layout.add_router(name, area)),
                        cost,
                    )
                })
                .collect();
            let network = if word.contains('=') {
                Network::Broadcast
            } else {
                Network::PointToPoint
            };
            layout.add_wire(&ports, network, area);
        }
        layout
    }

    /// A connected network with rings, bridges, ties, asymmetric costs, parallel links and both
    /// link types. With `lans`, some wires join three or four routers.
    pub fn random(seed: u64, routers: usize, lans: bool) -> Self {
        let (mut random, mut layout) = (ChaCha8Rng::seed_from_u64(seed), Self::default());
        let mut members = Vec::new();
        for router in 0..routers {
            layout.add_router(&format!("r{router}"), AreaId::BACKBONE);
            if router > 0 {
                members.push(vec![
                    random.random_range(router.saturating_sub(3)..router),
                    router,
                ]);
            }
        }
        for _ in 0..routers.div_ceil(2) {
            let size = if lans && random.random_ratio(1, 4) {
                random.random_range(3..=4)
            } else {
                2
            };
            members.push(sample(&mut random, routers, size.min(routers)).into_vec());
        }
        for members in members {
            let (cost, symmetric) = (random.random_range(1..=5), random.random_ratio(3, 4));
            let port = |&router| {
                (
                    router,
                    if symmetric {
                        cost
                    } else {
                        random.random_range(1..=9)
                    },
                )
            };
            let ports: Vec<_> = members.iter().map(port).collect();
            let broadcast = ports.len() > 2 || random.random_ratio(1, 3);
            let network = if broadcast {
                Network::Broadcast
            } else {
                Network::PointToPoint
            };
            layout.add_wire(&ports, network, AreaId::BACKBONE);
        }
        layout
    }

    pub(crate) fn add_router(&mut self, name: &str, area: AreaId) -> usize {
        let router = self.names.len();
        let mut config = Config::new(Self::loopback(router).into());
        let mut loopback = Interface::new("lo");
        loopback.area = area;
        config.interfaces.push(loopback);
        self.names.push(name.into());
        self.configs.push(config);
        router
    }

    pub(crate) fn add_wire(&mut self, ports: &[(usize, u16)], network: Network, area: AreaId) {
        for &(router, cost) in ports {
            let mut port = Interface::new(Self::port_name(self.wires.len()));
            (port.network, port.area, port.cost) = (network, area, Some(cost));
            port.hello_interval = Duration::from_secs(1);
            port.dead_interval = Duration::from_secs(4);
            self.configs[router].interfaces.push(port);
        }
        self.wires.push(Wire {
            routers: ports.iter().map(|&(router, _)| router).collect(),
            addressing: Addressing::Subnet,
            mtu: 1500,
        });
    }

    /// Changes every router's configuration.
    pub fn with(mut self, change: impl FnMut(&mut Config)) -> Self {
        self.configs.iter_mut().for_each(change);
        self
    }

    /// Changes the settings of every port.
    pub fn with_ports(self, change: impl Fn(&mut Interface)) -> Self {
        self.with(|config| config.interfaces[1..].iter_mut().for_each(&change))
    }

    /// Changes one router's configuration.
    pub fn at(mut self, name: &str, change: impl FnOnce(&mut Config)) -> Self {
        let router = self.router(name);
        change(&mut self.configs[router]);
        self
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The index of a router.
    pub fn router(&self, name: &str) -> usize {
        self.find(name)
            .unwrap_or_else(|| panic!("no router is named {name}"))
    }

    /// A router's own address, which is also its ID.
    pub fn loopback(router: usize) -> Ipv4Addr {
        Ipv4Addr::from_bits(0x0aff_0001 + router as u32)
    }

    /// The name of the interfaces on a wire.
    pub fn port_name(wire: usize) -> String {
        format!("eth{wire}")
    }

    pub(crate) fn port_index(wire: usize) -> u32 {
        wire as u32 + 2
    }

    pub(crate) fn wire_of(interface: u32) -> usize {
        interface as usize - 2
    }

    /// A router's address on a wire.
    pub fn address(&self, wire: usize, router: usize) -> Ipv4Net {
        let place = self.wires[wire].routers.iter().position(|&on| on == router);
        let host = place.expect("the router is on the wire") as u32 + 1;
        let own = Self::subnet(wire).addr().to_bits() + host;
        match self.wires[wire].addressing {
            Addressing::Subnet => Ipv4Net::new_assert(own.into(), 24),
            Addressing::Peer => Ipv4Addr::from(own).into(),
            Addressing::Unnumbered | Addressing::LoopbackPeer => Self::loopback(router).into(),
        }
    }

    /// The addresses that are set aside for a wire.
    pub fn subnet(wire: usize) -> Ipv4Net {
        Ipv4Net::new_assert((0x0a00_0000 + ((wire as u32) << 8)).into(), 24)
    }

    /// The addresses of a router's port, or with no wire of its loopback; the primary first.
    pub(crate) fn addresses(&self, wire: Option<usize>, router: usize) -> Vec<Address> {
        let own = wire.map_or(Self::loopback(router).into(), |w| self.address(w, router));
        let mut primary = Address::new(own);
        if let Some(wire) = wire
            && let Addressing::Peer | Addressing::LoopbackPeer = self.wires[wire].addressing
        {
            let peer = self.wires[wire].routers.iter().find(|&&on| on != router);
            primary.prefix = self.address(wire, *peer.expect("the wire has two ends"));
        }
        let further = (self.secondaries.iter()).filter(|s| (s.router, s.wire) == (router, wire));
        let further = further.map(|secondary| Address::new(secondary.address));
        std::iter::once(primary).chain(further).collect()
    }

    /// Every address of a router, with the wire that it is on.
    pub(crate) fn all_addresses(&self, router: usize) -> Vec<(Option<usize>, Address)> {
        let places = std::iter::once(None).chain(self.wires_of(router).map(Some));
        let at = |wire| (self.addresses(wire, router).into_iter()).map(move |a| (wire, a));
        places.flat_map(at).collect()
    }

    /// The settings of a router's port, if OSPF runs on it.
    pub(crate) fn settings(&self, wire: usize, router: usize) -> Option<&Interface> {
        let name = Self::port_name(wire);
        (self.configs[router].interfaces.iter()).find(|port| port.name == name)
    }

    pub(crate) fn wires_of(&self, router: usize) -> impl Iterator<Item = usize> {
        (0..self.wires.len()).filter(move |&wire| self.wires[wire].routers.contains(&router))
    }

    pub(crate) fn port(&self, wire: usize, router: usize, up: bool) -> Link {
        Link {
            index: Self::port_index(wire),
            name: Self::port_name(wire),
            up,
            loopback: false,
            mtu: self.wires[wire].mtu,
            speed: None,
            addresses: self.addresses(Some(wire), router),
        }
    }

    pub(crate) fn loopback_link(&self, router: usize) -> Link {
        Link {
            index: LOOPBACK,
            name: "lo".into(),
            up: true,
            loopback: true,
            mtu: 65536,
            speed: None,
            addresses: self.addresses(None, router),
        }
    }
}
