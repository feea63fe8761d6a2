//! The kernel's notices that someone else has changed what is ours.

use std::collections::BTreeSet;
use std::os::fd::{AsFd, BorrowedFd};

use netlink_sys::protocols::NETLINK_NETFILTER;

use crate::error::Error;
use crate::fitness::Problem;
use crate::kernel::netconf::{self, RTM_NEWNETCONF, Subject};
use crate::kernel::nexthop::{self, RTM_DELNEXTHOP, RTM_NEWNEXTHOP, RTNLGRP_NEXTHOP};
use crate::kernel::{address, link, nftables, route, rule};
use crate::netlink::{Reply, Socket, Subscription, filter};
use crate::settings::Settings;
use crate::table::own_ids;
use crate::tunnel::{GUARD_TABLE, TUNNEL_DEVICE};

/// What an event shows to have been touched.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Touched {
    Nexthops,
    Routes,
    Rule,
    Tunnel,
    Guard,
    /// Something that calls for a look, and that nobody is to blame for.
    Surroundings,
}

impl Touched {
    fn problem(self) -> Option<Problem> {
        let (object, advice) = match self {
            Self::Nexthops => (
                "nexthops",
                "systemd-networkd is the likely cause, and before version 256 it does so at each \
                 restart; from then on, set ManageForeignNextHops=no in networkd.conf",
            ),
            Self::Routes => (
                "routes",
                "systemd-networkd is the likely cause, unless networkd.conf has \
                 ManageForeignRoutes=no; or another daemon has our protocol number or metric",
            ),
            Self::Rule => (
                "routing rule",
                "systemd-networkd is the likely cause, unless networkd.conf has \
                 ManageForeignRoutingPolicyRules=no",
            ),
            Self::Tunnel => (
                "repair tunnel",
                "a network manager is the likely cause; have it leave sidestep0 alone",
            ),
            Self::Guard => (
                "nftables table",
                "`flush ruleset` in a firewall's file is the likely cause; have it flush only its \
                 own tables",
            ),
            Self::Surroundings => return None,
        };
        let cause = format!("another program has deleted or changed our {object}");
        Some(Problem::warning(
            cause,
            format!("all is put back; {advice}"),
        ))
    }
}

/// Says when to [`audit`](crate::Fib::audit) at once. It may live on another thread than its `Fib`.
/// Call [`read`](Self::read) whenever one of its [`sources`](Self::sources) is readable.
#[derive(Debug)]
pub struct Tripwire {
    routing: Subscription,
    /// With the port by which we write to it.
    firewall: Option<(Subscription, u32)>,
    judge: Judge,
}

#[derive(Debug)]
struct Judge {
    settings: Settings,
    own_port: u32,
    /// The index of the tunnel device while it is up.
    tunnel: Option<u32>,
}

impl Tripwire {
    pub(crate) fn open(
        settings: Settings,
        (own_port, guard_port): (u32, Option<u32>),
        tunnel: Option<u32>,
    ) -> Result<Self, Error> {
        let routing = Subscription::open(&[
            RTNLGRP_NEXTHOP,
            libc::RTNLGRP_IPV4_ROUTE,
            libc::RTNLGRP_IPV4_RULE,
            libc::RTNLGRP_LINK,
            libc::RTNLGRP_IPV4_IFADDR,
            libc::RTNLGRP_IPV4_NETCONF,
        ])?;
        routing.set_filter(&filter::meddling_with(&settings, own_port))?;
        let listen = |port| {
            let group = libc::NFNLGRP_NFTABLES.cast_unsigned();
            Ok((
                Subscription::on(Socket::open(NETLINK_NETFILTER)?, &[group])?,
                port,
            ))
        };
        let guard_port = guard_port.filter(|_| settings.tunnel);
        Ok(Self {
            routing,
            firewall: guard_port.map(listen).transpose()?,
            judge: Judge {
                settings,
                own_port,
                tunnel,
            },
        })
    }

    /// The file descriptors to wait on.
    pub fn sources(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let firewall = self.firewall.iter().map(|(subscription, _)| subscription);
        firewall.chain([&self.routing]).map(AsFd::as_fd)
    }

    /// If an audit is called for, what others are known to have done. It never blocks.
    pub fn read(&mut self) -> Option<Vec<Problem>> {
        let mut touched = BTreeSet::new();
        let mut overruns =
            vec![(self.routing).read(|event| touched.extend(self.judge.judge(event)))];
        if let Some((subscription, own_port)) = &mut self.firewall {
            overruns.push(subscription.read(|event| {
                let is_guard = nftables::table_name(event).is_some_and(|name| name == GUARD_TABLE);
                touched.extend((is_guard && event.author != *own_port).then_some(Touched::Guard));
            }));
        }
        if overruns.into_iter().any(|lost| lost.unwrap_or(true)) {
            touched.insert(Touched::Surroundings);
        }
        let problems = touched.iter().filter_map(|what| what.problem());
        (!touched.is_empty()).then(|| problems.collect())
    }
}

impl Judge {
    fn judge(&mut self, event: Reply) -> Option<Touched> {
        let protocol = self.settings.protocol;
        let (touched, is_ours) = match event.kind {
            // The kernel does not say who caused these.
            libc::RTM_NEWLINK | libc::RTM_DELLINK => return self.follow_tunnel(event),
            RTM_NEWNETCONF => {
                let matters = |subject| match subject {
                    Subject::Machine => self.settings.tunnel,
                    Subject::Link(index) => Some(index) == self.tunnel,
                };
                return matters(netconf::parse(event)?).then_some(Touched::Surroundings);
            }
            _ if [0, self.own_port].contains(&event.author) => return None,
            RTM_NEWNEXTHOP | RTM_DELNEXTHOP => (
                Touched::Nexthops,
                own_ids(protocol).contains(&nexthop::parse(event, None)?.id),
            ),
            libc::RTM_NEWROUTE | libc::RTM_DELROUTE => (
                Touched::Routes,
                route::parse(event)?.concerns(&self.settings),
            ),
            libc::RTM_DELRULE => (Touched::Rule, rule::protocol(event)? == protocol),
            libc::RTM_NEWADDR | libc::RTM_DELADDR => (
                Touched::Tunnel,
                Some(address::parse(event)?.ifindex) == self.tunnel,
            ),
            _ => return None,
        };
        is_ours.then_some(touched)
    }

    /// We never take the tunnel down while we want one.
    fn follow_tunnel(&mut self, event: Reply) -> Option<Touched> {
        let device = link::parse(event).filter(|_| self.settings.tunnel)?;
        let is_in_service =
            event.kind == libc::RTM_NEWLINK && device.enabled && device.setup.name == TUNNEL_DEVICE;
        if is_in_service {
            // Its MTU may have changed.
            return (self.tunnel.replace(device.index)).map(|_| Touched::Surroundings);
        }
        let lost = self.tunnel.take_if(|index| *index == device.index);
        lost.map(|_| Touched::Tunnel)
    }
}
