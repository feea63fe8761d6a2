//! With every daemon stopped, the kernels alone must route round a cut.

use sidestep_lab::{Blueprint, Drill, Network, Prediction, Result};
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

/// The others on the LAN see no carrier loss, so their packets to the cut router are lost.
#[test]
fn a_router_cut_from_a_lan_sends_round_it() {
    let mut blueprint = network("a b 5, b c 5, c a 5");
    blueprint.add_segment(Network::Broadcast, &[(0, 1), (1, 1), (2, 1)]);
    drill([blueprint], |drill| match drill.timed {
        Some((crossing, loss)) => {
            loss.recovered
                && drill.lost.len() == 2
                && drill.lost.iter().all(|&(_, to)| to == crossing.from)
        }
        None => drill.lost.is_empty(),
    });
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
    assert_eq!(drill.surprises, [].into());
    lab.converge()?;
    assert_eq!(lab.lost_pairs()?, [].into());
    Ok(())
}
