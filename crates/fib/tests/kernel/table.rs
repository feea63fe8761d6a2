//! What the kernel holds after each kind of change.

use std::fs;

use sidestep_fib::{Fib, Group, GroupId, NextHop, Settings};

use crate::namespace::{Namespace, isolated, settle, tunnel, via};
use crate::triangle::{B, NOT_VIA, TO_B, Triangle, only, protected};

#[test]
fn equal_cost_hops_share_the_buckets_and_the_standby_gets_none() {
    isolated(|| {
        let mut net = Triangle::new();
        for count in [1, 2, 3, 4, 5, 6, 7, 16, 64] {
            let primary = (1..=count)
                .map(|host| via(net.ab, &format!("10.9.0.{host}")))
                .collect();
            net.a.route(
                9,
                "192.0.2.0/24",
                Group {
                    primary,
                    standby: Some(tunnel(NOT_VIA)),
                },
            );
            let buckets = net.a.namespace.buckets("192.0.2.0/24");
            let shares = buckets
                .strip_suffix(" 240.0.0.1=0")
                .expect(&buckets)
                .split(' ');
            let shares: Vec<u32> = shares
                .map(|member| member.split_once('=').unwrap().1.parse().unwrap())
                .collect();
            let (least, most) = (*shares.iter().min().unwrap(), *shares.iter().max().unwrap());
            assert_eq!(shares.len(), count);
            assert!(
                least > 0 && most - least <= u32::from(count > 6),
                "{buckets}"
            );
        }
    });
}

#[test]
fn rewriting_a_group_announces_no_route_and_leaves_compat_mode_on() {
    isolated(|| {
        let mut net = Triangle::new();
        let before = net.a.namespace.group_of(B);
        let mut listener = netlink_sys::Socket::new(libc::NETLINK_ROUTE as isize).unwrap();
        listener.bind_auto().unwrap();
        listener.add_membership(libc::RTNLGRP_IPV4_ROUTE).unwrap();
        net.a.route(
            TO_B.0,
            "10.255.0.2/32",
            protected(via(net.ac, "10.255.0.3"), via(net.ab, B)),
        );
        assert_eq!(net.a.namespace.buckets(B), "10.255.0.3=12 10.255.0.2=0");
        assert_eq!(net.a.namespace.group_of(B), before);
        assert!(listener.recv(&mut Vec::new(), libc::MSG_DONTWAIT).is_err());
        assert_eq!(
            fs::read_to_string("/proc/sys/net/ipv4/nexthop_compat_mode").unwrap(),
            "1\n"
        );
    });
}

#[test]
fn small_groups_share_a_kernel_group_and_part_when_one_changes() {
    isolated(|| {
        let mut net = Triangle::new();
        let [first, second] = ["192.0.2.0/24", "198.51.100.0/24"];
        let (ours, other) = (net.group_to_b(), only(via(net.ac, "10.255.0.3")));
        for (id, prefix) in [(5, first), (6, second)] {
            net.a.fib.set_small_group(GroupId(id), ours.clone());
            net.a.fib.set_route(prefix.parse().unwrap(), GroupId(id));
        }
        settle(&mut net.a.fib);
        let shared = net.a.namespace.group_of(first);
        assert_eq!(net.a.namespace.group_of(second), shared);

        // Rewriting the group that it had shared would take the other's route along.
        net.a.route(6, second, other);
        assert_eq!(net.a.namespace.buckets(second), "10.255.0.3=12");
        assert_eq!(net.a.namespace.buckets(first), "10.255.0.2=12 240.0.0.1=0");

        // A group that has lost a member no longer stands for the members that it was made with.
        net.a.fib.fail_next_hop(net.ab, B.parse().unwrap()).unwrap();
        assert_eq!(net.a.namespace.buckets(first), "240.0.0.1=12");
        net.a.fib.set_small_group(GroupId(5), ours);
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets(first), "10.255.0.2=12 240.0.0.1=0");
        assert_eq!(
            net.a.namespace.list(&format!("route show {first}"), "dst"),
            [first]
        );
    });
}

#[test]
fn a_dead_hop_is_no_error_and_returns_only_when_named() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.route(3, "192.0.2.0/24", only(via(net.ab, B)));
        net.set_carrier(false);
        // Nobody has told it yet, and the wanted table goes on naming the dead hop.
        net.a.route(4, "198.51.100.0/24", net.group_to_b());
        net.a.fib.link_changed(net.ab);
        net.program_a();
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
        assert_eq!(net.a.namespace.buckets("198.51.100.0/24"), "240.0.0.1=12");

        net.set_carrier(true);
        net.a.fib.audit().unwrap();
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
        assert_eq!(net.a.namespace.group_of("192.0.2.0/24"), None);

        net.a.fib.set_group(TO_B, net.group_to_b());
        net.a.fib.set_group(GroupId(3), only(via(net.ab, B)));
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets(B), "10.255.0.2=12 240.0.0.1=0");
        assert_eq!(net.a.namespace.buckets("192.0.2.0/24"), "10.255.0.2=12");
        assert_eq!(net.a.namespace.buckets("198.51.100.0/24"), "240.0.0.1=12");
    });
}

#[test]
fn a_deleted_link_is_no_error_either() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.namespace.ip("link delete ab");
        net.a.fib.link_changed(net.ab);
        net.program_a();
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
    });
}

#[test]
fn failing_a_hop_acts_at_once_and_outlasts_an_audit() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.route(3, "192.0.2.0/24", only(via(net.ab, B)));
        net.a.fib.fail_next_hop(net.ab, B.parse().unwrap()).unwrap();
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
        net.a.fib.audit().unwrap();
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
        assert_eq!(net.a.namespace.group_of("192.0.2.0/24"), None);
        net.program_a();
        assert_eq!(net.a.namespace.buckets(B), "10.255.0.2=12 240.0.0.1=0");
    });
}

#[test]
fn a_group_can_discard() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.route(3, "192.0.2.0/24", only(NextHop::Discard));
        assert_eq!(
            net.a.namespace.list("route show 192.0.2.0/24", "type"),
            ["blackhole"]
        );
        net.a.fib.audit().unwrap();
        net.a.route(3, "198.51.100.0/24", only(NextHop::Discard));
        net.a.fib.remove_route("192.0.2.0/24".parse().unwrap());
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.group_of("192.0.2.0/24"), None);
    });
}

#[test]
fn other_programs_keep_what_is_theirs_and_close_removes_the_rest() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        let (link, _) = router.connect(&peer, "eth0");
        // One rival has our very metric, and one nexthop has the first id that we would take.
        router.ip("address add 10.0.0.1/24 dev eth0
            nexthop add id 3968860163 via 10.0.0.7 dev eth0 proto 188
            route add 192.0.2.0/24 nhid 3968860163 proto 188 metric 21
            route add 198.51.100.0/24 via 10.0.0.8 proto 12 metric 32");
        let everything =
            || router.ip("route show table all root 0.0.0.0/0\nnexthop show\nlink show\nrule show");
        let before = everything();
        let mut fib = router.fib();
        for (id, gateway) in [(1, "10.0.0.2"), (2, "10.0.0.3")] {
            fib.set_group(GroupId(id), protected(via(link, gateway), tunnel(NOT_VIA)));
            for prefix in ["10.0.0.0/24", "192.0.2.0/24", "198.51.100.0/24"] {
                fib.set_route(prefix.parse().unwrap(), GroupId(id));
            }
            fib.drop_leftovers();
            fib.audit().unwrap();
            settle(&mut fib);
        }
        assert_eq!(
            router.list("route show 10.0.0.0/24", "protocol"),
            ["kernel", "201"]
        );
        assert_eq!(
            router.list("route show 192.0.2.0/24", "protocol"),
            ["ospf", "201"]
        );
        fib.close().unwrap();
        assert_eq!(everything(), before);
    });
}

#[test]
fn a_route_comes_changes_and_goes_beside_a_static_one_of_any_metric() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        let (link, _) = router.connect(&peer, "eth0");
        router.ip("address add 10.0.0.1/24 dev eth0");
        let mut fib = router.fib();
        fib.drop_leftovers();
        for (metric, in_order) in [
            (0, ["static", "201"]),
            (21, ["static", "201"]),
            (200, ["201", "static"]),
        ] {
            // It has a gateway that we use too.
            let theirs = format!("default via 10.0.0.2 proto static metric {metric}");
            router.ip(&format!("route add {theirs}"));
            let before = router.ip("route show default");
            for (id, gateway) in [(1, "10.0.0.2"), (2, "10.0.0.3")] {
                fib.set_group(GroupId(id), only(via(link, gateway)));
                fib.set_route("0.0.0.0/0".parse().unwrap(), GroupId(id));
                fib.audit().unwrap();
                settle(&mut fib);
                assert_eq!(router.list("route show default", "protocol"), in_order);
            }
            fib.remove_route("0.0.0.0/0".parse().unwrap());
            settle(&mut fib);
            assert_eq!(router.ip("route show default"), before);
            router.ip(&format!("route delete {theirs}"));
        }
    });
}

#[test]
fn a_successor_keeps_what_it_finds_until_it_has_converged() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a
            .route(3, "192.0.2.0/24", only(via(net.ab, "10.9.9.9")));
        let state = |net: &Triangle| net.a.namespace.ip("route show\nnexthop show");
        let (before, group) = (state(&net), net.a.namespace.group_of(B));
        assert!(!net.a.fib.found_routes());
        net.a.fib = net.a.namespace.fib();
        assert!(net.a.fib.found_routes());
        net.a.fib.audit().unwrap();
        settle(&mut net.a.fib);
        net.a.route(77, "10.255.0.2/32", net.group_to_b());
        assert_eq!(state(&net), before);

        net.a.fib.drop_leftovers();
        settle(&mut net.a.fib);
        assert_eq!(
            net.a.namespace.list("route show proto 201", "dst"),
            [B, "240.0.0.0/8"]
        );
        assert_eq!(net.a.namespace.group_of(B), group);
        assert_eq!(net.a.namespace.list("nexthop show", "gateway"), [B, B]);
    });
}

#[test]
fn a_successor_with_other_settings_clears_up() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.namespace.enter();
        let settings = Settings {
            table: 1000,
            metric: 5,
            tunnel: false,
            ..Settings::default()
        };
        net.a.fib = Fib::open(settings).unwrap();
        net.a.route(1, "10.255.0.2/32", only(via(net.ab, B)));
        assert!(net.a.namespace.group_of(B).is_some());
        net.a.fib.drop_leftovers();
        settle(&mut net.a.fib);
        assert_eq!(
            net.a
                .namespace
                .list("route show table all proto 201", "dst"),
            [B]
        );
        assert_eq!(net.a.namespace.list("route show table 1000", "dst"), [B]);
        assert!(
            net.a
                .namespace
                .list("link show type vxlan", "ifname")
                .is_empty()
        );
    });
}
