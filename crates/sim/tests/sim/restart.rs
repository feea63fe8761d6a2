use sidestep_sim::{Layout, Sim};
use sidestep_wire::Body;
use sidestep_wire::MetricType::Type2;

use crate::externals::{announced_by, redistributing};
use crate::{RING, millis, network, seconds, sent_by};

fn spf_runs(sim: &Sim, name: &str) -> u64 {
    sim.router(name).spf_runs()
}

#[test]
fn restart_within_the_grace_goes_unnoticed_in_every_role() {
    let crash: (fn(&mut Sim, usize), _) = (Sim::kill, seconds(2));
    for (end, away) in [crash, (Sim::hand_over, seconds(30))] {
        for router in 0..5 {
            let layout =
                Layout::parse("a=b=c c-d d=e e-a e-f f-far b-x@1").with(redistributing(Type2, 20));
            let mut sim = announced_by(layout, &["b"]);
            let runs = spf_runs(&sim, "far");
            sim.watch_forwarding();
            end(&mut sim, router);
            sim.run_for(away);
            sim.start(router);
            sim.settle();
            assert_eq!(sim.take_mishaps(), [""; 0], "router {router}");
            assert_eq!(spf_runs(&sim, "far"), runs, "router {router}");
        }
    }
}

#[test]
fn topology_change_ends_the_help() {
    let mut sim = network(RING);
    sim.hand_over(0);
    sim.run_for(seconds(10));
    assert_eq!(sim.path("b", "e"), "b a e");
    sim.set_cost(sim.wire("c", "d"), sim.index("c"), 2);
    sim.run_for(seconds(1));
    assert_eq!(sim.path("b", "e"), "b c d e");
    sim.start(0);
    sim.settle();
    sim.check().unwrap();
}

#[test]
fn help_ends_with_the_grace_period() {
    let mut sim = network(RING);
    sim.hand_over(0);
    sim.run_for(seconds(115));
    assert_eq!(sim.neighbors("b"), "a:Full c:Full");
    sim.run_for(seconds(5));
    assert_eq!(sim.neighbors("b"), "c:Full");
}

#[test]
fn restart_among_unhelpful_neighbours_falls_back_and_converges() {
    let mut sim = Sim::settled(Layout::parse(RING).with(|config| config.restart.helper = false));
    sim.kill(0);
    sim.start(0);
    sim.run_for(seconds(2));
    sim.check().unwrap();
}

#[test]
fn route_that_went_away_during_a_crash_is_removed() {
    let mut sim = network("a-b b-c");
    sim.kill(0);
    sim.stop(2);
    sim.start(0);
    sim.run_for(seconds(10));
    assert!(
        !sim.kernel_prefixes("a")
            .contains(&Layout::loopback(2).into())
    );
}

#[test]
fn leaving_router_forwards_until_the_others_have_gone_round_it() {
    let mut sim = network(RING);
    sim.tell(0, |a, _| a.begin_shutdown());
    assert_eq!(sim.path("b", "e"), "b a e");
    sim.run_for(millis(500));
    assert!(sim.router("a").is_heard());
    assert_eq!(sim.path("b", "e"), "b c d e");
}

#[test]
fn border_router_keeps_announcing_an_area_in_which_it_has_no_neighbour() {
    let loopback_only = Layout::parse("a-b b-c").at("a", |c| c.interfaces[0].area.0 = 1);
    let lonely_port = Layout::parse("a-x@1 a-b b-c").at("x", |c| c.interfaces[1].passive = true);
    for layout in [loopback_only, lonely_port] {
        let mut sim = Sim::settled(layout);
        let writes = sim.route_writes("c");
        sim.kill(0);
        sim.start(0);
        sim.settle();
        assert_eq!(
            (sim.route_writes("c"), &*sim.path("c", "a")),
            (writes, "c b a")
        );
    }
}

#[test]
fn unacknowledged_refresh_does_not_keep_a_neighbour_from_helping() {
    let mut sim = Sim::new(Layout::parse(RING), 0);
    sim.run_for(seconds(1799));
    sim.kill(0);
    sim.run_for(millis(2500));
    assert!(sim.router("b").report_neighbors(sim.now()).neighbors[0].unacknowledged > 0);
    sim.start(0);
    sim.run_for(millis(1));
    sim.run_for(millis(1));
    assert!(sim.router("b").report_neighbors(sim.now()).neighbors[0].restarting);
}

#[test]
fn no_hello_of_a_restart_leaves_out_a_point_to_point_neighbour() {
    let mut sim = network("a-b");
    sim.hand_over(0);
    sim.capture = Some(Vec::new());
    sim.start(0);
    sim.settle();
    let hellos = sent_by(&sim, "a").into_iter();
    let listed = hellos.filter_map(|(_, body)| match body {
        Body::Hello(hello) => Some(hello.neighbors.len()),
        _ => None,
    });
    assert_eq!(listed.min(), Some(1));
}
