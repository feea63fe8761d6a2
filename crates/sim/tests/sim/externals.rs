use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{Config, DefaultRoute, PrefixRule, Redistribute, Source};
use sidestep_router::ForeignRoute;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::MetricType::{self, Type1, Type2};
use sidestep_wire::{Age, Body, LsType, Lsa};

use crate::{RING, STATIC, sent_by};

pub(crate) fn many_prefixes(count: u32) -> Vec<Ipv4Net> {
    (0..count)
        .map(|n| Ipv4Net::new_assert(Ipv4Addr::from_bits(0x6400_0000 + (n << 8)), 24))
        .collect()
}

pub(crate) fn redistributing(metric_type: MetricType, metric: u32) -> impl Fn(&mut Config) {
    move |config| {
        let mut rule = Redistribute::new(Source::Static);
        (rule.metric.metric_type, rule.metric.metric, rule.metric.tag) = (metric_type, metric, 7);
        config.redistribute.push(rule);
    }
}

/// Settles a network in which these routers have a static route to 100.0.0.0/24.
pub(crate) fn announced_by(layout: Layout, names: &[&str]) -> Sim {
    let mut sim = Sim::new(layout, 0);
    for name in names {
        sim.set_foreign(sim.index(name), &many_prefixes(1), STATIC);
    }
    sim.settle();
    sim
}

#[test]
fn type_and_metric_decide_before_distance() {
    for (near, far, expected) in [
        ((Type2, 20), (Type2, 20), "a near"),
        ((Type2, 21), (Type2, 20), "a far"),
        ((Type1, 28), (Type1, 20), "a near"),
        ((Type1, 30), (Type1, 20), "a far"),
        ((Type2, 1), (Type1, 999), "a far"),
    ] {
        let layout = Layout::parse("a-near a-far:10")
            .at("near", redistributing(near.0, near.1))
            .at("far", redistributing(far.0, far.1));
        assert_eq!(
            announced_by(layout, &["near", "far"]).path("a", "100.0.0.1"),
            expected
        );
    }
}

#[test]
fn topology_change_rewrites_no_external_route_and_one_more_costs_no_spf() {
    let mut sim = Sim::new(Layout::parse(RING).at("c", redistributing(Type2, 20)), 0);
    sim.set_foreign(2, &many_prefixes(3000), STATIC);
    sim.run_for(crate::seconds(30));
    let (writes, runs) = (sim.route_writes("a"), sim.router("a").spf_runs());
    sim.set_foreign(2, &many_prefixes(3001)[3000..], STATIC);
    sim.settle();
    assert_eq!(
        (sim.route_writes("a"), sim.router("a").spf_runs()),
        (writes + 1, runs)
    );

    sim.cut(sim.wire("b", "c"));
    sim.settle();
    sim.check_routes().unwrap();
    assert!(
        sim.route_writes("a") < writes + 20,
        "only link subnets and not-via addresses move"
    );
}

#[test]
fn prefix_from_two_routers_has_the_other_as_its_backup() {
    let layout = Layout::parse("x-a a-b b-y").with(redistributing(Type2, 20));
    let mut sim = announced_by(layout, &["x", "y"]);
    sim.cut(sim.wire("a", "x"));
    assert_eq!(sim.path("a", "100.0.0.1"), "a b y");
}

#[test]
fn prefixes_that_share_an_address_are_all_announced_and_withdrawn() {
    let mut sim = Sim::new(Layout::parse("a-b").at("b", redistributing(Type2, 20)), 0);
    let prefixes = [
        "100.0.0.0/8",
        "100.0.0.0/24",
        "100.0.0.0/32",
        "100.0.0.255/32",
        "100.0.0.0/16",
    ];
    for prefix in prefixes {
        sim.set_foreign(1, &[prefix.parse().unwrap()], STATIC);
    }
    sim.settle();
    assert_eq!(
        prefixes.map(|prefix| sim.route("a", prefix).unwrap().tag),
        [Some(7); 5]
    );
    sim.set_foreign(1, &[prefixes[1].parse().unwrap()], None);
    sim.settle();
    assert_eq!(
        prefixes.map(|prefix| sim.route("a", prefix).is_some()),
        [true, false, true, true, true]
    );
}

#[test]
fn filter_applies_on_reload() {
    let mut sim = Sim::new(Layout::parse("a-b").at("b", redistributing(Type2, 20)), 0);
    sim.set_foreign(1, &many_prefixes(2), STATIC);
    sim.settle();
    let only = PrefixRule {
        permit: true,
        within: "100.0.1.0/24".parse().unwrap(),
        lengths: 24..=32,
    };
    sim.reconfigure(1, |config| config.redistribute[0].filter = Some(vec![only]));
    sim.settle();
    assert_eq!(
        ["100.0.0.0/24", "100.0.1.0/24"].map(|p| sim.route("a", p).is_some()),
        [false, true]
    );
}

#[test]
fn connected_subnet_is_external_while_its_link_is_up() {
    let layout = Layout::parse("a-b b-c").at("b", |config| {
        config.interfaces.pop();
        config
            .redistribute
            .push(Redistribute::new(Source::Connected));
    });
    let mut sim = Sim::settled(layout);
    assert_eq!(
        sim.route("a", "10.0.1.0/24").unwrap().external_metric,
        Some(20)
    );
    sim.cut(1);
    sim.settle();
    assert!(sim.route("a", "10.0.1.0/24").is_none());
}

#[test]
fn gateway_on_a_lan_becomes_the_forwarding_address() {
    let mut sim = Sim::new(
        Layout::parse("a=b z-a").at("b", redistributing(Type2, 20)),
        0,
    );
    let gateway = Some([10, 0, 0, 99].into());
    sim.set_foreign(
        1,
        &many_prefixes(1),
        Some(ForeignRoute {
            source: Source::Static,
            gateway,
        }),
    );
    sim.settle();
    assert_eq!(
        Some(sim.route("a", "100.0.0.0/24").unwrap().next_hops[0].address),
        gateway
    );
    assert_eq!(sim.route("z", "100.0.0.0/24").unwrap().cost, 2);
}

#[test]
fn default_route_needs_one_in_the_kernel_unless_always() {
    let mut sim = Sim::settled(
        Layout::parse("a-b").at("b", |c| c.default_route = Some(DefaultRoute::default())),
    );
    let has_default = |sim: &mut Sim| {
        sim.settle();
        sim.route("a", "0.0.0.0/0").is_some()
    };
    assert!(!has_default(&mut sim));
    sim.set_foreign(1, &[Ipv4Net::default()], STATIC);
    assert!(has_default(&mut sim));
    sim.set_foreign(1, &[Ipv4Net::default()], None);
    assert!(!has_default(&mut sim));
    sim.reconfigure(1, |config| {
        config.default_route.as_mut().unwrap().always = true
    });
    assert!(has_default(&mut sim));
}

/// The link state IDs and ages under which a router has flooded externals, with their prefixes.
fn flooded(sim: &Sim, name: &str) -> Vec<String> {
    let lsas = sent_by(sim, name)
        .into_iter()
        .flat_map(|(_, body)| match body {
            Body::Update(lsas) => lsas,
            _ => Vec::new(),
        });
    let externals = lsas.filter(|lsa| lsa.header().key.ls_type == LsType::EXTERNAL);
    let describe = |lsa: Lsa| {
        let (id, verb) = (
            lsa.header().key.id,
            if lsa.age == Age::MAX { "-" } else { "+" },
        );
        format!("{verb}{} as {id}", lsa.body().unwrap().prefix(id).unwrap())
    };
    externals.map(describe).collect()
}

#[test]
fn link_state_id_passes_to_another_prefix_only_after_a_flush() {
    for (new, id) in [
        ("172.16.0.0/24", "172.16.0.255"),
        ("172.16.0.0/32", "172.16.0.0"),
    ] {
        let mut sim = Sim::new(Layout::parse("a-b").at("b", redistributing(Type2, 20)), 0);
        let old = "172.16.0.0/16".parse().unwrap();
        sim.set_foreign(1, &[old], STATIC);
        sim.settle();
        sim.capture = Some(Vec::new());
        sim.tell(1, |b, _| {
            b.handle_foreign_route(old, None);
            b.handle_foreign_route(new.parse().unwrap(), STATIC);
        });
        sim.settle();
        assert_eq!(
            flooded(&sim, "b"),
            [
                "-172.16.0.0/16 as 172.16.0.0".into(),
                format!("+{new} as {id}")
            ]
        );
    }
}
