//! Seeded networks of two to five areas, with every kind of area, link and announcement.

use std::fmt::Write;
use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use rand::Rng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_chacha::ChaCha8Rng;
use sidestep_config::{
    Area, AreaKind, Authentication, Config, DefaultRoute, ExternalMetric, Interface, Network,
    Range, Redistribute, Source, Translate, VirtualLink,
};
use sidestep_spf::Protect;
use sidestep_wire::{Algorithm, AreaId, Key, MetricType};

use crate::{Addressing, Layout, Secondary, Sim};

/// The host number of an address that one router of a LAN holds for all, as with VRRP.
pub(super) const SHARED_HOST: u32 = 50;

pub(super) fn layout(random: &mut ChaCha8Rng) -> Layout {
    let mut builder = Builder {
        layout: Layout::default(),
        members: Vec::new(),
        random,
    };
    for area in 0..builder.random.random_range(2..=5) {
        builder.add_area(AreaId(area));
    }
    let Builder { mut layout, .. } = builder;
    for area in (0..layout.configs[0].areas.len() as u32).map(AreaId) {
        choose_ranges(&mut layout, area, random);
    }
    let protect = *[Protect::Link, Protect::Link, Protect::Node]
        .choose(random)
        .expect("a list");
    layout.with(|config| {
        config.protection.protect = protect;
        choose_announcements(config, random);
    })
}

struct Builder<'a> {
    layout: Layout,
    /// The routers of each area so far.
    members: Vec<Vec<usize>>,
    random: &'a mut ChaCha8Rng,
}

impl Builder<'_> {
    fn add_area(&mut self, area: AreaId) {
        let mut members = self.choose_borders(area);
        let borders = members.clone();
        for _ in 0..self.random.random_range(1..=3) + usize::from(area == AreaId::BACKBONE) {
            let router = self.layout.names.len();
            self.layout.add_router(&format!("r{router}"), area);
            self.layout.configs[router].areas = self.layout.configs[0].areas.clone();
            members.insert(self.random.random_range(0..=members.len()), router);
        }
        for place in 1..members.len() {
            let earlier = members[self.random.random_range(0..place)];
            self.add_wire(&[earlier, members[place]], area);
        }
        for _ in 0..self.random.random_range(0..=members.len() / 2 + 1) {
            let size = *[2, 2, 2, 3, 4].choose(self.random).expect("a list");
            let ends = Vec::from_iter(members.choose_multiple(self.random, size).copied());
            self.add_wire(&ends, area);
        }
        (self.layout.configs.iter_mut()).for_each(|config| config.areas.push(Area::new(area)));
        for &border in &borders {
            if self.random.random_ratio(1, 5) {
                self.layout.configs[border].interfaces[0].area = area;
            }
        }
        self.members.push(members);
        match borders[..] {
            [a, b, ..] if self.random.random_ratio(1, 4) => self.add_virtual_link(area, a, b),
            [_, ..] => choose_kind(area, self.random)
                .zip(&mut self.layout.configs)
                .for_each(|(settings, config)| config.areas[area.0 as usize] = settings),
            [] => {}
        }
    }

    /// Routers of the backbone, of other areas, or one that a virtual link joins to the backbone.
    fn choose_borders(&mut self, area: AreaId) -> Vec<usize> {
        let Some(backbone) = self.members.first().cloned() else {
            return Vec::new();
        };
        let count = self.random.random_range(1..=2);
        let mut borders = Vec::from_iter(backbone.choose_multiple(self.random, count).copied());
        let Some(other) = (1..area.0).choose(self.random).map(AreaId) else {
            return borders;
        };
        let inside = self.members[other.0 as usize].iter().copied();
        let (near, far): (Vec<_>, Vec<_>) = inside.partition(|router| backbone.contains(router));
        let is_normal = self.layout.configs[0].area(other).kind == AreaKind::Normal;
        match (near.choose(self.random), far.choose(self.random)) {
            (Some(&near), Some(&far)) if is_normal && self.random.random() => {
                self.add_virtual_link(other, near, far);
                self.members[0].push(far);
                borders[0] = far;
            }
            (_, Some(&far)) if self.random.random_ratio(1, 3) => borders.push(far),
            _ => {}
        }
        borders
    }

    fn add_wire(&mut self, routers: &[usize], area: AreaId) {
        use {Addressing::*, Network::*};
        let kinds = [
            (Broadcast, Subnet),
            (Broadcast, Subnet),
            (Nbma, Subnet),
            (PointToMultipoint, Subnet),
            (PointToPoint, Subnet),
            (PointToPoint, Subnet),
            (PointToPoint, Unnumbered),
            (PointToPoint, Peer),
            (PointToPoint, LoopbackPeer),
        ];
        let kinds = &kinds[..if routers.len() == 2 { kinds.len() } else { 4 }];
        let (network, addressing) = *kinds.choose(self.random).expect("a list");
        let has_twin = network == PointToPoint && self.random.random_ratio(1, 4);
        for _ in 0..=u8::from(has_twin) {
            let (cost, symmetric) = (
                self.random.random_range(1..=5),
                self.random.random_ratio(3, 4),
            );
            let ports = routers.iter().map(|&router| match symmetric {
                true => (router, cost),
                false => (router, self.random.random_range(1..=9)),
            });
            self.layout.add_wire(&Vec::from_iter(ports), network, area);
            let wire = self.layout.wires.len() - 1;
            self.layout.wires[wire].addressing = addressing;
            self.furnish(wire, network);
        }
    }

    fn furnish(&mut self, wire: usize, network: Network) {
        let (routers, keys) = (self.layout.wires[wire].routers.clone(), self.keys());
        let addresses =
            Vec::from_iter(routers.iter().map(|&r| self.layout.address(wire, r).addr()));
        let lists = network == Network::Nbma
            || (network == Network::PointToMultipoint && self.random.random());
        for (place, &router) in routers.iter().enumerate() {
            let port = self.layout.configs[router]
                .interfaces
                .last_mut()
                .expect("it was just added");
            port.priority = self.random.random_range(u8::from(place == 0)..=2);
            port.authentication = keys.clone();
            if lists {
                port.neighbors = addresses.clone();
                port.neighbors.remove(place);
            }
        }
        if network == Network::Broadcast && self.random.random_ratio(1, 3) {
            self.layout.secondaries.push(Secondary {
                router: routers[0],
                wire: Some(wire),
                address: Ipv4Net::new_assert(host(wire, SHARED_HOST), 24),
            });
        }
    }

    fn keys(&mut self) -> Option<Authentication> {
        let send = Key::new(1, Algorithm::Md5, b"secret");
        let accept = vec![send.clone()];
        (self.random.random_ratio(1, 8)).then_some(Authentication { send, accept })
    }

    /// Each end gets a loopback address in the area, since its links there may be unnumbered.
    fn add_virtual_link(&mut self, area: AreaId, a: usize, b: usize) {
        let mut known = self.layout.configs[a].virtual_links.iter();
        if known.any(|link| (link.area, link.neighbor) == (area, Layout::loopback(b).into())) {
            return;
        }
        let keys = self.keys();
        for (router, other) in [(a, b), (b, a)] {
            let mut link = VirtualLink::new(area, Layout::loopback(other).into());
            link.hello_interval = Duration::from_secs(1);
            link.dead_interval = Duration::from_secs(4);
            link.authentication = keys.clone();
            let config = &mut self.layout.configs[router];
            let has_address = config.virtual_links.iter().any(|link| link.area == area);
            config.virtual_links.push(link);
            if !has_address {
                let address = Ipv4Addr::new(10, 254, area.0 as u8, router as u8).into();
                let mut loopback = Interface::new("lo");
                (loopback.area, loopback.subnet) = (area, Some(address));
                config.interfaces[0].subnet = Some(Layout::loopback(router).into());
                config.interfaces.push(loopback);
                let wire = None;
                self.layout.secondaries.push(Secondary {
                    router,
                    wire,
                    address,
                });
            }
        }
    }
}

pub(super) fn host(wire: usize, number: u32) -> Ipv4Addr {
    (Layout::subnet(wire).addr().to_bits() + number).into()
}

/// An area's settings for one router after another, which agree where they must.
pub(super) fn choose_kind(id: AreaId, random: &mut ChaCha8Rng) -> impl Iterator<Item = Area> {
    let kinds = [
        AreaKind::Normal,
        AreaKind::Stub,
        AreaKind::Nssa,
        AreaKind::Nssa,
    ];
    let mut area = Area::new(id);
    area.kind = *kinds.choose(random).expect("a list");
    area.summaries = area.kind == AreaKind::Normal || random.random_ratio(2, 3);
    std::iter::repeat_with(move || {
        area.default_cost = *[1, 1, 5, 30].choose(random).expect("a list");
        area.translate = match random.random_ratio(1, 6) {
            true => Translate::Always,
            false => Translate::Candidate,
        };
        let mut own = area.clone();
        own.summaries ^= area.kind != AreaKind::Normal && random.random_ratio(1, 12);
        own
    })
}

/// Ranges over blocks of wires and loopbacks, which may take in some of another area's.
pub(super) fn choose_ranges(layout: &mut Layout, area: AreaId, random: &mut ChaCha8Rng) {
    let wires = (0..layout.wires.len()).filter(|&wire| {
        let port = layout.settings(wire, layout.wires[wire].routers[0]);
        port.is_some_and(|port| port.area == area)
    });
    let routers = (0..layout.names.len()).filter(|&r| layout.configs[r].interfaces[0].area == area);
    let own = wires
        .map(Layout::subnet)
        .chain(routers.map(|r| Layout::loopback(r).into()));
    let (own, mut ranges) = (Vec::from_iter(own), Vec::<Range>::new());
    for _ in 0..random.random_range(0..=4u8).saturating_sub(1) {
        let Some(member) = own.choose(random) else {
            break;
        };
        let length = member.prefix_len() - 2 * random.random_range(0..=1);
        let mut range = Range::new(Ipv4Net::new_assert(member.addr(), length).trunc());
        range.advertise = random.random_ratio(5, 6);
        range.cost = random
            .random_ratio(1, 4)
            .then(|| random.random_range(1..30));
        // Two areas with one range would each draw the other's traffic.
        let others = layout.configs[0]
            .areas
            .iter()
            .filter(|other| other.id != area);
        let mut taken = others.flat_map(|other| &other.ranges).chain(&ranges);
        if !taken.any(|old| old.prefix == range.prefix) {
            ranges.push(range);
        }
    }
    for config in &mut layout.configs {
        config.areas[area.0 as usize].ranges = ranges.clone();
    }
}

pub(super) fn choose_announcements(config: &mut Config, random: &mut ChaCha8Rng) {
    let metric = |random: &mut ChaCha8Rng| {
        let mut metric = ExternalMetric::default();
        metric.metric = *[1, 10, 10, 12, 20, 100].choose(random).expect("a list");
        metric.metric_type = *[MetricType::Type1, MetricType::Type2]
            .choose(random)
            .expect("a list");
        metric
    };
    let mut rule = Redistribute::new(Source::Static);
    rule.metric = metric(random);
    config.redistribute = Vec::from_iter(random.random_ratio(2, 3).then_some(rule));
    let mut default = DefaultRoute::default();
    (default.always, default.metric) = (random.random(), metric(random));
    config.default_route = random.random_ratio(1, 4).then_some(default);
}

/// The network as it stands, for whoever looks into a failed seed.
pub(super) fn describe(sim: &Sim) -> String {
    let (layout, mut text) = (&sim.layout, format!("damage {:?}\n", sim.damage));
    let mut line = |words: String| writeln!(text, "{words}").expect("a string takes anything");
    for area in &layout.configs[0].areas {
        let ranges = Vec::from_iter(area.ranges.iter().map(|r| (r.prefix, r.advertise, r.cost)));
        let Area {
            id,
            kind,
            summaries,
            ..
        } = area;
        line(format!(
            "area {id} {kind:?}, summaries {summaries}, ranges {ranges:?}"
        ));
    }
    for (index, wire) in layout.wires.iter().enumerate() {
        let ports = wire.routers.iter().filter_map(|&router| {
            let port = layout.settings(index, router)?;
            let passive = if port.passive { " passive" } else { "" };
            Some(format!(
                " r{router}:{}@{}{passive}",
                port.cost?, port.area.0
            ))
        });
        let network = layout
            .settings(index, wire.routers[0])
            .map(|port| port.network);
        line(format!(
            "wire {index}{} {network:?} {:?}",
            String::from_iter(ports),
            wire.addressing
        ));
    }
    for (router, (config, machine)) in layout.configs.iter().zip(&sim.machines).enumerate() {
        let brief = |metric: ExternalMetric| (metric.metric_type, metric.metric);
        let foreign = machine
            .foreign
            .iter()
            .map(|(prefix, route)| (prefix, route.gateway));
        line(format!(
            "r{router} runs {}, lo@{}, static {:?}, default {:?}, virtual {:?}, drains {:?}, \
             foreign {:?}, floating {:?}",
            machine.process.is_some(),
            config.interfaces[0].area.0,
            config.redistribute.first().map(|rule| brief(rule.metric)),
            (config.default_route.as_ref()).map(|default| (default.always, brief(default.metric))),
            Vec::from_iter(
                config
                    .virtual_links
                    .iter()
                    .map(|link| (link.area.0, link.neighbor))
            ),
            machine.drains,
            Vec::from_iter(foreign),
            machine.floating,
        ));
    }
    text
}
