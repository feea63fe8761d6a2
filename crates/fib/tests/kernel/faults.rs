//! Whatever is done to the kernel, it comes back to what is wanted.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_fib::{Group, GroupId};

use crate::namespace::{Namespace, isolated, settle, tunnel, via, wait_until};
use crate::traffic::{assert_gets_in, assert_kept_out};
use crate::triangle::{B, NOT_VIA, TO_B, Triangle, only, protected, socket};

#[test]
fn an_audit_undoes_meddling_with_routes_and_nexthops() {
    isolated(|| {
        let mut net = Triangle::new();
        let size = |router: &Namespace| {
            (
                router.show("route show").len(),
                router.show("nexthop show").len(),
                router.show("rule show").len(),
            )
        };
        let before = size(&net.a.namespace);
        net.a.fib.drop_leftovers();
        for meddling in [
            "route delete 10.255.0.2/32",
            "route delete unreachable 240.0.0.0/8",
            "route add 203.0.113.0/24 nhid GROUP proto 201 metric 21",
            "route add 203.0.113.0/24 dev lan proto 201 metric 21",
            "route prepend 240.0.0.1/32 nhid GROUP proto 201 metric 21",
            "route replace 10.255.0.2/32 dev lan metric 21\nroute delete 10.255.0.2/32",
            "rule delete priority 1",
            "nexthop delete id GROUP",
            "nexthop delete id HOP",
            "nexthop flush",
            "nexthop replace id GROUP group HOP type resilient idle_timer 0 proto 201",
            "nexthop replace id GROUP group HOP type resilient",
            "nexthop replace id HOP via 10.1.0.2 dev lan proto 201",
            "nexthop replace id HOP via 10.1.0.2 dev lan",
            "link set sidestep0 down",
            "link set sidestep0 down\nlink set sidestep0 name other",
            "link set sidestep0 mtu 1300",
            "link delete sidestep0",
        ] {
            let router = &net.a.namespace;
            let group = router.group_of(B).unwrap().to_string();
            let hop =
                router.show(&format!("nexthop show id {group}"))[0]["group"][0]["id"].to_string();
            router.ip(&meddling.replace("GROUP", &group).replace("HOP", &hop));
            net.a.fib.audit().unwrap();
            settle(&mut net.a.fib);
            assert_eq!(router.buckets(B), "10.255.0.2=12 240.0.0.1=0", "{meddling}");
            assert_eq!(router.buckets(NOT_VIA), "10.255.0.3=12", "{meddling}");
            assert_eq!(
                router.show("link show sidestep0")[0]["mtu"],
                10_000,
                "{meddling}"
            );
            assert_eq!(size(router), before, "{meddling}");
        }
    });
}

/// What `nft flush ruleset` sends: a transaction that deletes every table.
fn flush_ruleset(namespace: &Namespace) {
    let message = |kind: i32, subsystem: u8| {
        let header = [
            &20u32.to_ne_bytes()[..],
            &(kind as u16).to_ne_bytes(),
            &1u16.to_ne_bytes(),
        ];
        [&header.concat()[..], &[0; 11], &[subsystem]].concat()
    };
    let nftables = libc::NFNL_SUBSYS_NFTABLES;
    let transaction = [
        message(libc::NFNL_MSG_BATCH_BEGIN, nftables as u8),
        message(nftables << 8 | libc::NFT_MSG_DELTABLE, 0),
        message(libc::NFNL_MSG_BATCH_END, nftables as u8),
    ];
    namespace.enter();
    let socket = netlink_sys::Socket::new(libc::NETLINK_NETFILTER as isize).unwrap();
    socket.send(&transaction.concat(), 0).unwrap();
}

#[test]
fn an_audit_restores_the_guard_and_the_addresses() {
    isolated(|| {
        let mut net = Triangle::new();
        flush_ruleset(&net.b.namespace);
        assert_gets_in(&net, &net.host, B);
        net.b.namespace.ip("address flush dev sidestep0");
        net.b.fib.audit().unwrap();
        settle(&mut net.b.fib);
        assert_kept_out(&net, &net.host, B);
        assert_gets_in(&net, &net.c.namespace, NOT_VIA);
    });
}

#[test]
fn a_refusal_is_reported_after_the_other_work_and_retried() {
    isolated(|| {
        let mut net = Triangle::new();
        // The kernel does not take one of its own addresses as a gateway.
        net.a.namespace.ip("address add 10.9.9.9/32 dev ab");
        net.a
            .fib
            .set_group(GroupId(3), only(via(net.ab, "10.9.9.9")));
        net.a
            .fib
            .set_route("192.0.2.0/24".parse().unwrap(), GroupId(3));
        net.a.fib.set_group(
            GroupId(4),
            protected(via(net.ab, B), via(net.ab, "10.9.9.9")),
        );
        net.a
            .fib
            .set_route("198.51.100.0/24".parse().unwrap(), GroupId(4));
        let error =
            std::iter::repeat_with(|| net.a.fib.step()).find(|step| !matches!(step, Ok(true)));
        let error = error.unwrap().unwrap_err().to_string();
        assert!(
            error.starts_with("cannot add the next hop 10.9.9.9 on interface"),
            "{error}"
        );
        assert!(error.ends_with("(and 1 more refused)"), "{error}");
        assert_eq!(net.a.namespace.buckets("198.51.100.0/24"), "10.255.0.2=12");

        net.a.namespace.ip("address delete 10.9.9.9/32 dev ab");
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets("192.0.2.0/24"), "10.9.9.9=12");
        assert_eq!(
            net.a.namespace.buckets("198.51.100.0/24"),
            "10.255.0.2=12 10.9.9.9=0"
        );
    });
}

#[test]
fn routes_are_still_written_when_the_tunnel_cannot_be_made() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        let (link, _) = router.connect(&peer, "eth0");
        let squatter = socket(&router, sidestep_fib::TUNNEL_PORT);
        let mut fib = router.fib();
        fib.set_group(GroupId(1), protected(via(link, B), tunnel(NOT_VIA)));
        fib.set_route("192.0.2.0/24".parse().unwrap(), GroupId(1));
        let error = std::iter::repeat_with(|| fib.step()).find(|step| !matches!(step, Ok(true)));
        assert_eq!(error.unwrap().unwrap_err().os_error(), libc::EADDRINUSE);
        assert_eq!(router.buckets("192.0.2.0/24"), "10.255.0.2=12");
        // A process that another test is starting may hold a copy of the socket for a moment.
        drop(squatter);
        wait_until("the port is free", || matches!(fib.step(), Ok(false)));
        assert_eq!(router.buckets("192.0.2.0/24"), "10.255.0.2=12 240.0.0.1=0");
    });
}

#[test]
fn a_download_survives_losing_its_group_halfway() {
    isolated(|| {
        let mut net = Triangle::new();
        for host in 0..5000u32 {
            let address = std::net::Ipv4Addr::from_bits(0x6440_0000 + host);
            net.a.fib.set_route(address.into(), TO_B);
        }
        assert!(net.a.fib.step().unwrap());
        net.a.namespace.ip("nexthop flush");
        settle(&mut net.a.fib);
        assert_eq!(
            net.a.namespace.show("route show root 100.64.0.0/10").len(),
            5000
        );
    });
}

/// Random changes, failures, meddling and crashes, in the middle of one another's work.
#[test]
fn any_history_ends_with_exactly_the_wanted_table() {
    isolated(|| (0..12).for_each(random_history));
}

fn random_history(seed: u64) {
    let (router, peer) = (Namespace::new(), Namespace::new());
    let (link, _) = router.connect(&peer, "eth0");
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut fib = router.fib();
    let mut groups = BTreeMap::new();
    let mut routes = BTreeMap::new();
    let gateway = |host: u32| format!("10.0.0.{host}");
    let group = |&(primary, standby): &(u32, u32)| Group {
        primary: vec![via(link, &gateway(primary))],
        standby: (standby > primary).then(|| via(link, &gateway(standby))),
    };
    for _ in 0..300 {
        let id = GroupId(random.random_range(0..5));
        let prefix: ipnet::Ipv4Net = format!("192.0.{}.0/24", random.random_range(0..12))
            .parse()
            .unwrap();
        let hosts = (random.random_range(1..5), random.random_range(1..5));
        match random.random_range(0..100) {
            0..20 => {
                groups.insert(id, hosts);
                fib.set_group(id, group(&hosts));
            }
            20..25 => {
                groups.remove(&id);
                fib.remove_group(id);
            }
            25..55 => {
                routes.insert(prefix, id);
                fib.set_route(prefix, id);
            }
            55..65 => {
                routes.remove(&prefix);
                fib.remove_route(prefix);
            }
            65..69 => fib
                .fail_next_hop(link, gateway(hosts.0).parse().unwrap())
                .unwrap(),
            69..72 => fib.audit().unwrap(),
            72 => {
                router.ip("link set eth0 down\nlink set eth0 up");
                router.await_link("eth0", true);
                fib.link_changed(link);
            }
            73..75 => {
                fib = router.fib();
                (groups, routes) = Default::default();
            }
            _ => drop(fib.step().unwrap()),
        }
    }
    groups
        .iter()
        .for_each(|(&id, hosts)| fib.set_group(id, group(hosts)));
    fib.drop_leftovers();
    settle(&mut fib);

    routes.retain(|_, id| groups.contains_key(id));
    assert_eq!(
        router.show("route show root 192.0.0.0/8").len(),
        routes.len(),
        "seed {seed}"
    );
    for (prefix, id) in routes {
        let (primary, standby) = groups[&id];
        let standby = if standby > primary {
            format!(" {}=0", gateway(standby))
        } else {
            String::new()
        };
        let wanted = format!("{}=12{standby}", gateway(primary));
        assert_eq!(router.buckets(&prefix.to_string()), wanted, "seed {seed}");
    }
    assert_eq!(
        router.show("nexthop show groups").len(),
        groups.len(),
        "seed {seed}"
    );
    groups.into_keys().for_each(|id| fib.remove_group(id));
    settle(&mut fib);
    assert_eq!(router.show("nexthop show").len(), 0, "seed {seed}");
}
