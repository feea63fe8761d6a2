use sidestep_config::Config;
use sidestep_sim::{Damage, Layout, Sim};
use sidestep_spf::{Alternates, Protect};

use crate::{RING, millis, network};

fn without_repairs(config: &mut Config) {
    config.protection.repairs = false;
}

#[test]
fn ring_needs_a_tunnel_to_protect_a_neighbour() {
    for ring in [RING.into(), RING.replace('-', "=")] {
        let sim = network(&ring);
        assert_eq!(sim.backup("a", "b"), "tunnel a e d c b");
        assert_eq!(sim.backup("a", "c"), "alternate a e");
    }
}

#[test]
fn repairs_work_again_after_a_cut_of_any_length() {
    for length in [0, 10, 60, 200] {
        let layout = Layout::parse(RING).with(|c| c.convergence.ordered_updates = false);
        let mut sim = Sim::settled(layout);
        sim.cut(0);
        sim.run_for(millis(length));
        sim.mend();
        sim.settle();
        sim.check_survival_of_each_cut().unwrap();
    }
}

#[test]
fn each_lack_of_a_backup_has_its_reason() {
    assert!(network("a-b").backup("a", "b").contains("bridge"));
    let off = Layout::parse(RING).at("a", without_repairs);
    assert!(
        Sim::settled(off)
            .backup("a", "b")
            .contains("repairs are off")
    );
    let in_the_way = Layout::parse(RING).at("d", without_repairs);
    assert!(
        Sim::settled(in_the_way)
            .backup("a", "b")
            .contains("does not carry repairs")
    );
}

#[test]
fn downstream_rule_turns_an_alternate_into_a_tunnel() {
    let layout = Layout::parse(RING).with(|c| c.protection.alternates = Alternates::Downstream);
    assert_eq!(Sim::settled(layout).backup("a", "c"), "tunnel a e d c b");
}

#[test]
fn backup_avoids_a_lan_or_else_its_own_port() {
    let mut sim = network("a=b=c a-x x-y y-c");
    assert_eq!(sim.backup("a", "c"), "tunnel a x y c");
    assert_eq!(sim.backup("a", "b"), "tunnel a x y c b");
    sim.check().unwrap();
}

#[test]
fn ring_survives_the_loss_of_any_router() {
    let layout =
        Layout::parse("a-b b=c c-d d-e e=f f-g g-a").with(|c| c.protection.protect = Protect::Node);
    let mut sim = Sim::settled(layout);
    for router in 0..7 {
        let wires = (0..7).filter(|&wire| sim.layout.wires[wire].routers.contains(&router));
        sim.check_survival(&Vec::from_iter(wires.map(Damage::Cut)))
            .unwrap();
    }
}

#[test]
fn backup_avoids_the_links_of_a_risk_group_that_one_end_announces() {
    let layout = Layout::parse("a-b a-c c-b a-d:3 d-e e-b").at("a", |config| {
        config.interfaces[1].srlg = vec![7];
        config.interfaces[2].srlg = vec![7];
    });
    Sim::settled(layout)
        .check_survival(&[Damage::Cut(0), Damage::Cut(1)])
        .unwrap();
}

#[test]
fn address_goes_once_nobody_has_needed_it_for_a_while() {
    let mut sim = network(RING);
    let not_via = |sim: &Sim| {
        sim.kernel_prefixes("d")
            .iter()
            .filter(|p| p.addr().octets()[0] == 240)
            .count()
    };
    assert_eq!(not_via(&sim), 8);
    sim.cut(sim.wire("a", "b"));
    sim.run_for(crate::seconds(15));
    assert_eq!(not_via(&sim), 0);
}

#[test]
fn two_areas_that_cannot_see_each_other_share_one_small_pool() {
    let rings = "a-b b-c c-d d-e e-a a-v@1 v-w@1 w-x@1 x-y@1 y-a@1";
    let layout =
        Layout::parse(rings).with(|c| c.protection.repair_pool = "240.0.0.0/27".parse().unwrap());
    Sim::settled(layout).check_survival_of_each_cut().unwrap();
}
