//! Graceful restart (RFC 3623) in both roles, with traffic passing through the restarting router.

use std::time::Duration;

use sidestep_lab::{Blueprint, Error, Lab, Network, Result, Signal, Software, wait_for};
use sidestep_netns_tests::observe::{
    await_delivery, await_log, has_adjacencies, list, outlast_the_dead_interval, udp_socket,
    version, with_logs,
};
use sidestep_netns_tests::setup::{edit, mixed, start_daemon, start_frr_daemon};
use sidestep_netns_tests::{for_each, same, shell, sidestep};

const MIDDLE: usize = 1;
const ENDS: [usize; 2] = [0, 2];

/// Fails if a packet from one end to the other is lost during `action`.
///
/// It sends one each millisecond. The lab's own stream, in all these labs at once, would starve
/// the routers.
fn without_loss(lab: &Lab, action: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let [sender, receiver] = ENDS.map(|node| udp_socket(lab, node, lab.blueprint().address(node)));
    let (sender, receiver) = (sender?, receiver?);
    let target = receiver.local_addr().map_err(Error::new)?;
    let arrivals = || std::iter::from_fn(|| receiver.recv(&mut [0]).ok()).count();
    let (mut sent, mut arrived) = (0, 0);
    let outcome = std::thread::scope(|scope| {
        let action = scope.spawn(action);
        while !action.is_finished() {
            // A packet that the kernel refuses is lost like any other.
            let _ = sender.send_to(&[0], target);
            std::thread::sleep(Duration::from_millis(1));
            sent += 1;
            arrived += arrivals();
        }
        action.join().expect("the action ends")
    });
    with_logs(
        lab,
        outcome.and_then(|()| same(("arrived", arrived + arrivals()), ("arrived", sent))),
    )
}

/// Nobody helps a router that has yet to acknowledge a change, so the network must be quiet.
fn start(blueprint: Blueprint) -> Result<Lab> {
    let lab = Lab::start(blueprint, sidestep())?;
    with_logs(&lab, lab.converge())?;
    outlast_the_dead_interval(&lab);
    lab.converge()?;
    Ok(lab)
}

#[test]
fn frr_and_bird_help_after_a_crash_and_in_a_planned_restart() {
    // On a LAN the priority makes us the designated router, or keeps us out of the election.
    let cases = [
        (Network::PointToPoint, 1),
        (Network::Broadcast, 9),
        (Network::Broadcast, 0),
    ];
    for_each(cases, |(kind, priority)| {
        let mut blueprint = mixed("frr a, a bird").with_network(kind);
        let ports = blueprint
            .segments
            .iter_mut()
            .flat_map(|link| &mut link.ports);
        ports
            .filter(|port| port.node == MIDDLE)
            .for_each(|port| port.priority = priority);
        edit(&mut blueprint, ENDS[0]).append(" graceful-restart helper enable");
        let lab = start(blueprint)?;

        without_loss(&lab, || {
            lab.end_router(MIDDLE, Signal::SIGKILL)?;
            lab.start_router(MIDDLE)?;
            await_log(&lab, MIDDLE, "all adjacencies are back", 1)?;
            lab.converge()?;
            outlast_the_dead_interval(&lab);
            shell(&lab, MIDDLE, "sidestep restart")?;
            await_log(&lab, MIDDLE, "all adjacencies are back", 2)?;
            outlast_the_dead_interval(&lab);
            lab.converge()
        })
    });
}

#[test]
fn frr_is_helped_through_a_restart() {
    for_each([Network::PointToPoint, Network::Broadcast], |kind| {
        let mut blueprint = mixed("a frr, frr b").with_network(kind);
        edit(&mut blueprint, MIDDLE).append(" graceful-restart grace-period 100");
        let lab = start(blueprint)?;
        without_loss(&lab, || {
            lab.run(MIDDLE, &["vtysh", "-c", "graceful-restart prepare ip ospf"])?;
            wait_for("both to help", || are_helping(&lab, true))?;
            shell(&lab, MIDDLE, "kill $(cat /run/frr/ospfd.pid)")?;
            outlast_the_dead_interval(&lab);
            are_helping(&lab, true)?;
            start_frr_daemon(
                &lab,
                MIDDLE,
                "ospfd",
                &lab.blueprint().configuration(MIDDLE),
            )?;
            await_the_end(&lab)
        })
    });
}

/// BIRD 2.0.12 flushes its router-LSA for a second as its restart ends, and on LANs may not end
/// it. It does both with BIRD as its helper too, so less is asked here.
#[test]
fn bird_is_helped_through_a_restart() -> Result<()> {
    let mut blueprint = mixed("a bird, bird b");
    edit(&mut blueprint, MIDDLE)
        .replace(
            "protocol kernel {",
            "protocol kernel { graceful restart on;",
        )
        .replace(
            "protocol ospf v2 {",
            "protocol ospf v2 { graceful restart on;",
        );
    let lab = start(blueprint)?;
    let release = version(&lab, MIDDLE, Software::Bird)?;
    if release == (3, 4) {
        return is_not_helped_unasked(&lab);
    }
    without_loss(&lab, || {
        shell(&lab, MIDDLE, "birdc graceful restart")?;
        wait_for("both to help", || are_helping(&lab, true))?;
        outlast_the_dead_interval(&lab);
        are_helping(&lab, true)
    })?;
    start_daemon(&lab, MIDDLE, "bird -f -R -c /run/router.conf")?;
    let done = match release {
        (2, _) => "Graceful restart done",
        _ => "Graceful recovery done",
    };
    await_log(&lab, MIDDLE, done, 1)?;
    await_the_end(&lab)?;
    await_delivery(&lab)
}

/// BIRD 3.4 ends without sending a grace-LSA, so it must be given up like any silent neighbour.
fn is_not_helped_unasked(lab: &Lab) -> Result<()> {
    shell(lab, MIDDLE, "birdc graceful restart")?;
    ENDS.into_iter().try_for_each(|node| {
        await_log(lab, node, "Full -> Down (dead-interval)", 1)?;
        same(lab.log(node)?.matches("helping").count(), 0)
    })
}

fn are_helping(lab: &Lab, wanted: bool) -> Result<()> {
    ENDS.into_iter().try_for_each(|node| {
        let neighbours = list(lab, node, "neighbors")?;
        let helped = neighbours
            .iter()
            .map(|neighbour| neighbour["restarting"] == true);
        same(Vec::from_iter(helped), vec![wanted])
    })
}

fn await_the_end(lab: &Lab) -> Result<()> {
    wait_for("the restart to end", || are_helping(lab, false))?;
    outlast_the_dead_interval(lab);
    ENDS.into_iter()
        .try_for_each(|node| has_adjacencies(lab, node, 1))
}
