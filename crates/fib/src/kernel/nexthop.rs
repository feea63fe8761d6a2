//! Nexthop objects and resilient groups of them (`linux/nexthop.h`).

use std::net::IpAddr;

use super::{AF_INET, family};
use crate::group::NextHop;
use crate::netlink::{Attributes, CREATE, DUMP, EXCLUSIVE, REPLACE, Reply, Request};

pub(crate) const RTNLGRP_NEXTHOP: u32 = 32;
pub(crate) const RTM_NEWNEXTHOP: u16 = 104;
pub(crate) const RTM_DELNEXTHOP: u16 = 105;
const RTM_GETNEXTHOP: u16 = 106;
const RTM_GETNEXTHOPBUCKET: u16 = 118;

const NHA_ID: u16 = 1;
const NHA_GROUP: u16 = 2;
const NHA_GROUP_TYPE: u16 = 3;
const NHA_BLACKHOLE: u16 = 4;
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;
const NHA_ENCAP_TYPE: u16 = 7;
const NHA_ENCAP: u16 = 8;
const NHA_RES_GROUP: u16 = 12;
const NHA_RES_GROUP_BUCKETS: u16 = 1;
const NHA_RES_GROUP_IDLE_TIMER: u16 = 2;
const NEXTHOP_GRP_TYPE_RES: u16 = 1;
const RTNH_F_ONLINK: u32 = 4;

const LWTUNNEL_ENCAP_IP: u16 = 2;
const LWTUNNEL_ENCAP_IP6: u16 = 4;
const LWTUNNEL_IP_ID: u16 = 1;
const LWTUNNEL_IP_DST: u16 = 2;
const LWTUNNEL_IP_TTL: u16 = 4;

const TUNNEL_VNI: u64 = 1;
/// The way round a link of a ring is as long as the ring.
const TUNNEL_TTL: u8 = 255;

/// The kernel's id of a nexthop or a group.
pub(crate) type Id = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub(crate) id: Id,
    pub(crate) weight: u16,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Object {
    Hop(NextHop),
    Group {
        members: Vec<Member>,
        buckets: u16,
    },
    /// Something that we would not have written.
    Other,
}

#[derive(Debug, Clone)]
pub(crate) struct NexthopInfo {
    pub(crate) id: Id,
    pub(crate) protocol: u8,
    pub(crate) object: Object,
}

/// `tunnel` is the index of the repair tunnel's device.
pub(crate) fn parse(reply: Reply, tunnel: Option<u32>) -> Option<NexthopInfo> {
    let ([_, _, protocol, ..], attributes) = reply.split::<8>()?;
    let object = match attributes.bytes(NHA_GROUP) {
        Some(members) => parse_group(members, attributes),
        None => parse_hop(attributes, tunnel).map(Object::Hop),
    };
    Some(NexthopInfo {
        id: attributes.u32(NHA_ID)?,
        protocol,
        object: object.unwrap_or(Object::Other),
    })
}

fn parse_group(members: &[u8], attributes: Attributes) -> Option<Object> {
    let resilience = attributes.nested(NHA_RES_GROUP)?;
    let buckets = resilience.u16(NHA_RES_GROUP_BUCKETS)?;
    let member = |&[a, b, c, d, low, high, _, _]: &[u8; 8]| Member {
        id: u32::from_ne_bytes([a, b, c, d]),
        weight: u16::from_le_bytes([low, high]).saturating_add(1),
    };
    let members = members.as_chunks().0.iter().map(member).collect();
    (resilience.u32(NHA_RES_GROUP_IDLE_TIMER)? == 0).then_some(Object::Group { members, buckets })
}

fn parse_hop(attributes: Attributes, tunnel: Option<u32>) -> Option<NextHop> {
    if attributes.bytes(NHA_BLACKHOLE).is_some() {
        return Some(NextHop::Discard);
    }
    let ifindex = attributes.u32(NHA_OIF)?;
    match attributes.nested(NHA_ENCAP) {
        None => Some(NextHop::Via {
            ifindex,
            gateway: attributes.address(NHA_GATEWAY)?,
        }),
        Some(encap) if tunnel == Some(ifindex) => Some(NextHop::Tunnel {
            to: encap.address(LWTUNNEL_IP_DST)?,
        }),
        Some(_) => None,
    }
}

fn request(kind: u16, flags: u16, family: u8, protocol: u8, hop_flags: u32) -> Request {
    Request::new(
        kind,
        flags,
        &[&[family, 0, protocol, 0], &hop_flags.to_ne_bytes()],
    )
}

pub(crate) fn dump() -> Request {
    request(RTM_GETNEXTHOP, DUMP, 0, 0, 0)
}

/// Buckets came with resilient groups, so a kernel without those refuses this.
pub(crate) fn dump_buckets() -> Request {
    request(RTM_GETNEXTHOPBUCKET, DUMP, 0, 0, 0)
}

pub(crate) fn delete(id: Id) -> Request {
    request(RTM_DELNEXTHOP, 0, 0, 0, 0).u32(NHA_ID, id)
}

/// `tunnel` is the index of the repair tunnel's device; a tunnel hop cannot be made without it.
pub(crate) fn create_hop(
    id: Id,
    protocol: u8,
    hop: NextHop,
    tunnel: Option<u32>,
) -> Option<Request> {
    let create = |family, hop_flags| {
        request(
            RTM_NEWNEXTHOP,
            CREATE | EXCLUSIVE,
            family,
            protocol,
            hop_flags,
        )
        .u32(NHA_ID, id)
    };
    Some(match hop {
        NextHop::Via { ifindex, gateway } => create(family(gateway), RTNH_F_ONLINK)
            .u32(NHA_OIF, ifindex)
            .address(NHA_GATEWAY, gateway),
        NextHop::Tunnel { to } => encapsulate(create(family(to), 0).u32(NHA_OIF, tunnel?), to),
        NextHop::Discard => create(AF_INET, 0).bytes(NHA_BLACKHOLE, &[]),
    })
}

fn encapsulate(request: Request, to: IpAddr) -> Request {
    let kind = if to.is_ipv4() {
        LWTUNNEL_ENCAP_IP
    } else {
        LWTUNNEL_ENCAP_IP6
    };
    request
        .bytes(NHA_ENCAP_TYPE, &kind.to_ne_bytes())
        .nested(NHA_ENCAP, |encap| {
            encap
                .bytes(LWTUNNEL_IP_ID, &TUNNEL_VNI.to_be_bytes())
                .address(LWTUNNEL_IP_DST, to)
                .bytes(LWTUNNEL_IP_TTL, &[TUNNEL_TTL])
        })
}

pub(crate) fn create_group(id: Id, protocol: u8, members: &[Member], buckets: u16) -> Request {
    group(
        request(RTM_NEWNEXTHOP, CREATE | EXCLUSIVE, 0, protocol, 0),
        id,
        members,
        buckets,
    )
}

/// Fails if the group has gone, for then its routes have gone too and we need to know.
pub(crate) fn replace_group(id: Id, protocol: u8, members: &[Member], buckets: u16) -> Request {
    group(
        request(RTM_NEWNEXTHOP, REPLACE, 0, protocol, 0),
        id,
        members,
        buckets,
    )
}

fn group(request: Request, id: Id, members: &[Member], buckets: u16) -> Request {
    let entry = |member: &Member| {
        let ([a, b, c, d], [low, high]) =
            (member.id.to_ne_bytes(), (member.weight - 1).to_le_bytes());
        [a, b, c, d, low, high, 0, 0]
    };
    request
        .u32(NHA_ID, id)
        .bytes(
            NHA_GROUP,
            &members.iter().flat_map(entry).collect::<Vec<u8>>(),
        )
        .bytes(NHA_GROUP_TYPE, &NEXTHOP_GRP_TYPE_RES.to_ne_bytes())
        .nested(NHA_RES_GROUP, |resilience| {
            // With no idle time, even busy buckets move as soon as the weights change.
            resilience
                .bytes(NHA_RES_GROUP_BUCKETS, &buckets.to_ne_bytes())
                .u32(NHA_RES_GROUP_IDLE_TIMER, 0)
        })
}
