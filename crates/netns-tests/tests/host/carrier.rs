//! Ports whose loss of carrier the kernel may sit on. `sidestep lab ports` times them.

use std::time::Duration;

use sidestep_lab::{Lab, Prediction, Result};
use sidestep_netns_tests::setup::reload;
use sidestep_netns_tests::{RING, converged, network, same, shell};

use crate::scene::{daemon_process, eventually};

/// The ports whose count of losses the daemon holds open.
fn watched(lab: &Lab) -> Result<String> {
    let process = daemon_process(lab, 0)?;
    let line =
        format!("readlink {process}/fd/* | sed -n 's,.*/\\(.*\\)/carrier_down_count,\\1,p' | sort");
    Ok(shell(lab, 0, &line)?.trim().replace('\n', " "))
}

#[test]
fn physical_ports_are_watched_while_they_have_neighbours_and_others_never() -> Result<()> {
    let mut star = network("a b, a c, a d").physical();
    star.segments[2].physical = false;
    let configuration = star.configuration(0);
    let lab = converged(star)?;
    if lab.read(0, "/sys/class/net/eth2/ifindex").ok().as_deref() != Some("102\n") {
        eprintln!("skipped: the lab cannot mount /sys here");
        return Ok(());
    }
    let watches = |ports| eventually(&lab, || same(watched(&lab)?.as_str(), ports));
    watches("eth0 eth1")?;
    let cable = lab.blueprint().between(0, 1)?;
    lab.cut(&cable)?;
    watches("eth1")?;
    lab.mend(&cable)?;
    watches("eth0 eth1")?;
    reload(
        &lab,
        0,
        &format!("{configuration}[protection]\ncarrier-interval = false"),
    )?;
    watches("")
}

#[test]
fn traffic_survives_a_physical_cut_and_returns_after_the_briefest() -> Result<()> {
    let lab = converged(network(RING).physical())?;
    let cable = lab.blueprint().between(0, 1)?.after_another_event();
    let crossing = Prediction::new(lab.blueprint()).crossings(&cable)[0];
    assert!(
        lab.time_fault(&cable, crossing, Duration::from_secs(30))?
            .recovered
    );
    lab.converge()?;
    lab.mend(&cable)?;
    lab.converge()?;
    let cable = lab.blueprint().between(0, 1)?;
    lab.cut(&cable)?;
    lab.mend(&cable)?;
    lab.converge()?;
    same(lab.lost_pairs()?, [].into())
}
