//! Another program's route as the kernel describes it, and what it depends on.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::{KernelRoute, RouteSource};
use crate::kernel::nexthop::Id;
use crate::kernel::route;
use crate::netlink::Reply;

/// The protocol under which zebra installs the static routes of an FRR configuration.
const FRR_STATIC: u8 = 196;

/// The routes that are followed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Selection {
    pub(super) table: u32,
    pub(super) own_protocol: u8,
    /// The length of the longest prefix.
    pub(super) longest: u8,
}

#[derive(Debug)]
pub(super) struct Found {
    /// By its first live path, or else by its first.
    pub(super) route: KernelRoute,
    /// It discards, or has a path with carrier.
    pub(super) is_live: bool,
    /// It forwards or discards. Other kinds never come to life.
    pub(super) is_usable: bool,
    /// The links of its paths, if there are several.
    pub(super) several_links: Vec<u32>,
    pub(super) nexthop: Option<Id>,
    /// Without `nexthop_compat_mode`, a route does not say which links its nexthop uses.
    pub(super) has_unknown_links: bool,
    pub(super) preferred_source: Option<Ipv4Addr>,
}

impl Found {
    pub(super) fn prefix(&self) -> Ipv4Net {
        self.route.prefix
    }

    /// Whether the state of one link tells all that becomes of it.
    pub(super) fn is_plain(&self) -> bool {
        self.is_usable && self.several_links.is_empty() && self.nexthop.is_none()
    }
}

impl Selection {
    pub(super) fn parse(self, reply: Reply) -> Option<Found> {
        let found = route::parse(reply).filter(|route| {
            route.table == self.table
                && route.protocol != self.own_protocol
                && route.prefix.prefix_len() <= self.longest
        })?;
        let source = match found.protocol {
            libc::RTPROT_KERNEL | libc::RTPROT_REDIRECT => return None,
            libc::RTPROT_STATIC | libc::RTPROT_BOOT | FRR_STATIC => RouteSource::Static,
            _ => RouteSource::Kernel,
        };
        let forwards = found.kind == libc::RTN_UNICAST;
        let discards = matches!(
            found.kind,
            libc::RTN_BLACKHOLE | libc::RTN_UNREACHABLE | libc::RTN_PROHIBIT
        );
        let paths = Vec::from_iter(route::paths(reply).filter(|_| forwards));
        let mut live = paths.iter().filter(|path| path.is_live);
        let first_live = live.next();
        let path = first_live.or(paths.first());
        let several = paths.iter().filter(|_| paths.len() > 1);
        Some(Found {
            route: KernelRoute {
                prefix: found.prefix,
                gateway: path.and_then(|path| path.gateway),
                ifindex: path.and_then(|path| path.ifindex),
                multipath: live.next().is_some(),
                source,
                metric: found.metric,
            },
            is_live: discards || first_live.is_some(),
            is_usable: discards || forwards,
            several_links: several.filter_map(|path| path.ifindex).collect(),
            nexthop: found.nexthop,
            has_unknown_links: path.is_some_and(|path| path.ifindex.is_none()),
            preferred_source: route::preferred_source(reply),
        })
    }
}
