//! Well-formed LSAs that say anything at all.

use std::net::Ipv4Addr;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::repair::{self, Announcement, KeyLink, LinkName, NotVia, Risk};
use sidestep_wire::*;

use crate::{millis, seconds};

struct Liar(ChaCha8Rng);

impl Liar {
    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn some<T>(&mut self, item: fn(&mut Self) -> T) -> Vec<T> {
        (0..self.0.random_range(0..6)).map(|_| item(self)).collect()
    }

    /// Mostly real ones, so that the lies are believed.
    fn router(&mut self) -> RouterId {
        Layout::loopback(self.0.random_range(0..7)).into()
    }

    fn address(&mut self) -> Ipv4Addr {
        let port = [10, 0, self.0.random_range(0..6), self.0.random_range(0..4)];
        let router = Ipv4Addr::from(self.router()).octets();
        self.one_of(&[
            port,
            port,
            router,
            router,
            [0; 4],
            [255; 4],
            [255, 255, 255, 0],
            [240, 0, 0, 1],
        ])
        .into()
    }

    fn link(&mut self) -> RouterLink {
        RouterLink {
            kind: LinkKind(self.one_of(&[1, 1, 2, 2, 3, 4, 9])),
            id: self.address(),
            data: self.address(),
            cost: self.one_of(&[0, 1, 0xffff]),
        }
    }

    fn risk(&mut self) -> Risk {
        let (router, link_data, neighbor) = (self.router(), self.address(), self.router());
        let link = |neighbor| {
            Risk::Link(LinkName {
                router,
                link_data,
                neighbor,
            })
        };
        self.one_of(&[
            link(None),
            link(Some(neighbor)),
            Risk::Interface(router, link_data),
            Risk::Lan(link_data),
            Risk::Router(router),
            Risk::Group(1),
        ])
    }

    fn announcement(&mut self) -> Announcement {
        let mut announcement = Announcement {
            addresses: self.some(|liar| NotVia {
                address: liar.address(),
                avoid: liar.some(Self::risk),
            }),
            key_links: self.some(|liar| KeyLink {
                end: liar.router(),
                avoid: liar.some(Self::risk),
                chosen: true,
            }),
            interfaces: self.some(|liar| repair::Interface {
                link_data: liar.address(),
                exposed: liar.0.random(),
                drained: liar.0.random(),
                failure_probability: liar.one_of(&[0.0, 1e-300, 0.5, 1.0]),
                risk_groups: liar.some(|liar| liar.one_of(&[1, u32::MAX])),
            }),
            ..Announcement::default()
        };
        (
            announcement.abilities.repairs,
            announcement.abilities.ordered,
        ) = (true, true);
        announcement
    }

    fn lsa(&mut self, sequence: i32) -> Lsa {
        let (router, mask, metric) = (
            self.router(),
            self.address(),
            self.one_of(&[0, 1, LS_INFINITY - 1, LS_INFINITY]),
        );
        let (ls_type, id, body) = match self.0.random_range(0..6) {
            0 | 1 => {
                let (border, boundary, links) = (true, true, self.some(Self::link));
                (
                    1,
                    router.into(),
                    LsaBody::Router(RouterLsa {
                        border,
                        boundary,
                        links,
                        ..RouterLsa::default()
                    }),
                )
            }
            2 => (
                2,
                self.address(),
                LsaBody::Network(NetworkLsa {
                    mask,
                    routers: self.some(Self::router),
                }),
            ),
            3 => (
                self.one_of(&[3, 4]),
                self.address(),
                LsaBody::Summary(SummaryLsa { mask, metric }),
            ),
            4 => {
                let (metric_type, forwarding_address) = (
                    self.one_of(&[MetricType::Type1, MetricType::Type2]),
                    Some(self.address()),
                );
                (
                    5,
                    self.address(),
                    LsaBody::External(ExternalLsa {
                        mask,
                        metric_type,
                        metric,
                        forwarding_address,
                        tag: 0,
                    }),
                )
            }
            _ => (
                10,
                repair::key(router, 0).id,
                LsaBody::Other(self.announcement().encode().remove(0)),
            ),
        };
        let key = LsaKey {
            ls_type: LsType(ls_type),
            id,
            router,
        };
        Lsa::new(key, Options::EXTERNAL, Sequence(sequence), &body.encode())
    }
}

#[test]
fn router_that_hears_nonsense_neither_panics_nor_loses_a_neighbour() {
    for seed in 0..30 {
        // The others are slow to correct lies about themselves, and `a` plans on what it believes.
        let layout = Layout::parse("a-b a=c=d b-c d=e e-a a-x@1")
            .with(|config| config.convergence.lsa_interval = seconds(5))
            .at("a", |config| {
                config.protection.availability_target = Some(0.999)
            });
        let (mut sim, mut liar) = (Sim::settled(layout), Liar(ChaCha8Rng::seed_from_u64(seed)));
        let neighbors = sim.neighbors("a");
        for round in 0..60 {
            let lies = (0..4).map(|_| liar.lsa(round * 100)).collect();
            sim.forge(0, 1, lies);
            sim.run_for(millis(liar.one_of(&[10, 100, 1500])));
            let a = sim.router("a");
            assert!(a.report_protection().destinations.len() <= a.report_routes().routes.len());
            assert_eq!(a.report_plan().areas.len(), a.report_topology().areas.len());
        }
        assert_eq!(sim.neighbors("a"), neighbors, "seed {seed}");
    }
}
