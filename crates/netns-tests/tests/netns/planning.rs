//! The coordinator's choice of repairs, beside the planner's.

use std::collections::BTreeSet;

use serde_json::Value;
use sidestep_lab::{Lab, Prediction, Result, Software, wait_for};
use sidestep_netns_tests::{converged, for_each, network, same, shell};

/// A ring with a chord. Routers are named by their IDs, as the live network names them.
const TOPOLOGY: &str = "\
from to cost failure_probability
10.255.0.1 10.255.0.2 1 0.01
10.255.0.2 10.255.0.3 1 0.002
10.255.0.3 10.255.0.4 1 0.004
10.255.0.4 10.255.0.5 1 0.001
10.255.0.5 10.255.0.6 1 0.008
10.255.0.6 10.255.0.7 1 0.003
10.255.0.7 10.255.0.1 1 0.005
10.255.0.1 10.255.0.4 1 0.006
";
const TARGET: f64 = 0.998;

fn planned_lab(frr: Option<usize>) -> Result<Lab> {
    let mut blueprint = network(TOPOLOGY);
    blueprint.availability_target = Some(TARGET);
    if let Some(node) = frr {
        blueprint.nodes[node].software = Some(Software::Frr);
    }
    converged(blueprint)
}

/// The plan of the topology that a command prints, whether or not it meets the target.
fn offline(lab: &Lab, command: &str) -> Result<Value> {
    let line = format!("{command} | sidestep plan - --target {TARGET} --json || test $? = 1");
    Ok(serde_json::from_str(&shell(lab, 0, &line)?).expect("JSON"))
}

/// The repaired links, and the availability with them.
fn choice(plan: &Value) -> (BTreeSet<[String; 2]>, String) {
    let links = serde_json::from_value(plan["repaired_links"].clone()).expect("links");
    let availability = plan["availability"]["value"].as_f64().unwrap_or(f64::NAN);
    (links, format!("{availability:.9}"))
}

#[test]
fn the_network_sets_up_the_planners_tunnels_and_no_others() -> Result<()> {
    let lab = planned_lab(None)?;
    lab.write(0, "/run/net.txt", TOPOLOGY)?;
    let plan = offline(&lab, "cat /run/net.txt")?;
    let chosen = choice(&plan);
    let key_links = plan["key_links"].as_array().expect("key links");
    assert!((1..key_links.len()).contains(&chosen.0.len()), "{plan}");
    assert_eq!(choice(&offline(&lab, "sidestep show topology")?), chosen);

    for node in lab.blueprint().routers() {
        let id = lab.blueprint().address(node).to_string();
        let links_by_end = |end: usize| chosen.0.iter().filter(|link| link[end] == id).count();
        let count = |command, word| Ok(shell(&lab, node, command)?.matches(word).count());
        wait_for("the plan to be in force", || {
            let live = lab.show(node, "plan")?;
            same(live["coordinator"].as_str(), Some("10.255.0.7"))?;
            same(&choice(&live), &chosen)?;
            same(count("ip nexthop", "encap")?, links_by_end(0))?;
            same(
                count("ip -4 address show sidestep0", "inet")?,
                links_by_end(1),
            )
        })?;
    }
    Ok(())
}

#[test]
fn every_cut_costs_what_the_planner_predicts() {
    for_each([None, Some(1)], |frr| {
        let lab = planned_lab(frr)?;
        let prediction = Prediction::new(lab.blueprint());
        let live = choice(&lab.show(0, "plan")?);
        assert_eq!(live, choice(&offline(&lab, "sidestep show topology")?));
        assert_eq!(live.0.len(), prediction.plan().repaired.len());
        let (mut lost, mut partial) = (0, 0);
        for cable in lab.blueprint().cables() {
            lab.converge()?;
            let drill = lab.drill(&cable, &prediction)?;
            assert_eq!(drill.surprises, [].into(), "{cable:?}: {drill:?}");
            (lost, partial) = (lost + drill.lost.len(), partial + drill.partial.len());
            lab.mend(&cable)?;
        }
        assert!(
            lost > partial && partial > 0,
            "{lost} pairs lost flows, {partial} only some"
        );
        Ok(())
    });
}
