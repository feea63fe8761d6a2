//! The repair LSA, in which Sidestep routers arrange not-via tunnels.
//!
//! `docs/repair-lsa.md` has the format and the rules for extending it.

use std::net::Ipv4Addr;

use bytes::BufMut;

use crate::reader::{Decoded, Reader, flag};
use crate::{LsType, LsaKey, Malformed, RouterId, tlv};

/// From the private-use range of RFC 5250, which others may use too; hence the magic number.
const OPAQUE_TYPE: u8 = 201;
const PREAMBLE: [u8; 8] = *b"SSTP\x01\0\0\0";
const MAGIC_AND_VERSION: usize = 5;
/// Keeps each LSA within one Ethernet frame.
const PART_LENGTH: usize = 1200;

const ABILITIES: u16 = 1;
const INTERFACE: u16 = 2;
const KEY_LINK: u16 = 3;
const ADDRESS: u16 = 4;
const RESERVED: u16 = 5;
const TARGET: u16 = 6;
const PLAN: u16 = 7;
const CHOSEN: u16 = 8;
const MTU: u16 = 9;

/// All that one router says about repairs in one area. It may fill several LSAs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Announcement {
    /// What the router does.
    pub abilities: Abilities,
    /// Its interfaces that lead to other routers.
    pub interfaces: Vec<Interface>,
    /// The repairs that it needs, having no alternate.
    pub key_links: Vec<KeyLink>,
    /// The not-via addresses that it owns.
    pub addresses: Vec<NotVia>,
    /// Addresses that it routes in another area, which nobody in this one may own.
    pub reserved: Vec<Ipv4Addr>,
    /// Its availability target, which makes it a candidate coordinator.
    pub target: Option<f64>,
    /// What its choice achieves, if it is the coordinator and has made one.
    pub plan: Option<Plan>,
    /// The links that it chose, each named from its near end.
    pub chosen: Vec<LinkName>,
}

/// What a router does about failures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Abilities {
    /// It routes not-via addresses and unwraps tunnels.
    pub repairs: bool,
    /// It installs alternates.
    pub alternates: bool,
    /// It accepts only downstream alternates.
    pub downstream_only: bool,
    /// It protects against the loss of the next router.
    pub protects_nodes: bool,
    /// It orders its updates (RFC 6976).
    pub ordered: bool,
    /// The operator wants transit traffic off it.
    pub drained: bool,
    /// Milliseconds that it needs to update its forwarding table.
    pub rank_time: u16,
}

/// One of the announcing router's interfaces.
#[derive(Clone, Debug, PartialEq)]
pub struct Interface {
    /// The interface's Link Data in the router-LSA.
    pub link_data: Ipv4Addr,
    /// Some traffic that leaves here has no backup, though it could have.
    pub exposed: bool,
    /// The operator wants traffic off this link, in both directions.
    pub drained: bool,
    /// The share of time that the link is down.
    pub failure_probability: f64,
    /// Its shared-risk groups.
    pub risk_groups: Vec<u32>,
}

/// A link, named from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkName {
    /// The router at this end.
    pub router: RouterId,
    /// The link's Link Data in that router's router-LSA.
    pub link_data: Ipv4Addr,
    /// The router at the other end of a point-to-point link; none on a LAN.
    pub neighbor: Option<RouterId>,
}

/// Something that a repair path stays away from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Risk {
    /// One link, or one router's port on a LAN.
    Link(LinkName),
    /// All links of a router's point-to-multipoint interface, by its Link Data.
    Interface(RouterId, Ipv4Addr),
    /// A whole LAN, by its designated router's address.
    Lan(Ipv4Addr),
    /// A router.
    Router(RouterId),
    /// All links of a shared-risk group.
    Group(u32),
}

/// A repair that the announcing router needs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyLink {
    /// The router at which the tunnel ends.
    pub end: RouterId,
    /// What the tunnel avoids.
    pub avoid: Vec<Risk>,
    /// The plan includes this repair, so `end` should own an address for it.
    pub chosen: bool,
}

/// An address of the announcing router that everyone routes as if some things had failed.
#[derive(Clone, Debug, PartialEq)]
pub struct NotVia {
    /// The address.
    pub address: Ipv4Addr,
    /// What its routes avoid.
    pub avoid: Vec<Risk>,
}

/// What the coordinator's choice achieves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// The availability with the chosen links repaired.
    pub availability: f64,
    /// Its 95% half-width.
    pub error: f64,
    /// The availability with every key link repaired.
    pub ceiling: f64,
    /// The target is met beyond the error.
    pub met: bool,
}

/// The name of one part of a router's announcement.
pub fn key(router: RouterId, part: u16) -> LsaKey {
    let [high, low] = part.to_be_bytes();
    LsaKey {
        ls_type: LsType::OPAQUE_AREA,
        id: Ipv4Addr::new(OPAQUE_TYPE, 0, high, low),
        router,
    }
}

/// Whether an LSA of this name may be a repair LSA.
pub fn is_key(key: LsaKey) -> bool {
    key.ls_type == LsType::OPAQUE_AREA && key.id.octets()[0] == OPAQUE_TYPE
}

/// The MTUs that one LSA's body gives, by their interfaces' Link Data. Only reports need them.
pub fn mtus(body: &[u8]) -> Vec<(Ipv4Addr, u16)> {
    let found = tlvs_in(body).unwrap_or_default().into_iter();
    let read = |(_, mut value): (u16, Reader<'_>)| Some((value.address().ok()?, value.u16().ok()?));
    found
        .filter(|&(kind, _)| kind == MTU)
        .filter_map(read)
        .collect()
}

fn tlvs_in(body: &[u8]) -> Decoded<Vec<(u16, Reader<'_>)>> {
    let mut reader = Reader::new(body, "truncated repair LSA");
    if reader.take(PREAMBLE.len())?[..MAGIC_AND_VERSION] != PREAMBLE[..MAGIC_AND_VERSION] {
        return Err(Malformed("not a repair LSA of version 1"));
    }
    reader.list(tlv::decode)
}

impl Announcement {
    /// Adds what one LSA's body says. After an error the announcement is incomplete.
    pub fn absorb(&mut self, body: &[u8]) -> Result<(), Malformed> {
        (tlvs_in(body)?.into_iter())
            .try_for_each(|(kind, mut value)| self.absorb_tlv(kind, &mut value))
    }

    fn absorb_tlv(&mut self, kind: u16, value: &mut Reader<'_>) -> Decoded<()> {
        match kind {
            ABILITIES => {
                let ([flags, _], rank_time) = (value.array()?, value.u16()?);
                self.abilities = Abilities {
                    repairs: flags & 0x01 != 0,
                    alternates: flags & 0x02 != 0,
                    downstream_only: flags & 0x04 != 0,
                    protects_nodes: flags & 0x08 != 0,
                    ordered: flags & 0x10 != 0,
                    drained: flags & 0x20 != 0,
                    rank_time,
                };
            }
            INTERFACE => {
                let flags = flags(value)?;
                self.interfaces.push(Interface {
                    exposed: flags & 0x01 != 0,
                    drained: flags & 0x02 != 0,
                    link_data: value.address()?,
                    failure_probability: fraction(value)?,
                    risk_groups: value.list(Reader::u32)?,
                });
            }
            KEY_LINK => {
                let (chosen, end) = (flags(value)? & 0x01 != 0, value.router_id()?);
                let key_link = risks(value)?.map(|avoid| KeyLink { end, avoid, chosen });
                self.key_links.extend(key_link);
            }
            ADDRESS => {
                let address = value.address()?;
                let not_via = risks(value)?.map(|avoid| NotVia { address, avoid });
                self.addresses.extend(not_via);
            }
            RESERVED => self.reserved.push(value.address()?),
            TARGET => self.target = Some(fraction(value)?),
            PLAN => {
                self.plan = Some(Plan {
                    met: flags(value)? & 0x01 != 0,
                    availability: fraction(value)?,
                    error: fraction(value)?,
                    ceiling: fraction(value)?,
                });
            }
            CHOSEN => self.chosen.push(LinkName::from_words(words(value)?)),
            _ => {}
        }
        Ok(())
    }

    /// The bodies of the LSAs that carry the announcement, in the order of their parts.
    pub fn encode(&self) -> Vec<Vec<u8>> {
        self.encode_with_mtus(&[])
    }

    /// The same, with what [`mtus`] reads.
    pub fn encode_with_mtus(&self, mtus: &[(Ipv4Addr, u16)]) -> Vec<Vec<u8>> {
        let mut parts: Vec<Vec<u8>> = Vec::new();
        for (kind, value) in self.tlvs(mtus) {
            match parts.last_mut() {
                Some(part) if part.len() + 4 + value.len() <= PART_LENGTH => {
                    tlv::encode(part, kind, &value);
                }
                _ => {
                    let mut part = PREAMBLE.to_vec();
                    tlv::encode(&mut part, kind, &value);
                    parts.push(part);
                }
            }
        }
        parts
    }

    /// What changes least comes first, so that a change moves little between parts.
    fn tlvs(&self, mtus: &[(Ipv4Addr, u16)]) -> Vec<(u16, Vec<u8>)> {
        let mut tlvs = vec![(ABILITIES, self.abilities.encode())];
        tlvs.extend(self.target.map(|t| (TARGET, t.to_be_bytes().to_vec())));
        tlvs.extend(self.interfaces.iter().map(|i| (INTERFACE, i.encode())));
        for (link_data, mtu) in mtus {
            let value = [&link_data.octets()[..], &mtu.to_be_bytes(), &[0, 0]];
            tlvs.push((MTU, value.concat()));
        }
        for NotVia { address, avoid } in &self.addresses {
            tlvs.push((ADDRESS, with_risks(address.octets().to_vec(), avoid)));
        }
        for KeyLink { end, avoid, chosen } in &self.key_links {
            let mut value = vec![flag(*chosen, 0x01), 0, 0, 0];
            value.put_u32(end.0);
            tlvs.push((KEY_LINK, with_risks(value, avoid)));
        }
        tlvs.extend(self.reserved.iter().map(|a| (RESERVED, a.octets().into())));
        tlvs.extend(self.plan.map(|plan| (PLAN, plan.encode())));
        for link in &self.chosen {
            tlvs.push((CHOSEN, link.words().map(u32::to_be_bytes).concat()));
        }
        tlvs
    }
}

impl Abilities {
    fn encode(&self) -> Vec<u8> {
        let flags = flag(self.repairs, 0x01)
            | flag(self.alternates, 0x02)
            | flag(self.downstream_only, 0x04)
            | flag(self.protects_nodes, 0x08)
            | flag(self.ordered, 0x10)
            | flag(self.drained, 0x20);
        [[flags, 0], self.rank_time.to_be_bytes()].concat()
    }
}

impl Interface {
    fn encode(&self) -> Vec<u8> {
        let mut value = vec![flag(self.exposed, 0x01) | flag(self.drained, 0x02), 0, 0, 0];
        value.put_u32(self.link_data.to_bits());
        value.put_f64(self.failure_probability);
        self.risk_groups.iter().for_each(|&g| value.put_u32(g));
        value
    }
}

impl Plan {
    fn encode(&self) -> Vec<u8> {
        let mut value = vec![flag(self.met, 0x01), 0, 0, 0];
        for figure in [self.availability, self.error, self.ceiling] {
            value.put_f64(figure);
        }
        value
    }
}

impl LinkName {
    fn words(self) -> [u32; 3] {
        let neighbor = self.neighbor.unwrap_or_default();
        [self.router.0, self.link_data.to_bits(), neighbor.0]
    }

    fn from_words([router, link_data, neighbor]: [u32; 3]) -> Self {
        Self {
            router: RouterId(router),
            link_data: link_data.into(),
            neighbor: (neighbor != 0).then_some(RouterId(neighbor)),
        }
    }
}

fn flags(value: &mut Reader<'_>) -> Decoded<u8> {
    value.array().map(|[flags, _, _, _]| flags)
}

fn words(value: &mut Reader<'_>) -> Decoded<[u32; 3]> {
    Ok([value.u32()?, value.u32()?, value.u32()?])
}

fn fraction(value: &mut Reader<'_>) -> Decoded<f64> {
    Some(f64::from_be_bytes(value.array()?))
        .filter(|fraction| (0.0..=1.0).contains(fraction))
        .ok_or(Malformed("probability outside 0 to 1"))
}

/// There are none if any is of an unknown kind: a path that avoids only some would be no repair.
fn risks(value: &mut Reader<'_>) -> Decoded<Option<Vec<Risk>>> {
    let risk = |(kind, mut value): (u16, Reader<'_>)| {
        Ok(Some(match kind {
            1 => Risk::Link(LinkName::from_words(words(&mut value)?)),
            2 => Risk::Interface(value.router_id()?, value.address()?),
            3 => Risk::Lan(value.address()?),
            4 => Risk::Router(value.router_id()?),
            5 => Risk::Group(value.u32()?),
            _ => return Ok(None),
        }))
    };
    value.list(tlv::decode)?.into_iter().map(risk).collect()
}

fn with_risks(mut out: Vec<u8>, risks: &[Risk]) -> Vec<u8> {
    for risk in risks {
        let (kind, words): (u16, &[u32]) = match *risk {
            Risk::Link(link) => (1, &link.words()),
            Risk::Interface(router, link_data) => (2, &[router.0, link_data.to_bits()]),
            Risk::Lan(address) => (3, &[address.to_bits()]),
            Risk::Router(router) => (4, &[router.0]),
            Risk::Group(group) => (5, &[group]),
        };
        let value: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        tlv::encode(&mut out, kind, &value);
    }
    out
}
