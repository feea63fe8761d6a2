//! With every daemon stopped, the kernels alone must route round a cut.

use sidestep_lab::{Blueprint, Drill, Fault, Network, Prediction, Result};
use sidestep_netns_tests::{ABILENE, RING, converged, for_each, network};

/// A mended broadcast link waits a dead interval, so long drills are shared among several labs.
const CUTS_PER_LAB: usize = 7;

/// Cuts each link in turn. Every outcome must be as predicted, and lose traffic or not as told.
fn drill(blueprints: impl IntoIterator<Item = Blueprint>, verdict: fn(&Drill) -> bool) {
    let shares = blueprints.into_iter().flat_map(|blueprint| {
        let cables = blueprint.cables();
        Vec::from_iter(
            cables
                .chunks(CUTS_PER_LAB)
                .map(|share| (blueprint.clone(), share.to_vec())),
        )
    });
    for_each(shares, |(blueprint, cables)| {
        let prediction = Prediction::new(&blueprint);
        let lab = converged(blueprint)?;
        for cable in cables {
            // A next hop that the kernel deleted comes back only when the daemons have run again.
            lab.converge()?;
            let link = lab.blueprint().ends(&cable);
            assert_eq!(lab.lost_pairs()?, [].into(), "before cutting {link:?}");
            let drill = lab.drill(&cable, &prediction)?;
            assert!(
                verdict(&drill) && drill.surprises.is_empty(),
                "{link:?}: {drill:?}"
            );
            lab.mend(&cable)?;
        }
        Ok(())
    });
}

fn both_link_types(edges: &str) -> [Blueprint; 2] {
    [Network::PointToPoint, Network::Broadcast].map(|kind| network(edges).with_network(kind))
}

fn all_delivered(drill: &Drill) -> bool {
    drill.lost.is_empty() && drill.timed.is_some_and(|(_, loss)| loss.recovered)
}

#[test]
fn abilene_survives_every_cut() {
    drill(both_link_types(ABILENE), all_delivered);
}

#[test]
fn a_ring_survives_every_cut() {
    drill(both_link_types(RING), all_delivered);
}

#[test]
fn without_protection_every_cut_loses_traffic() {
    let controls = [ABILENE, RING].map(|edges| network(edges).unprotected());
    drill(controls, |drill| {
        !drill.lost.is_empty() && drill.timed.is_some_and(|(_, loss)| !loss.recovered)
    });
}

#[test]
fn parallel_links_and_unequal_directions_are_protected() {
    let mut blueprint = network("a b 1, b a 5, b c 1, c d 2, d a 1");
    blueprint.add_segment(Network::PointToPoint, &[(1, 1), (2, 1)]);
    drill([blueprint], all_delivered);
}

/// Makes each fault happen in turn, and expects all remaining pairs to survive it.
fn survives(blueprint: Blueprint, faults: impl IntoIterator<Item = Fault>) -> Result<()> {
    let prediction = Prediction::new(&blueprint);
    let lab = converged(blueprint)?;
    for fault in faults {
        lab.converge()?;
        let drill = lab.drill(&fault, &prediction)?;
        assert!(
            drill.lost.is_empty() && drill.surprises.is_empty(),
            "{fault:?}: {drill:?}"
        );
        lab.mend(&fault)?;
    }
    Ok(())
}

#[test]
fn the_others_survive_the_loss_of_any_router() {
    for_each([ABILENE, RING], |edges| {
        let mut blueprint = network(edges);
        blueprint.node_protection = true;
        let faults = Vec::from_iter(blueprint.routers().map(|node| blueprint.router(node)));
        survives(blueprint, faults)
    });
}

#[test]
fn backups_for_links_alone_do_not_survive_a_router() -> Result<()> {
    let lab = converged(network(RING))?;
    let drill = lab.drill(
        &lab.blueprint().router(1),
        &Prediction::new(lab.blueprint()),
    )?;
    assert!(drill.lost.contains(&(0, 2)), "{drill:?}");
    assert_eq!((drill.pairs, drill.surprises), (20, [].into()));
    Ok(())
}

#[test]
fn all_pairs_survive_any_risk_group() -> Result<()> {
    // Two triangles and three rungs. Each group holds a link and its best way round.
    let prism =
        network("from,to,srlg\na,b,1\nb,c,\nc,a,1\nd,e,2\ne,f,2\nf,d,\na,d,\nb,e,3\nc,f,3\n");
    let groups = prism.risk_groups();
    assert_eq!(groups.len(), 3);
    survives(prism, groups.into_values())
}

#[test]
fn all_pairs_survive_the_loss_of_a_whole_lan() -> Result<()> {
    let mut blueprint = network("a b 5, b c 5, c d 5, d e 1, e a 1");
    let lan = blueprint.add_segment(Network::Broadcast, &[(0, 1), (1, 1), (2, 1), (3, 1)]);
    let switch = (0..4).map(|node| blueprint.cable(node, lan)).collect();
    survives(blueprint, [switch])
}

/// The others on the LAN see no carrier loss, so without BFD their packets to it are lost.
#[test]
fn a_router_cut_from_a_lan_sends_round_it() -> Result<()> {
    let mut blueprint = network("a b 5, b c 5, c a 5");
    let lan = blueprint.add_segment(Network::Broadcast, &[(0, 1), (1, 1), (2, 1)]);
    let lab = converged(blueprint)?;
    let prediction = Prediction::new(lab.blueprint());
    for router in 0..3 {
        lab.converge()?;
        let cable = lab.blueprint().cable(router, lan);
        let drill = lab.drill(&cable, &prediction)?;
        let others = (0..3).filter(|&other| other != router);
        assert_eq!(drill.lost, others.map(|other| (other, router)).collect());
        lab.mend(&cable)?;
    }
    Ok(())
}

#[test]
fn hosts_reach_each_other_through_a_tunnel() -> Result<()> {
    let mut blueprint = network(RING);
    for router in [0, 1] {
        let host = blueprint.add_node("host", None);
        blueprint.add_segment(Network::PointToPoint, &[(router, 1), (host, 1)]);
    }
    let lab = converged(blueprint)?;
    let drill = lab.drill(
        &lab.blueprint().between(0, 1)?,
        &Prediction::new(lab.blueprint()),
    )?;
    assert_eq!(drill.lost, [].into());
    Ok(())
}

#[test]
fn a_silent_cut_loses_traffic_until_the_dead_interval_ends() -> Result<()> {
    let lab = converged(network("a b, b c, c a"))?;
    let cut = lab.blueprint().between(0, 1)?.silent();
    let drill = lab.drill(&cut, &Prediction::new(lab.blueprint()))?;
    assert_eq!(drill.lost, [(0, 1), (1, 0)].into());
    assert_eq!(drill.surprises, drill.lost, "the planner counts on BFD");
    lab.converge()?;
    assert_eq!(lab.lost_pairs()?, [].into());
    Ok(())
}
