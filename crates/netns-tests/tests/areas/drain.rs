//! `sidestep drain` beside routers that ignore LSAs which come in quick succession.

use serde_json::Value;
use sidestep_lab::Software::{Bird, Frr};
use sidestep_lab::{Blueprint, Error, Lab, Result, Signal};
use sidestep_netns_tests::observe::{list, outlast_the_dead_interval, text};
use sidestep_netns_tests::setup::edit;
use sidestep_netns_tests::{converged, for_each, same, shell};

use crate::scene::areas;
use crate::trace::{eventually, has_path};

const WEST: usize = 0;
const OURS: usize = 1;
const EAST: usize = 2;
const TRIANGLE: &str = "west a 1, a east 1, west east 50";

fn between_frr_with_default_timers() -> Blueprint {
    let mut blueprint = areas(TRIANGLE, &[0; 3], &[(WEST, Frr), (EAST, Frr)]);
    for node in [WEST, EAST] {
        edit(&mut blueprint, node)
            .replace(" timers throttle spf 0 1 50\n", "")
            .replace(" timers throttle lsa all 0\n", "")
            .replace(" timers lsa min-arrival 0\n", "");
    }
    blueprint
}

/// The costs of our links to other routers, as an FRR router has them.
fn our_costs_at(lab: &Lab, frr: usize) -> Result<Vec<String>> {
    let lsa = shell(
        lab,
        frr,
        "vtysh -c 'show ip ospf database router 10.255.0.2'",
    )?;
    let links = lsa.split("Link connected to: ");
    let cost = |link: &str| Some(link.split_once("Metric: ")?.1.lines().next()?.into());
    Ok(links
        .filter(|link| link.starts_with("another Router"))
        .filter_map(cost)
        .collect())
}

#[test]
fn a_drain_returns_once_the_neighbours_have_its_costs() {
    let cases = [("", ["65535", "65535"]), ("eth1", ["1", "65535"])];
    for_each(cases, |(interface, drained)| {
        let lab = converged(between_frr_with_default_timers())?;
        outlast_the_dead_interval(&lab);
        // Each command follows the last at once, so FRR ignores its LSA at first.
        for (command, costs) in [
            ("drain", drained),
            ("undrain", ["1", "1"]),
            ("drain", drained),
        ] {
            shell(&lab, OURS, &format!("sidestep {command} {interface}"))?;
            for frr in [WEST, EAST] {
                assert_eq!(our_costs_at(&lab, frr)?, costs, "{command} {interface}");
            }
        }
        eventually(&lab, || has_path(&lab, "10.255.0.3", "west east"))
    });
}

#[test]
fn a_drain_that_times_out_names_who_is_late() -> Result<()> {
    let mut blueprint = areas(TRIANGLE, &[0; 3], &[(WEST, Bird), (EAST, Frr)]);
    // The late router must stay a neighbour.
    blueprint.dead_interval = 600;
    let lab = converged(blueprint)?;
    lab.signal_router(EAST, Signal::SIGSTOP)?;
    let drain = |timeout| lab.output(OURS, &["sidestep", "drain", "--json", "--timeout", timeout]);
    same(drain("3s")?.status.code(), Some(1))?;
    eventually(&lab, || {
        let neighbours = list(&lab, OURS, "neighbors")?;
        let late = neighbours.iter().filter(|peer| peer["unacknowledged"] != 0);
        let late = Vec::from_iter(late.map(|peer| text(&peer["router_id"])));
        same(late, vec!["10.255.0.3".into()])
    })?;
    let refusal = drain("1s")?;
    let answer: Value = serde_json::from_slice(&refusal.stdout).map_err(Error::new)?;
    let message = text(&answer["message"]);
    assert_eq!(refusal.status.code(), Some(1), "{message}");
    assert!(
        message.contains("10.255.0.3") && !message.contains("10.255.0.1"),
        "{message}"
    );

    lab.signal_router(EAST, Signal::SIGCONT)?;
    same(drain("60s")?.status.code(), Some(0))
}
