//! Links, addresses and other programs' routes, as reported.

use std::fmt::Write;

use sidestep_fib::{
    LinkEvent, LinkMonitor, RouteEvent, RouteMonitor, RouteSource, Settings, link_speed,
};

use crate::namespace::{Namespace, isolated, via};
use crate::triangle::{B, Triangle, only};

fn link_events(monitor: &mut LinkMonitor) -> Vec<String> {
    let describe = |event| match event {
        LinkEvent::Changed(link) => {
            format!("{} {}", link.name, if link.up { "up" } else { "down" })
        }
        LinkEvent::Removed(_) => "removed".to_owned(),
    };
    let mut events: Vec<String> = monitor.read().unwrap().into_iter().map(describe).collect();
    events.dedup();
    events
}

#[test]
fn links_are_followed_through_flaps_renaming_and_deletion() {
    isolated(|| {
        let net = Triangle::new();
        net.a.namespace.enter();
        let mut monitor = LinkMonitor::open().unwrap();
        let names: Vec<&str> = monitor.links().map(|link| link.name.as_str()).collect();
        assert_eq!(names, ["lo", "ab", "ac", "lan"]);
        net.set_carrier(false);
        net.set_carrier(true);
        assert_eq!(link_events(&mut monitor), ["ab down", "ab up"]);
        net.a
            .namespace
            .ip("link set ab down\nlink set ab name wan\nlink delete wan");
        assert_eq!(
            link_events(&mut monitor),
            ["ab down", "wan down", "removed"]
        );
    });
}

#[test]
fn addresses_come_primary_first_and_without_host_scope() {
    isolated(|| {
        let router = Namespace::new();
        let mut monitor = LinkMonitor::open().unwrap();
        router.ip("address add 10.0.0.1/24 dev lo\naddress add 10.0.0.2/24 dev lo\naddress add 10.1.0.1 peer 10.1.0.9/32 dev lo");
        assert_eq!(link_events(&mut monitor), ["lo up"]);
        let addresses = monitor.links().flat_map(|link| &link.addresses);
        let addresses: Vec<_> = addresses
            .map(|a| format!("{}/{} {:?}", a.local, a.prefix_len, a.peer))
            .collect();
        assert_eq!(
            addresses,
            [
                "10.0.0.1/24 None",
                "10.1.0.1/32 Some(10.1.0.9)",
                "10.0.0.2/24 None"
            ]
        );
    });
}

#[test]
fn an_overrun_hides_neither_a_flap_nor_a_deletion() {
    isolated(|| {
        let net = Triangle::new();
        net.a.namespace.enter();
        let mut monitor = LinkMonitor::open().unwrap();
        net.a
            .namespace
            .ip(&"link set lo mtu 2000\nlink set lo mtu 3000\n".repeat(2000));
        net.set_carrier(false);
        net.set_carrier(true);
        net.a.namespace.ip("link delete ac");
        // That the deletion comes first shows that the events themselves were lost.
        let mut events = link_events(&mut monitor);
        events.retain(|event| event != "lo up");
        assert_eq!(events, ["removed", "ab down", "ab up"]);
    });
}

fn route_events(monitor: &mut RouteMonitor) -> Vec<String> {
    let describe = |event| match event {
        RouteEvent::Changed(route) => {
            format!("{} {:?} {:?}", route.prefix, route.gateway, route.source)
        }
        RouteEvent::Removed(prefix) => format!("{prefix} removed"),
    };
    monitor.read().unwrap().into_iter().map(describe).collect()
}

#[test]
fn the_best_foreign_route_of_each_prefix_is_followed() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.namespace.enter();
        let mut monitor = RouteMonitor::open(&Settings::default()).unwrap();
        net.a.route(3, "198.51.100.0/24", only(via(net.ab, B)));
        assert_eq!(monitor.routes().count(), 0);
        let history: [(&str, &[&str]); 14] = [
            ("route add P via 10.1.0.2 table 7", &[]),
            (
                "route add P via 10.1.0.2 metric 50",
                &["P Some(10.1.0.2) Static"],
            ),
            (
                "route replace P via 10.1.0.3 metric 50",
                &["P Some(10.1.0.3) Static"],
            ),
            (
                "route add P via 10.1.0.4 metric 9 proto bgp",
                &["P Some(10.1.0.4) Kernel"],
            ),
            ("route add blackhole P metric 99", &[]),
            ("route delete P metric 9", &["P Some(10.1.0.3) Static"]),
            ("address delete 10.1.0.1/24 dev lan", &["P None Static"]),
            ("route delete blackhole P", &["P removed"]),
            (
                "route add P nexthop via 10.2.0.1 dev ab onlink nexthop via 10.2.0.2 dev ac onlink",
                &["P Some(10.2.0.1) Static"],
            ),
            ("link set ab down", &["P Some(10.2.0.2) Static"]),
            ("link set ac down", &["P removed"]),
            (
                "nexthop add id 5 via 10.3.0.1 dev lan onlink\nroute add P nhid 5",
                &["P Some(10.3.0.1) Static"],
            ),
            ("nexthop delete id 5", &["P removed"]),
            ("route add P dev lan proto 196", &["P None Static"]),
        ];
        for (command, wanted) in history {
            net.a.namespace.ip(&command.replace('P', "192.0.2.0/24"));
            let events = route_events(&mut monitor);
            let events: Vec<String> = events
                .iter()
                .map(|event| event.replace("192.0.2.0/24", "P"))
                .collect();
            assert_eq!(events, wanted, "{command}");
        }
        net.host.ip("link set lan down");
        net.a.namespace.await_link("lan", false);
        assert_eq!(route_events(&mut monitor), ["192.0.2.0/24 removed"]);
    });
}

#[test]
fn a_route_is_multipath_while_several_of_its_paths_are_live() {
    isolated(|| {
        let net = Triangle::new();
        net.a.namespace.enter();
        let mut monitor = RouteMonitor::open(&Settings::default()).unwrap();
        let mut is_multipath = || match monitor.read().unwrap()[..] {
            [RouteEvent::Changed(route)] => route.multipath,
            ref events => panic!("{events:?}"),
        };
        let replace = |paths: &str| {
            net.a
                .namespace
                .ip(&format!("route replace 192.0.2.0/24 {paths}"))
        };
        replace("via 10.1.0.2");
        assert!(!is_multipath());
        replace("nexthop via 10.1.0.2 nexthop via 10.2.0.1 dev ab onlink");
        assert!(is_multipath());
        for carrier in [false, true] {
            net.set_carrier(carrier);
            assert_eq!(is_multipath(), carrier);
        }

        net.a.namespace.ip("nexthop add id 1 via 10.1.0.2 dev lan
            nexthop add id 2 via 10.2.0.1 dev ab onlink
            nexthop add id 3 group 1");
        replace("nhid 3");
        assert!(!is_multipath());
        net.a.namespace.ip("nexthop replace id 3 group 1/2");
        assert!(is_multipath());
        net.set_carrier(false);
        assert!(!is_multipath());
    });
}

#[test]
fn a_flood_of_foreign_routes_is_read_in_full() {
    isolated(|| {
        let router = Namespace::new();
        let mut monitor = RouteMonitor::open(&Settings::default()).unwrap();
        let mut flood = String::new();
        for n in 0..8000 {
            writeln!(
                flood,
                "route add blackhole 100.{}.{}.0/24",
                n / 256,
                n % 256
            )
            .unwrap();
        }
        router.ip(&flood);
        assert_eq!(monitor.read().unwrap().len(), 8000);
        assert!(
            monitor
                .routes()
                .all(|route| route.source == RouteSource::Static && route.ifindex.is_none())
        );
    });
}

#[test]
fn speed_is_that_of_the_link_in_this_namespace() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        let (near, far) = router.connect(&peer, "eth0");
        router.enter();
        assert_eq!([near, far, 1].map(link_speed), [Some(10_000), None, None]);
    });
}
