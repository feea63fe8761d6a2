//! Default routes: who gives one, and whose counts.

use ipnet::Ipv4Net;
use sidestep_config::{Area, AreaKind, Config, DefaultRoute};
use sidestep_router::report::RouteKind;
use sidestep_sim::{Fate, Layout, Sim};
use sidestep_wire::AreaId;
use sidestep_wire::MetricType::{self, Type1, Type2};

use crate::STATIC;

const ELSEWHERE: &str = "192.0.2.1";

fn areas(wires: &str, kind: AreaKind, summaries: bool) -> Layout {
    Layout::parse(wires).with(|config| {
        for id in [1, 2] {
            let mut area = Area::new(AreaId(id));
            (area.kind, area.summaries) = (kind, summaries);
            config.areas.push(area);
        }
    })
}

fn announcing(metric_type: MetricType, metric: u32) -> impl Fn(&mut Config) {
    move |config| {
        let mut default = DefaultRoute::default();
        (default.metric.metric_type, default.metric.metric) = (metric_type, metric);
        default.always = true;
        config.default_route = Some(default);
    }
}

fn loopback_in_backbone(config: &mut Config) {
    config.interfaces[0].area = AreaId::BACKBONE;
}

/// Settles a network in which these routers have a way out.
fn with_exits(layout: Layout, exits: &[&str]) -> Sim {
    let mut sim = Sim::new(layout, 0);
    for name in exits {
        sim.set_foreign(sim.index(name), &[Ipv4Net::default()], STATIC);
    }
    sim.settle();
    sim.check_routes().and(sim.check_no_loops()).unwrap();
    sim
}

#[test]
fn nssa_with_summaries_leaves_by_its_own_exit() {
    // The border router's own default costs 1, which would beat the second.
    for (metric_type, metric) in [(Type1, 20), (Type2, 20)] {
        let layout = areas("core-abr abr-mid@1 mid-exit@1", AreaKind::Nssa, true);
        let sim = with_exits(
            layout.at("exit", announcing(metric_type, metric)),
            &["exit"],
        );
        assert_eq!(sim.path("core", ELSEWHERE), "core abr mid exit");
    }
}

#[test]
fn nssa_with_summaries_and_no_exit_gets_a_type_7_default() {
    let layout = areas("core-abr abr-mid@1", AreaKind::Nssa, true);
    let sim = with_exits(layout.at("core", announcing(Type2, 20)), &["core"]);
    let route = sim.route("mid", "0.0.0.0/0").unwrap();
    assert_eq!(
        (route.kind, route.external_metric),
        (RouteKind::External2, Some(1))
    );
    assert_eq!(sim.path("mid", ELSEWHERE), "mid abr core");
}

#[test]
fn border_router_ignores_the_default_of_an_nssa_without_summaries() {
    let layout = areas("core-abr abr-mid@1 mid-exit@1", AreaKind::Nssa, false);
    let sim = with_exits(layout.at("exit", announcing(Type1, 20)), &["exit"]);
    assert!(sim.route("abr", "0.0.0.0/0").is_none());
    assert_eq!(sim.path("mid", "core"), "mid abr core");
}

#[test]
fn site_leaves_a_border_router_that_has_lost_the_backbone() {
    for (kind, summaries) in [
        (AreaKind::Stub, false),
        (AreaKind::Stub, true),
        (AreaKind::Nssa, false),
        (AreaKind::Nssa, true),
    ] {
        let layout = areas(
            "core-near core-far near-site@1 far-site:9@1",
            kind,
            summaries,
        );
        let mut sim = with_exits(layout.at("core", announcing(Type2, 20)), &["core"]);
        assert_eq!(sim.path("site", ELSEWHERE), "site near core");
        sim.cut(sim.wire("core", "near"));
        sim.settle();
        assert_eq!(sim.path("near", ELSEWHERE), "near site far core");
    }
}

#[test]
fn hubs_whose_backbone_is_their_loopback_serve_their_stubs() {
    let one = areas("hub-x@1 hub-y@2", AreaKind::Stub, false).at("hub", loopback_in_backbone);
    let sim = with_exits(one, &[]);
    assert_eq!(sim.path("x", "y"), "x hub y");
    assert_eq!(sim.route("x", "0.0.0.0/0").unwrap().cost, 2);

    let two = areas(
        "hub-x@1 hub-y@2 twin-x:5@1 twin-y:5@2",
        AreaKind::Stub,
        false,
    );
    let sim = with_exits(
        two.at("hub", loopback_in_backbone)
            .at("twin", loopback_in_backbone),
        &[],
    );
    assert_eq!(sim.path("x", "y"), "x hub y");
    assert_eq!(sim.fate("x", ELSEWHERE), Fate::Dropped);
}

#[test]
fn announcer_with_a_floating_default_follows_only_a_better_one() {
    for (own, other, path) in [(100, 10, "a m b"), (10, 10, "a"), (10, 100, "a")] {
        for metric_type in [Type1, Type2] {
            let layout = Layout::parse("a-m m-b")
                .at("a", announcing(metric_type, own))
                .at("b", announcing(metric_type, other));
            let mut sim = with_exits(layout, &["a", "b"]);
            for router in [0, 2] {
                sim.set_floating(router, Ipv4Net::default(), true);
            }
            assert_eq!(sim.path("a", ELSEWHERE), path);
            sim.check_no_loops().unwrap();
        }
    }
}

#[test]
fn two_routers_that_always_announce_do_not_point_at_each_other() {
    let sim = with_exits(Layout::parse("a-b").with(announcing(Type2, 20)), &[]);
    assert_eq!(sim.fate("a", ELSEWHERE), Fate::Dropped);
}

#[test]
fn router_in_two_areas_prefers_a_real_default_to_a_border_routers_own() {
    let layout = Layout::parse("core-abr abr-both@1 abr-both@3 both-exit@3")
        .at("both", |config| config.interfaces[0].area = AreaId(3))
        .at("exit", announcing(Type2, 20));
    let mut stub = Area::new(AreaId(1));
    stub.kind = AreaKind::Stub;
    let sim = with_exits(
        layout.with(|config| config.areas.push(stub.clone())),
        &["exit"],
    );
    assert_eq!(sim.path("core", ELSEWHERE), "core abr both exit");
}

#[test]
fn summary_default_from_another_border_router_is_matched_while_it_lasts() {
    let layout = areas(
        "core-ours core-other ours-mid@1 other-mid:5@1",
        AreaKind::Nssa,
        true,
    );
    let layout = layout.at("other", |config| config.areas[0].summaries = false);
    let mut sim = with_exits(layout.at("core", announcing(Type2, 20)), &["core"]);
    assert_eq!(sim.path("mid", ELSEWHERE), "mid ours core");
    sim.reconfigure(sim.index("other"), |config| {
        config.areas[0].summaries = true
    });
    sim.settle();
    assert_eq!(
        sim.route("mid", "0.0.0.0/0").unwrap().kind,
        RouteKind::External2
    );
}
