use sidestep_config::{Redistribute, Source};
use sidestep_router::report::StoredLsa;
use sidestep_sim::{Damage, Layout, Sim};
use sidestep_wire::{
    Body, LsType, Lsa, LsaBody, LsaKey, MetricType, Options, RouterId, RouterLsa, Sequence,
};

use crate::externals::{announced_by, many_prefixes, redistributing};
use crate::{RING, STATIC, drop_reasons, millis, network, seconds, sent_by};

fn stored(sim: &Sim, at: &str, ls_type: LsType, origin: usize) -> Option<StoredLsa> {
    let mut lsas = sim.router(at).report_database(sim.now()).lsas.into_iter();
    lsas.find(|lsa| lsa.ls_type == ls_type.0 && lsa.advertising_router == Layout::loopback(origin))
}

fn lsa(ls_type: LsType, origin: usize, sequence: Sequence, body: &[u8]) -> Lsa {
    let id = Layout::loopback(origin);
    let key = LsaKey {
        ls_type,
        id,
        router: RouterId::from(id),
    };
    Lsa::new(key, Options::EXTERNAL, sequence, body)
}

fn updates(sim: &Sim, name: &str) -> Vec<Vec<Lsa>> {
    let lsas = |(_, body)| {
        if let Body::Update(lsas) = body {
            Some(lsas)
        } else {
            None
        }
    };
    sent_by(sim, name).into_iter().filter_map(lsas).collect()
}

#[test]
fn settled_network_sends_only_hellos() {
    let mut sim = network("a-b b=c=d d-a");
    sim.capture = Some(Vec::new());
    sim.run_for(seconds(60));
    assert!(
        sent_by(&sim, "b")
            .iter()
            .all(|(_, body)| matches!(body, Body::Hello(_)))
    );
    assert_eq!(sent_by(&sim, "b").len(), 120);
}

#[test]
fn lsas_are_refreshed_without_an_spf_and_a_dead_routers_age_out() {
    let mut sim = network("a-b b-c");
    sim.power_off(2);
    sim.settle();
    let (before, runs) = (
        stored(&sim, "a", LsType::ROUTER, 1).unwrap(),
        sim.router("a").spf_runs(),
    );
    sim.run_for(seconds(1900));
    assert!(stored(&sim, "a", LsType::ROUTER, 1).unwrap().sequence > before.sequence);
    assert_eq!(sim.router("a").spf_runs(), runs);
    assert!(stored(&sim, "a", LsType::ROUTER, 2).is_some());
    sim.run_for(seconds(1750));
    assert!(stored(&sim, "a", LsType::ROUTER, 2).is_none());
}

#[test]
fn sequence_number_wraps_through_a_flush() {
    let mut sim = network("a-b b-c");
    let empty = LsaBody::Router(RouterLsa::default()).encode();
    for sender in [0, 1] {
        sim.forge(
            0,
            sender,
            vec![lsa(LsType::ROUTER, 2, Sequence::MAX, &empty)],
        );
    }
    sim.settle();
    assert_eq!(
        stored(&sim, "a", LsType::ROUTER, 2).unwrap().sequence,
        "0x80000001"
    );
    sim.check().unwrap();
}

#[test]
fn rebooted_router_takes_back_its_lsas_and_flushes_those_it_no_longer_wants() {
    let layout = Layout::parse("a-b").at("b", |c| {
        c.redistribute.push(Redistribute::new(Source::Static))
    });
    let mut sim = Sim::new(layout, 0);
    sim.set_foreign(1, &many_prefixes(1), STATIC);
    sim.settle();
    let before = stored(&sim, "a", LsType::ROUTER, 1).unwrap();
    sim.power_off(1);
    sim.set_foreign(1, &many_prefixes(1), None);
    sim.start(1);
    sim.settle();
    assert!(stored(&sim, "a", LsType::ROUTER, 1).unwrap().sequence > before.sequence);
    assert!(stored(&sim, "a", LsType::EXTERNAL, 1).is_none());
}

#[test]
fn opaque_lsas_go_as_far_as_their_scope_byte_for_byte() {
    let mut sim = network("a-b b-c c-d@1");
    sim.capture = Some(Vec::new());
    let types = [
        LsType::OPAQUE_LINK,
        LsType::OPAQUE_AREA,
        LsType::OPAQUE_DOMAIN,
    ];
    let lsas = types.map(|ls_type| lsa(ls_type, 77, Sequence::INITIAL, b"any old bytes..."));
    sim.forge(0, 0, lsas.to_vec());
    sim.settle();
    let reach = |ls_type| ["b", "c", "d"].map(|at| stored(&sim, at, ls_type, 77).is_some());
    assert_eq!(
        types.map(reach),
        [[true, false, false], [true, true, false], [true; 3]]
    );
    assert_eq!(updates(&sim, "c").concat()[0].aged(lsas[2].age), lsas[2]);
}

#[test]
fn bad_lsa_is_counted_and_spares_the_rest_of_its_packet() {
    let mut sim = network("a-b");
    let bad = lsa(LsType::ROUTER, 77, Sequence::INITIAL, &[0, 0, 0, 9]);
    let unknown = lsa(LsType(42), 77, Sequence::INITIAL, &[]);
    sim.forge(
        0,
        0,
        vec![
            bad,
            unknown,
            lsa(LsType::OPAQUE_AREA, 77, Sequence::INITIAL, &[]),
        ],
    );
    sim.settle();
    assert_eq!(
        drop_reasons(&sim, "b"),
        [
            "a type of LSA that this area does not carry",
            "truncated router-LSA"
        ]
    );
    assert!(stored(&sim, "b", LsType::OPAQUE_AREA, 77).is_some());
}

#[test]
fn update_is_repeated_until_it_is_acknowledged() {
    let mut sim =
        Sim::settled(Layout::parse("a-b").with_ports(|port| port.dead_interval = seconds(40)));
    sim.capture = Some(Vec::new());
    sim.harm(Damage::OneWay { wire: 0, router: 1 });
    sim.set_cost(0, 0, 2);
    sim.run_for(seconds(12));
    sim.mend();
    sim.run_for(seconds(30));
    assert_eq!(updates(&sim, "a").len(), 4, "at 0, 5, 10 and 15 s");
}

#[test]
fn updates_and_acknowledgements_are_packed_to_the_mtu() {
    let mut layout = Layout::parse("a-b").at("a", |c| {
        c.redistribute.push(Redistribute::new(Source::Static))
    });
    layout.wires[0].mtu = 1000;
    let mut sim = Sim::settled(layout);
    sim.capture = Some(Vec::new());
    sim.set_foreign(0, &many_prefixes(260), STATIC);
    sim.settle();
    assert!(
        sim.capture
            .iter()
            .flatten()
            .all(|sent| 20 + sent.transmit.bytes.len() <= 1000)
    );
    let externals = |lsas: &Vec<Lsa>| lsas[0].header().key.ls_type == LsType::EXTERNAL;
    assert_eq!(
        updates(&sim, "a").into_iter().filter(externals).count(),
        10,
        "26 fit a packet"
    );
    let acks = sent_by(&sim, "b")
        .into_iter()
        .filter(|(_, body)| matches!(body, Body::Ack(_)));
    assert_eq!(acks.count(), 6, "47 fit a packet");
}

#[test]
fn restless_lsa_is_held_to_a_rate_and_its_last_state_arrives() {
    let mut sim = network("a-b");
    sim.capture = Some(Vec::new());
    for cost in 2..=101 {
        sim.set_cost(0, 0, cost);
        sim.run_for(millis(10));
    }
    sim.settle();
    assert_eq!(
        updates(&sim, "a").len(),
        10,
        "a burst of five, then five a second"
    );
    assert_eq!(sim.route("a", "b").unwrap().cost, 101);
}

#[test]
fn instance_that_a_strict_neighbour_drops_is_repeated_after_a_second() {
    let mut sim =
        Sim::settled(Layout::parse("a-b b-c").at("b", |c| c.convergence.lsa_arrival = seconds(1)));
    sim.set_cost(0, 0, 2);
    sim.run_for(millis(100));
    sim.set_cost(0, 0, 3);
    sim.run_for(millis(1200));
    assert_eq!(
        drop_reasons(&sim, "b")[0],
        "LSA came too soon after the last"
    );
    let sequence = |at| stored(&sim, at, LsType::ROUTER, 0).unwrap().sequence;
    assert_eq!(sequence("c"), sequence("a"));
}

#[test]
fn second_report_of_a_failed_link_waits_for_its_spf() {
    let mut sim = network(RING);
    let before = sim.router("c").spf_runs();
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(40));
    assert_eq!(sim.router("c").spf_runs(), before + 1);
    assert!(sim.route("c", "10.0.0.0/24").is_some());
    sim.settle();
    assert!(sim.route("c", "10.0.0.0/24").is_none());
}

#[test]
fn withdrawn_lsa_is_gone_soon_after_it_is_acknowledged() {
    let layout = Layout::parse("a-b b-c").at("c", redistributing(MetricType::Type2, 20));
    let mut sim = announced_by(layout, &["c"]);
    sim.set_foreign(2, &many_prefixes(1), None);
    sim.run_for(millis(1500));
    assert!(stored(&sim, "a", LsType::EXTERNAL, 2).is_none());
}
