use sidestep_config::{Area, AreaKind, Range};
use sidestep_router::NextHop;
use sidestep_router::report::RouteKind;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::AreaId;
use sidestep_wire::MetricType::{Type1, Type2};

use crate::externals::{announced_by, redistributing};
use crate::{network, seconds};

/// A backbone ring, and a ring in area 1 whose border routers are `a` and `b`.
const TWO_AREAS: &str = "a-b b-c c-d d-e e-a a-x@1 x-y@1 y-z@1 z-b@1 b-a@1";

fn area_one(change: impl Fn(&mut Area)) -> Layout {
    let mut area = Area::new(AreaId(1));
    change(&mut area);
    Layout::parse(TWO_AREAS).with(|config| config.areas.push(area.clone()))
}

fn originators(sim: &Sim, at: &str, kind: &str) -> Vec<String> {
    let lsas = sim.router(at).report_database(sim.now()).lsas.into_iter();
    lsas.filter(|lsa| lsa.kind == kind && lsa.age < 3600)
        .map(|lsa| sim.name_of(lsa.advertising_router).into())
        .collect()
}

#[test]
fn traffic_crosses_areas_by_the_cheapest_border_and_survives_any_cut() {
    let mut sim = network(TWO_AREAS);
    assert_eq!(sim.path("x", "e"), "x a e");
    assert_eq!(sim.path("z", "e"), "z b a e");
    let route = sim.route("z", "e").unwrap();
    assert_eq!((route.kind, route.cost), (RouteKind::InterArea, 3));
    sim.check_survival_of_each_cut().unwrap();
}

#[test]
fn intra_area_path_wins_over_a_cheaper_one_outside() {
    assert_eq!(
        network("a-b a-x:1@1 x-y:50@1 y-b:1@1").path("x", "y"),
        "x y"
    );
}

#[test]
fn external_is_reached_through_a_summary_of_its_router() {
    let sim = announced_by(
        Layout::parse(TWO_AREAS).at("e", redistributing(Type1, 10)),
        &["e"],
    );
    assert_eq!(sim.route("z", "100.0.0.0/24").unwrap().cost, 13);
    assert!(sim.backup("x", "100.0.0.1").starts_with("tunnel"));
}

#[test]
fn range_replaces_its_prefixes_and_discards_the_rest() {
    let prefix = "10.255.0.4/30".parse().unwrap();
    let sim = Sim::settled(area_one(|area| area.ranges.push(Range::new(prefix))));
    assert!(sim.route("d", "x").is_none());
    assert_eq!(sim.route("e", "10.255.0.4/30").unwrap().cost, 3);
    assert_eq!(sim.path("e", "y"), "e a x y");
    assert_eq!(sim.kernel_hops("a", prefix), [NextHop::Discard]);
}

#[test]
fn stub_area_has_a_default_instead_of_externals() {
    let layout = area_one(|area| area.kind = AreaKind::Stub).at("d", redistributing(Type2, 20));
    let sim = announced_by(layout, &["d"]);
    assert!(sim.route("x", "100.0.0.0/24").is_none() && sim.route("x", "d").is_some());
    assert_eq!(sim.path("x", "100.0.0.1"), "x a e d");
}

#[test]
fn totally_stubby_area_has_nothing_else() {
    let sim = Sim::settled(area_one(|area| {
        (area.kind, area.summaries) = (AreaKind::Stub, false)
    }));
    assert_eq!(originators(&sim, "y", "summary"), ["a", "b"]);
    assert_eq!(sim.path("z", "c"), "z b c");
}

#[test]
fn highest_border_router_translates_and_the_other_takes_over() {
    let layout = area_one(|area| area.kind = AreaKind::Nssa).at("x", redistributing(Type2, 20));
    let mut sim = announced_by(layout, &["x"]);
    sim.run_for(seconds(45));
    assert_eq!(originators(&sim, "d", "external"), ["b"]);
    assert_eq!(originators(&sim, "y", "external"), [""; 0]);
    // The forwarding address leads past the translator.
    assert_eq!(sim.path("d", "100.0.0.1"), "d e a x");
    assert_eq!(sim.route("d", "100.0.0.0/24").unwrap().tag, Some(7));

    sim.stop(sim.index("b"));
    sim.settle();
    assert_eq!(originators(&sim, "d", "external"), ["a"]);
    sim.stop(sim.index("x"));
    sim.settle();
    assert_eq!(originators(&sim, "d", "external"), [""; 0]);
}

#[test]
fn area_becomes_a_stub_on_reload() {
    let mut sim = announced_by(area_one(|_| ()).at("d", redistributing(Type2, 20)), &["d"]);
    for router in 0..sim.layout.names.len() {
        sim.reconfigure(router, |config| config.areas[0].kind = AreaKind::Stub);
    }
    sim.settle();
    assert_eq!(originators(&sim, "y", "external"), [""; 0]);
    assert_eq!(sim.path("x", "100.0.0.1"), "x a e d");
}

#[test]
fn summary_does_not_circle_between_two_areas_without_a_backbone() {
    let in_backbone =
        |config: &mut sidestep_config::Config| config.interfaces[0].area = AreaId::BACKBONE;
    let layout = Layout::parse("p-c c-a@1 a-b@1 a-b@2")
        .at("a", in_backbone)
        .at("b", in_backbone);
    let mut sim = Sim::settled(layout);
    assert_eq!(sim.path("b", "p"), "b a c p");
    sim.cut(0);
    sim.settle();
    assert!(sim.route("b", "p").is_none());
}
