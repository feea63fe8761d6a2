use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_wire::repair::Announcement;
use sidestep_wire::{
    Age, Body, Description, ExternalLsa, GraceLsa, Hello, LS_INFINITY, LinkKind, LsType, Lsa,
    LsaBody, LsaKey, MetricType, NetworkLsa, Options, Packet, RouterId, RouterLink, RouterLsa,
    Sequence, SummaryLsa,
};

use crate::{hex, packet, unchecked};

struct Dice(ChaCha8Rng);

impl Dice {
    fn new() -> Self {
        Self(ChaCha8Rng::seed_from_u64(2328))
    }

    fn some<T>(&mut self, item: fn(&mut Self) -> T) -> Vec<T> {
        (0..self.0.random_range(0..6)).map(|_| item(self)).collect()
    }

    fn address(&mut self) -> Ipv4Addr {
        self.0.random_range(1..=u32::MAX).into()
    }

    fn maybe_address(&mut self) -> Option<Ipv4Addr> {
        self.0.random::<bool>().then(|| self.address())
    }

    fn router(&mut self) -> RouterId {
        self.address().into()
    }

    fn link(&mut self) -> RouterLink {
        RouterLink {
            kind: LinkKind(self.0.random()),
            id: self.address(),
            data: self.address(),
            cost: self.0.random(),
        }
    }

    fn lsa_body(&mut self, ls_type: LsType) -> LsaBody {
        let (mask, metric) = (self.address(), self.0.random_range(0..=LS_INFINITY));
        let [border, boundary, virtual_endpoint, translator] = self.0.random();
        match ls_type.0 {
            1 => LsaBody::Router(RouterLsa {
                border,
                boundary,
                virtual_endpoint,
                translator,
                links: self.some(Self::link),
            }),
            2 => LsaBody::Network(NetworkLsa {
                mask,
                routers: self.some(Self::router),
            }),
            3 | 4 => LsaBody::Summary(SummaryLsa { mask, metric }),
            5 | 7 => LsaBody::External(ExternalLsa {
                mask,
                metric_type: [MetricType::Type1, MetricType::Type2][self.0.random_range(0..2)],
                metric,
                forwarding_address: self.maybe_address(),
                tag: self.0.random(),
            }),
            _ => LsaBody::Other(self.some(|dice| dice.0.random())),
        }
    }

    fn lsa(&mut self) -> Lsa {
        let key = LsaKey {
            ls_type: LsType(self.0.random_range(1..=11)),
            id: self.address(),
            router: self.router(),
        };
        let body = self.lsa_body(key.ls_type);
        let sequence = Sequence(self.0.random_range(Sequence::INITIAL.0..=Sequence::MAX.0));
        let lsa = Lsa::new(key, Options(self.0.random()), sequence, &body.encode());
        assert_eq!((lsa.check(), lsa.body()), (Ok(()), Ok(body)));
        lsa.aged(Age::new(self.0.random_range(0..=3600)))
    }

    fn packet(&mut self) -> Packet {
        let lsas = self.some(Self::lsa);
        let headers: Vec<_> = lsas.iter().map(Lsa::header).collect();
        let (options, [init, more, master]) = (Options(self.0.random()), self.0.random());
        packet(match self.0.random_range(1..=5) {
            1 => Body::Hello(Hello {
                mask: self.address(),
                hello_interval: self.0.random(),
                options,
                priority: self.0.random(),
                dead_interval: self.0.random(),
                dr: self.maybe_address(),
                bdr: self.maybe_address(),
                neighbors: self.some(Self::router),
            }),
            2 => Body::Description(Description {
                mtu: self.0.random(),
                options,
                init,
                more,
                master,
                sequence: self.0.random(),
                headers,
            }),
            3 => Body::Request(headers.iter().map(|header| header.key).collect()),
            4 => Body::Update(lsas),
            _ => Body::Ack(headers),
        })
    }

    fn damage(&mut self, bytes: &mut Vec<u8>) {
        for _ in 0..self.0.random_range(1..4) {
            let at = self.0.random_range(0..=bytes.len());
            let byte = [0, 1, 0xff, self.0.random()][self.0.random_range(0..4)];
            match self.0.random_range(0..8) {
                0 => bytes.truncate(at),
                2.. if at < bytes.len() => bytes[at] = byte,
                _ => bytes.insert(at, byte),
            }
        }
    }
}

#[test]
fn every_packet_decodes_to_what_was_encoded() {
    let mut dice = Dice::new();
    for _ in 0..5000 {
        let packet = dice.packet();
        assert_eq!(Packet::decode(&packet.encode(None)).unwrap().0, packet);
    }
}

#[test]
fn a_damaged_packet_is_refused_or_is_a_packet() {
    let mut dice = Dice::new();
    let mut reasons = BTreeSet::new();
    for _ in 0..50_000 {
        let mut bytes = dice.packet().encode(None);
        // Half are damaged beneath a sound header, or the checksum would stop nearly all.
        if dice.0.random() {
            let mut body = bytes.split_off(Packet::HEADER_LENGTH);
            dice.damage(&mut body);
            bytes = unchecked(bytes[1], &body);
        } else {
            dice.damage(&mut bytes);
        }
        match Packet::decode(&bytes) {
            Err(malformed) => _ = reasons.insert(malformed.reason()),
            Ok((packet, _)) => {
                assert_eq!(Packet::decode(&packet.encode(None)).unwrap().0, packet);
                if let Body::Update(lsas) = packet.body {
                    let faults = lsas
                        .iter()
                        .flat_map(|lsa| [lsa.check().err(), lsa.body().err()]);
                    reasons.extend(faults.flatten().map(|malformed| malformed.reason()));
                }
            }
        }
    }
    assert!(
        reasons.len() >= 15,
        "the damage is too shallow: {reasons:?}"
    );
}

#[test]
fn a_damaged_opaque_body_is_refused_or_encodes_again() {
    let mut dice = Dice::new();
    let repair = hex(crate::repair::GOLDEN);
    let grace = hex("0001 0004 00000078  0002 0001 01000000  0003 0004 c0000201");
    for mut bytes in [&repair, &grace].repeat(20_000).into_iter().cloned() {
        dice.damage(&mut bytes);
        let (mut first, mut second) = (Announcement::default(), Announcement::default());
        if first.absorb(&bytes).is_ok() {
            first
                .encode()
                .iter()
                .for_each(|part| second.absorb(part).unwrap());
            assert_eq!(first, second);
        }
        if let Ok(grace) = GraceLsa::decode(&bytes) {
            assert_eq!(GraceLsa::decode(&grace.encode()), Ok(grace));
        }
    }
}
