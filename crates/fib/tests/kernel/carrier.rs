//! Ports whose carrier the kernel is slow about, and the devices that stand on them.

use std::os::fd::AsRawFd;

use sidestep_fib::{Lifeline, LinkMonitor, RouteMonitor, Settings};

use crate::namespace::{Namespace, isolated, wait_until};
use crate::triangle::Triangle;

/// A veth whose ends have one index passes for a physical port.
fn add_port(router: &Namespace, name: &str, index: u32) -> Namespace {
    let far = Namespace::new();
    let place = format!("/proc/{}/fd/{}", std::process::id(), far.0.as_raw_fd());
    router.ip(&format!(
        "link add {name} index {index} up type veth peer name far index {index} netns {place}"
    ));
    far.ip("link set far up");
    router.await_link(name, true);
    far
}

fn lifelines(monitor: &mut LinkMonitor, index: u32) -> Vec<u32> {
    monitor.read().unwrap();
    monitor
        .lifelines(index)
        .iter()
        .map(Lifeline::index)
        .collect()
}

fn is_up(monitor: &mut LinkMonitor, index: u32) -> bool {
    monitor.read().unwrap();
    monitor.link(index).unwrap().0.up
}

#[test]
fn only_ports_that_the_kernel_may_sit_on_are_lifelines() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        let (prompt, _) = router.connect(&peer, "prompt");
        let cables = [("one", 11), ("two", 12)].map(|(name, index)| add_port(&router, name, index));
        let mut monitor = LinkMonitor::open().unwrap();
        assert_eq!(
            [1, prompt, 11].map(|i| lifelines(&mut monitor, i)),
            [vec![], vec![], vec![11]]
        );

        router.ip(
            "link add switch index 20 up type bridge\nlink set one master switch\nlink set two master switch",
        );
        wait_until("the bridge is up", || is_up(&mut monitor, 20));
        assert_eq!(lifelines(&mut monitor, 20), [20]);
        cables[0].ip("link set far down");
        wait_until("one port is left", || {
            lifelines(&mut monitor, 20) == [20, 12]
        });

        cables[1].ip("link set far down");
        monitor.doubt(12);
        assert!(!is_up(&mut monitor, 20));
        cables[1].ip("link set far up");
        wait_until("the bridge is back", || is_up(&mut monitor, 20));
    });
}

#[test]
fn a_gauge_shows_each_loss_once_however_brief() {
    isolated(|| {
        let router = Namespace::new();
        let cable = add_port(&router, "port", 11);
        let mut gauge = LinkMonitor::open().unwrap().lifelines(11)[0]
            .gauge()
            .unwrap();
        assert!(!gauge.has_dropped());
        for commands in ["link set far down\nlink set far up", "link set far down"] {
            cable.ip(commands);
            assert_eq!([gauge.has_dropped(), gauge.has_dropped()], [true, false]);
        }
        router.ip("link delete port");
        assert!(!gauge.has_dropped());
    });
}

#[test]
fn failing_a_link_hands_its_traffic_to_the_standby_at_once() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.fib.fail_link(net.ab).unwrap();
        assert_eq!(net.a.namespace.buckets("10.255.0.2/32"), "240.0.0.1=12");
        assert_eq!(net.a.namespace.buckets("10.255.0.3/32"), "10.255.0.3=12");
    });
}

#[test]
fn a_route_added_during_a_loss_that_the_kernel_sits_on_comes_to_life() {
    isolated(|| {
        let router = Namespace::new();
        let cable = add_port(&router, "port", 11);
        let mut monitor = RouteMonitor::open(&Settings::default()).unwrap();
        router.ip("link set port mtu 1400");
        cable.ip("link set far down");
        router.ip("route add 192.0.2.0/24 dev port");
        cable.ip("link set far up");
        wait_until("the route is live", || {
            monitor.read().unwrap();
            monitor.routes().count() == 1
        });
    });
}
