//! Failures that leave the carrier up, and silences that are no failures.

use std::time::Duration;

use serde_json::Value;
use sidestep_lab::{
    Bfd, Blueprint, Fault, Lab, Network, Prediction, Result, Signal, Software, wait_for,
};
use sidestep_netns_tests::{converged, for_each, network, same, sidestep};

/// Slow enough for a busy machine.
const TIMERS: Bfd = Bfd {
    interval: Duration::from_millis(400),
    multiplier: 3,
};

/// The daemons find faults by BFD alone, and leave the kernels to their backups for a while.
fn held(blueprint: Blueprint) -> Blueprint {
    let mut blueprint = blueprint.with_bfd(TIMERS);
    blueprint.spf_delay = Some(Duration::from_secs(2));
    blueprint
}

/// The neighbours that the router has lost.
fn events(lab: &Lab, node: usize) -> Result<Vec<Value>> {
    let answer = lab.show(node, "events")?;
    Ok(answer["events"].as_array().expect("events").clone())
}

#[test]
fn bfd_finds_a_silent_cut_towards_frr_and_bird() {
    for_each([Network::PointToPoint, Network::Broadcast], |kind| {
        let star = network("a frr, a bird, a plain, frr plain, bird plain");
        let mut blueprint = star.with_network(kind).with_bfd(TIMERS);
        blueprint.nodes[1].software = Some(Software::Frr);
        blueprint.nodes[2].software = Some(Software::Bird);
        blueprint.nodes[3].bfd = None;
        // This includes that `plain`, which never speaks BFD, is Full with all the others.
        let lab = converged(blueprint)?;
        assert_eq!(lab.watch_bfd()?.sessions(), 2);

        let cables = [
            lab.blueprint().between(0, 1)?,
            lab.blueprint().between(0, 2)?,
        ];
        let cut = cables.into_iter().collect::<Fault>().silent();
        lab.cut(&cut)?;
        lab.converge()?;
        assert_eq!(lab.lost_pairs()?, [].into());
        let events = events(&lab, 0)?;
        for interface in ["eth0", "eth1"] {
            let last = events.iter().rfind(|event| event["interface"] == interface);
            assert!(
                last.is_some_and(|event| event["cause"] == "bfd"),
                "{events:?}"
            );
        }
        assert!(events.iter().all(|event| event["interface"] != "eth2"));

        lab.mend(&cut)?;
        lab.converge()?;
        lab.watch_bfd().map(drop)
    });
}

#[test]
fn a_pause_of_every_daemon_takes_no_link_down() -> Result<()> {
    let mut blueprint = network("a b, b c, c a").with_bfd(TIMERS);
    blueprint.dead_interval = 20;
    let lab = converged(blueprint)?;
    let mut watch = lab.watch_bfd()?;
    lab.while_frozen(|| {
        std::thread::sleep(TIMERS.detection_time() * 2);
        Ok(())
    })?;
    watch.listen();
    let enough = watch.packets() + 2 * watch.sessions() * 5;
    wait_for("five more rounds of BFD", || {
        watch.listen();
        same(watch.packets() >= enough, true)
    })?;
    assert_eq!(watch.alarms(), 0);
    (0..3).try_for_each(|node| same(events(&lab, node)?, Vec::new()))?;

    // One daemon that stops alone has failed, as far as the others can tell.
    lab.signal_router(0, Signal::SIGSTOP)?;
    wait_for("both its sessions to fall", || {
        watch.listen();
        same(watch.alarms(), 2)
    })
}

#[test]
fn bfd_moves_traffic_to_the_backups_where_no_carrier_is_lost() {
    let mut blueprint = network("a b 5, b c 5, c d 5, d e 1, e a 1");
    let lan = blueprint.add_segment(Network::Broadcast, &[(0, 1), (1, 1), (2, 1)]);
    let faults = [blueprint.cable(0, lan), blueprint.cable(4, 4).silent()];
    for_each(faults, |fault| {
        let lab = Lab::start(held(blueprint.clone()), sidestep())?;
        let prediction = Prediction::new(lab.blueprint());
        let drill = wait_for("probes that end before the routes are recomputed", || {
            lab.converge()?;
            let drill = lab.drill(&fault, &prediction)?;
            lab.mend(&fault)?;
            same(drill.overtaken, false).map(|()| drill)
        })?;
        assert!(drill.timed.is_some());
        assert_eq!((drill.lost, drill.surprises), ([].into(), [].into()));
        Ok(())
    });
}
