//! The bodies of the LSAs that routes are computed from (RFC 2328 A.4.2 to A.4.5).
//!
//! Metrics for other types of service are obsolete and are passed over.

use std::net::Ipv4Addr;

use bytes::BufMut;
use ipnet::Ipv4Net;

use crate::reader::{Decoded, Reader, flag};
use crate::{LsType, RouterId};

/// The metric of a summary or external that cannot be reached.
pub const LS_INFINITY: u32 = 0x00ff_ffff;

/// What an LSA says.
#[derive(Clone, Debug, PartialEq)]
pub enum LsaBody {
    /// Type 1.
    Router(RouterLsa),
    /// Type 2.
    Network(NetworkLsa),
    /// Types 3 and 4.
    Summary(SummaryLsa),
    /// Types 5 and 7.
    External(ExternalLsa),
    /// Opaque and unknown types.
    Other(Vec<u8>),
}

impl LsaBody {
    pub(super) fn decode(ls_type: LsType, bytes: &[u8]) -> Decoded<Self> {
        match ls_type {
            LsType::ROUTER => RouterLsa::decode(bytes).map(Self::Router),
            LsType::NETWORK => NetworkLsa::decode(bytes).map(Self::Network),
            LsType::SUMMARY | LsType::ASBR_SUMMARY => SummaryLsa::decode(bytes).map(Self::Summary),
            LsType::EXTERNAL | LsType::NSSA => ExternalLsa::decode(bytes).map(Self::External),
            _ => Ok(Self::Other(bytes.to_vec())),
        }
    }

    /// The bytes that follow the LSA's header.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        match self {
            Self::Router(body) => body.encode(&mut out),
            Self::Network(body) => body.encode(&mut out),
            Self::Summary(body) => body.encode(&mut out),
            Self::External(body) => body.encode(&mut out),
            Self::Other(bytes) => out.put_slice(bytes),
        }
        out
    }

    /// The prefix that a network, summary or external LSA with this link state ID describes.
    /// There is none if the mask has gaps.
    pub fn prefix(&self, id: Ipv4Addr) -> Option<Ipv4Net> {
        match self {
            Self::Network(NetworkLsa { mask, .. })
            | Self::Summary(SummaryLsa { mask, .. })
            | Self::External(ExternalLsa { mask, .. }) => masked(id, *mask),
            Self::Router(_) | Self::Other(_) => None,
        }
    }
}

fn masked(address: Ipv4Addr, mask: Ipv4Addr) -> Option<Ipv4Net> {
    Some(Ipv4Net::with_netmask(address, mask).ok()?.trunc())
}

/// A router's links in one area.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RouterLsa {
    /// B: it is an area border router.
    pub border: bool,
    /// E: it is an AS boundary router.
    pub boundary: bool,
    /// V: a virtual link through this area ends at it.
    pub virtual_endpoint: bool,
    /// Nt: it always translates this NSSA's externals (RFC 3101).
    pub translator: bool,
    /// Its links.
    pub links: Vec<RouterLink>,
}

/// One link of a router.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouterLink {
    /// What is at the other end.
    pub kind: LinkKind,
    /// The neighbour's router ID, the designated router's address, or the stub's address.
    pub id: Ipv4Addr,
    /// The router's own address or interface index, or the stub's mask.
    pub data: Ipv4Addr,
    /// The cost of sending over the link.
    pub cost: u16,
}

/// What is at the other end of a link. Unknown values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkKind(pub u8);

impl LinkKind {
    /// One router.
    pub const POINT_TO_POINT: Self = Self(1);
    /// A LAN with a designated router.
    pub const TRANSIT: Self = Self(2);
    /// A prefix, and no router.
    pub const STUB: Self = Self(3);
    /// One router, through another area.
    pub const VIRTUAL: Self = Self(4);
}

impl RouterLink {
    /// MaxLinkMetric: use the link only if there is no other way (RFC 6987).
    pub const MAX_COST: u16 = 0xffff;

    /// The link that announces a prefix.
    pub fn stub(prefix: Ipv4Net, cost: u16) -> Self {
        Self {
            kind: LinkKind::STUB,
            id: prefix.network(),
            data: prefix.netmask(),
            cost,
        }
    }

    /// The prefix, if this is a stub link.
    pub fn prefix(&self) -> Option<Ipv4Net> {
        masked(self.id, self.data).filter(|_| self.kind == LinkKind::STUB)
    }

    fn decode(reader: &mut Reader<'_>) -> Decoded<Self> {
        let (id, data) = (reader.address()?, reader.address()?);
        let (kind, services, cost) = (LinkKind(reader.u8()?), reader.u8()?, reader.u16()?);
        reader.take(4 * usize::from(services))?;
        Ok(Self {
            kind,
            id,
            data,
            cost,
        })
    }
}

impl RouterLsa {
    /// The most links that fit one LSA.
    pub const MAX_LINKS: usize = (crate::Lsa::MAX_BODY_LENGTH - 4) / 12;

    const BORDER: u8 = 0x01;
    const BOUNDARY: u8 = 0x02;
    const VIRTUAL: u8 = 0x04;
    const TRANSLATOR: u8 = 0x10;

    fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated router-LSA");
        let [flags, _] = reader.array()?;
        let links = (0..reader.u16()?).map(|_| RouterLink::decode(&mut reader));
        Ok(Self {
            border: flags & Self::BORDER != 0,
            boundary: flags & Self::BOUNDARY != 0,
            virtual_endpoint: flags & Self::VIRTUAL != 0,
            translator: flags & Self::TRANSLATOR != 0,
            links: links.collect::<Decoded<_>>()?,
        })
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let flags = flag(self.border, Self::BORDER)
            | flag(self.boundary, Self::BOUNDARY)
            | flag(self.virtual_endpoint, Self::VIRTUAL)
            | flag(self.translator, Self::TRANSLATOR);
        out.put_slice(&[flags, 0]);
        out.put_u16(self.links.len() as u16);
        for link in &self.links {
            out.put_u32(link.id.to_bits());
            out.put_u32(link.data.to_bits());
            out.put_slice(&[link.kind.0, 0]);
            out.put_u16(link.cost);
        }
    }
}

/// A LAN, as its designated router describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct NetworkLsa {
    /// The LAN's mask.
    pub mask: Ipv4Addr,
    /// The designated router and all that are fully adjacent to it.
    pub routers: Vec<RouterId>,
}

impl NetworkLsa {
    fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated network-LSA");
        Ok(Self {
            mask: reader.address()?,
            routers: reader.list(Reader::router_id)?,
        })
    }

    fn encode(&self, out: &mut Vec<u8>) {
        out.put_u32(self.mask.to_bits());
        self.routers.iter().for_each(|id| out.put_u32(id.0));
    }
}

/// A border router's cost to something in another area.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SummaryLsa {
    /// The prefix's mask; zero for a boundary router.
    pub mask: Ipv4Addr,
    /// The cost, at most [`LS_INFINITY`].
    pub metric: u32,
}

impl SummaryLsa {
    fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated summary-LSA");
        Ok(Self {
            mask: reader.address()?,
            metric: reader.u32()? & LS_INFINITY,
        })
    }

    fn encode(&self, out: &mut Vec<u8>) {
        out.put_u32(self.mask.to_bits());
        out.put_u32(self.metric.min(LS_INFINITY));
    }
}

/// How an external metric compares with costs inside OSPF. The preferred type is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MetricType {
    /// It adds to the cost of reaching the boundary router.
    Type1,
    /// It outweighs any cost inside OSPF.
    Type2,
}

/// A prefix outside OSPF.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExternalLsa {
    /// The prefix's mask.
    pub mask: Ipv4Addr,
    /// How to read the metric.
    pub metric_type: MetricType,
    /// The cost, at most [`LS_INFINITY`].
    pub metric: u32,
    /// Where traffic should go, if not to the originator.
    pub forwarding_address: Option<Ipv4Addr>,
    /// For the operator; OSPF does not read it.
    pub tag: u32,
}

impl ExternalLsa {
    const TYPE_2: u32 = 1 << 31;

    fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated external LSA");
        let (mask, metric) = (reader.address()?, reader.u32()?);
        Ok(Self {
            mask,
            metric_type: match metric & Self::TYPE_2 {
                0 => MetricType::Type1,
                _ => MetricType::Type2,
            },
            metric: metric & LS_INFINITY,
            forwarding_address: Some(reader.address()?).filter(|a| !a.is_unspecified()),
            tag: reader.u32()?,
        })
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let type_bit = match self.metric_type {
            MetricType::Type1 => 0,
            MetricType::Type2 => Self::TYPE_2,
        };
        out.put_u32(self.mask.to_bits());
        out.put_u32(type_bit | self.metric.min(LS_INFINITY));
        out.put_u32(self.forwarding_address.map_or(0, Ipv4Addr::to_bits));
        out.put_u32(self.tag);
    }
}
