//! IPv4 routes (`linux/rtnetlink.h`).

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use libc::{RTA_DST, RTA_GATEWAY, RTA_MULTIPATH, RTA_OIF, RTA_PRIORITY, RTA_TABLE};

use super::AF_INET;
use super::nexthop::Id;
use crate::netlink::{APPEND, Attributes, CREATE, DUMP, Reply, Request};
use crate::settings::Settings;

const RTA_NH_ID: u16 = 30;
const DEAD_OR_LINKDOWN: u32 = 1 | 16;

/// Enough about a route to add it, or to delete it and no other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) prefix: Ipv4Net,
    pub(crate) table: u32,
    pub(crate) protocol: u8,
    pub(crate) metric: u32,
    /// One of the `RTN_` types.
    pub(crate) kind: u8,
    pub(crate) nexthop: Option<Id>,
}

impl Route {
    pub(crate) fn through(nexthop: Id, prefix: Ipv4Net, settings: &Settings) -> Self {
        Self {
            kind: libc::RTN_UNICAST,
            nexthop: Some(nexthop),
            ..Self::unreachable(prefix, settings)
        }
    }

    pub(crate) fn unreachable(prefix: Ipv4Net, settings: &Settings) -> Self {
        let &Settings {
            table,
            protocol,
            metric,
            ..
        } = settings;
        Self {
            prefix,
            table,
            protocol,
            metric,
            kind: libc::RTN_UNREACHABLE,
            nexthop: None,
        }
    }

    /// Whether it is ours, or stands where one of ours could.
    pub(crate) fn concerns(&self, settings: &Settings) -> bool {
        self.protocol == settings.protocol
            || (self.table, self.metric) == (settings.table, settings.metric)
    }

    /// Goes behind any route with the same prefix and metric. A replacement would take the place
    /// of the first such route, whoever owns it. `EEXIST` means that this very route is there.
    pub(crate) fn add(&self) -> Request {
        self.request(
            libc::RTM_NEWROUTE,
            CREATE | APPEND,
            libc::RT_SCOPE_UNIVERSE,
            self.kind,
        )
    }

    pub(crate) fn delete(&self) -> Request {
        // A route through a discarding nexthop is stored as unicast but dumped as a blackhole.
        let kind = if self.nexthop.is_some() {
            libc::RTN_UNSPEC
        } else {
            self.kind
        };
        self.request(libc::RTM_DELROUTE, 0, libc::RT_SCOPE_NOWHERE, kind)
    }

    fn request(&self, message: u16, flags: u16, scope: u8, kind: u8) -> Request {
        let header = [
            AF_INET,
            self.prefix.prefix_len(),
            0,
            0,
            0,
            self.protocol,
            scope,
            kind,
        ];
        let request = Request::new(message, flags, &[&header, &[0; 4]])
            .bytes(RTA_DST, &self.prefix.addr().octets())
            .u32(RTA_TABLE, self.table)
            .u32(RTA_PRIORITY, self.metric);
        match self.nexthop {
            Some(id) => request.u32(RTA_NH_ID, id),
            None => request,
        }
    }
}

/// Asks for the routes of a table and of a protocol; `None` matches any. The kernel filters.
pub(crate) fn dump(table: Option<u32>, protocol: Option<u8>) -> Request {
    let header = [AF_INET, 0, 0, 0, 0, protocol.unwrap_or(0), 0, 0];
    Request::new(libc::RTM_GETROUTE, DUMP, &[&header, &[0; 4]]).u32(RTA_TABLE, table.unwrap_or(0))
}

/// Leaves out routes that hold for one type of service only.
pub(crate) fn parse(reply: Reply) -> Option<Route> {
    let ([AF_INET, len, _, 0, table, protocol, _, kind, ..], attributes) = reply.split::<12>()?
    else {
        return None;
    };
    Some(Route {
        prefix: Ipv4Net::new(
            attributes.ipv4(RTA_DST).unwrap_or(Ipv4Addr::UNSPECIFIED),
            len,
        )
        .ok()?,
        table: attributes.u32(RTA_TABLE).unwrap_or(table.into()),
        protocol,
        metric: attributes.u32(RTA_PRIORITY).unwrap_or(0),
        kind,
        nexthop: attributes.u32(RTA_NH_ID),
    })
}

/// The source address that a route prefers. The route goes when that address does.
pub(crate) fn preferred_source(reply: Reply) -> Option<Ipv4Addr> {
    reply.split::<12>()?.1.ipv4(libc::RTA_PREFSRC)
}

/// Where a route sends packets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    pub(crate) gateway: Option<Ipv4Addr>,
    pub(crate) ifindex: Option<u32>,
    /// Its link has carrier.
    pub(crate) is_live: bool,
}

pub(crate) fn paths(reply: Reply) -> impl Iterator<Item = Path> {
    let attributes = reply.split::<12>().map(|(_, attributes)| attributes);
    let several = attributes.and_then(|attributes| attributes.bytes(RTA_MULTIPATH));
    let is_live = |flags: u32| flags & DEAD_OR_LINKDOWN == 0;
    let only = attributes
        .filter(|_| several.is_none())
        .map(|attributes| Path {
            gateway: attributes.ipv4(RTA_GATEWAY),
            ifindex: attributes.u32(RTA_OIF),
            is_live: reply.u32_at(8).is_some_and(is_live),
        });
    let mut unread = several.unwrap_or_default();
    let listed = std::iter::from_fn(move || {
        let &[len_a, len_b, flags, _, a, b, c, d] = unread.first_chunk()?;
        let (entry, rest) = unread.split_at_checked(u16::from_ne_bytes([len_a, len_b]).into())?;
        unread = rest;
        Some(Path {
            gateway: Attributes(entry.get(8..)?).ipv4(RTA_GATEWAY),
            ifindex: Some(u32::from_ne_bytes([a, b, c, d])),
            is_live: is_live(flags.into()),
        })
    });
    only.into_iter().chain(listed)
}
