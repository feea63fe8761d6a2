//! The network that a seed stands for.

use std::net::Ipv4Addr;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::design::{
    Area, DefaultRoute, Design, External, Link, Metric, Range, Router, VirtualLink,
};
use crate::limits;

const KINDS: [Area; 7] = [
    Area::Normal,
    Area::Normal,
    Area::Stub { summaries: true },
    Area::Stub { summaries: false },
    Area::Nssa { summaries: true },
    Area::Nssa { summaries: true },
    Area::Nssa { summaries: false },
];
/// Few and round, so that paths often tie.
const COSTS: [u16; 7] = [10, 10, 10, 20, 20, 30, 45];

pub(crate) fn generate(seed: u64) -> Design {
    let mut builder = Builder {
        design: Design::default(),
        random: ChaCha8Rng::seed_from_u64(seed),
    };
    builder.add_area(Area::Normal, Vec::new());
    for _ in 0..builder.random.random_range(1..=3) {
        builder.add_outer_area();
    }
    for area in 0..builder.design.areas.len() {
        if builder.random.random_bool(0.5) {
            builder.add_range(area);
        }
    }
    builder.add_externals();
    builder.add_default_routes();
    builder.place_loopbacks();
    builder.choose_cut();
    builder.design
}

struct Builder {
    design: Design,
    random: ChaCha8Rng,
}

impl Builder {
    fn add_outer_area(&mut self) {
        let kind = self.one_of(&KINDS);
        let count = self.one_of(&[1, 2, 2, 2]);
        let mut borders = self.some_of(&self.design.members(0), count);
        let is_normal = |&area: &usize| self.design.areas[area] == Area::Normal;
        let transits = Vec::from_iter((1..self.design.areas.len()).filter(is_normal));
        if let Some(&transit) = transits.choose(&mut self.random)
            && self.random.random_bool(0.6)
        {
            borders[0] = self.add_virtual_link(transit);
            borders.dedup();
        }
        let area = self.add_area(kind, borders.clone());
        if kind == Area::Normal && borders.len() == 2 && self.random.random_bool(0.3) {
            let ends = [borders[0], borders[1]];
            self.design.virtual_links.push(VirtualLink {
                transit_area: area,
                ends,
            });
        }
    }

    /// Joins one of the area's inner routers to the backbone, and returns it.
    fn add_virtual_link(&mut self, transit_area: usize) -> usize {
        let members = self.design.members(transit_area);
        // An area's own routers are made after its borders.
        let ends = [members[0], members[members.len() - 1]];
        if !self.design.is_border(ends[1]) {
            let link = VirtualLink { transit_area, ends };
            self.design.virtual_links.push(link);
        }
        ends[1]
    }

    /// A tree over the borders and some new routers, and then further links, which may be parallel.
    fn add_area(&mut self, kind: Area, mut members: Vec<usize>) -> usize {
        let area = self.design.areas.len();
        self.design.areas.push(kind);
        let newcomers = if area == 0 { 2..=4 } else { 1..=2 };
        for _ in 0..self.random.random_range(newcomers) {
            members.push(self.design.routers.len());
            let default_cost = self.one_of(&[1, 1, 11, 25]);
            self.design.routers.push(Router {
                default_cost,
                ..Router::default()
            });
        }
        members.shuffle(&mut self.random);
        for next in 1..members.len() {
            let earlier = self.one_of(&members[..next]);
            self.add_link(area, &[earlier, members[next]]);
        }
        for _ in 0..self.random.random_range(1..=2) {
            let size = self.one_of(&[2, 2, 3, 4]);
            let routers = self.some_of(&members, size);
            self.add_link(area, &routers);
        }
        area
    }

    fn add_link(&mut self, area: usize, routers: &[usize]) {
        let usual = self.one_of(&COSTS);
        let is_symmetric = !limits::may_have_unequal_costs(routers);
        let mut cost = || match !is_symmetric && self.random.random_bool(0.3) {
            true => self.one_of(&COSTS),
            false => usual,
        };
        let ports = routers.iter().map(|&router| (router, cost())).collect();
        self.design.links.push(Link { area, ports });
    }

    /// The widest prefix round one of the area's links that covers no other area's.
    fn add_range(&mut self, area: usize) {
        let links = &self.design.links;
        let own = Vec::from_iter((0..links.len()).filter(|&link| links[link].area == area));
        let link = self.one_of(&own);
        let block = |bits: u32| (link >> bits << bits)..=(link | ((1 << bits) - 1));
        let fits = |&bits: &u32| block(bits).all(|other| own.contains(&other));
        let bits = (0..=2).rfind(fits).expect("a link covers itself");
        let range = Range {
            area,
            prefix: format!("10.0.{}.0/{}", block(bits).start(), 24 - bits),
            is_advertised: self.random.random_bool(0.8),
            cost: self.one_of(&[None, None, Some(15)]),
        };
        for border in self.design.borders(area) {
            if self.random.random_bool(0.85) && self.design.may_have_a_range(border, area) {
                self.design.routers[border].ranges.push(range.clone());
            }
        }
    }

    fn place_loopbacks(&mut self) {
        for router in 0..self.design.routers.len() {
            let areas = Vec::from_iter(self.design.areas_of(router));
            let area = self.one_of(&areas);
            self.design.routers[router].loopback_area = self
                .design
                .may_announce_its_loopback(router)
                .then_some(area);
        }
    }

    fn add_externals(&mut self) {
        for router in 0..self.design.routers.len() {
            self.design.routers[router].metric = Metric {
                is_type_1: self.random.random(),
                value: self.one_of(&[10, 20, 20, 30]),
            };
        }
        for number in 0..self.random.random_range(3..=5) {
            let count = self.one_of(&[1, 1, 2, 3]);
            for router in self.announcers(count) {
                let lans = self.design.links_of(router);
                let lans = lans.filter(|(_, link)| {
                    link.ports.len() > 2 && self.design.may_have_a_gateway_in(router, link.area)
                });
                let gateways = lans.map(|(lan, _)| Ipv4Addr::new(10, 0, lan as u8, 100));
                let gateways = Vec::from_iter(gateways.map(Some).chain([None]));
                let external = External {
                    prefix: format!("172.16.{number}.0/24"),
                    gateway: self.one_of(&gateways),
                };
                self.design.routers[router].externals.push(external);
            }
        }
    }

    fn add_default_routes(&mut self) {
        let count = self.random.random_range(0..=2);
        for router in self.announcers(count) {
            self.design.routers[router].default_route = Some(self.one_of(&[
                DefaultRoute::Always,
                DefaultRoute::Always,
                DefaultRoute::Conditional { is_present: true },
                DefaultRoute::Conditional { is_present: true },
                DefaultRoute::Conditional { is_present: false },
            ]));
        }
    }

    fn choose_cut(&mut self) {
        let link = self.random.random_range(0..self.design.links.len());
        let (router, _) = self.one_of(&self.design.links[link].ports.clone());
        match self.design.may_cut(router, link) {
            true => self.design.cut = (router, link),
            false => self.choose_cut(),
        }
    }

    /// So many routers at most, none of them inside a stub area.
    fn announcers(&mut self, count: usize) -> Vec<usize> {
        let is_stub = |area: usize| matches!(self.design.areas[area], Area::Stub { .. });
        let routers = 0..self.design.routers.len();
        let able: Vec<_> = routers
            .filter(|&router| !self.design.areas_of(router).into_iter().all(is_stub))
            .filter(|&router| !self.design.shares_a_closed_area(router))
            .collect();
        let chosen = self.some_of(&able, count);
        self.design.without_rivals_to_an_nssa(chosen)
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).expect("a choice")
    }

    fn some_of(&mut self, choices: &[usize], count: usize) -> Vec<usize> {
        let chosen = choices.choose_multiple(&mut self.random, count);
        chosen.copied().collect()
    }
}
