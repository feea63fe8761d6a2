//! The restrictions that a service manager puts on the daemon.

use std::time::Duration;

use sidestep_lab::{Bfd, Blueprint, Lab, Network, Result, Software};
use sidestep_netns_tests::observe::{has_adjacencies, list};
use sidestep_netns_tests::setup::{reload, start_daemon};
use sidestep_netns_tests::{network, same, shell, sidestep};

use crate::scene::{await_problems, daemon_process, eventually, times_logged};

const CALM_BFD: Bfd = Bfd {
    interval: Duration::from_millis(500),
    multiplier: 10,
};

/// Starts the first router through another program, and the second as usual.
fn start_under(lab: &Lab, wrapper: &str, configuration: &str) -> Result<()> {
    lab.write(0, "/run/router.conf", configuration)?;
    start_daemon(
        lab,
        0,
        &format!("{wrapper} sidestep run --config /run/router.conf"),
    )?;
    lab.start_router(1)
}

#[test]
fn a_restart_under_no_new_privileges_keeps_the_group_and_the_priority() -> Result<()> {
    let lab = Lab::build(None, network("a b").with_bfd(CALM_BFD), sidestep())?;
    if shell(
        &lab,
        0,
        "touch /run/probe; chgrp daemon /run/probe; chrt --fifo 1 true",
    )
    .is_err()
    {
        eprintln!("skipped: a user namespace has no other group, and no real-time priority");
        return Ok(());
    }
    let unit = "setpriv --no-new-privs --bounding-set=-all,+net_admin,+net_raw,+chown,+sys_nice";
    let configuration = lab.blueprint().configuration(0);
    start_under(
        &lab,
        unit,
        &format!("control-group = \"daemon\"\n{configuration}"),
    )?;
    for _ in 0..3 {
        eventually(&lab, || has_adjacencies(&lab, 0, 1))?;
        let process = daemon_process(&lab, 0)?;
        // The 41st field is the policy, and 1 is SCHED_FIFO.
        let state = format!(
            "stat -c '%a %G' /run/sidestep/*.sock
             awk '$41 == 1 {{ print $2 }}' {process}/task/*/stat | sort
             grep -h CapEff {process}/task/*/status | sort -u"
        );
        same(
            shell(&lab, 0, &state)?.as_str(),
            "660 daemon\n(bfd)\n(carrier)\nCapEff:\t0000000000003000\n",
        )?;
        shell(&lab, 0, "sidestep restart")?;
    }
    Ok(())
}

fn parallel_links(count: usize) -> Result<Lab> {
    let mut pair = Blueprint::default();
    let [a, b] = ["a", "b"].map(|name| pair.add_node(name, Some(Software::Sidestep)));
    for _ in 0..count {
        pair.add_segment(Network::PointToPoint, &[(a, 1), (b, 1)]);
    }
    Lab::build(None, pair.with_bfd(CALM_BFD), sidestep())
}

fn has_sessions(lab: &Lab, count: usize) -> Result<()> {
    let answer = lab.show(0, "bfd")?;
    let sessions = answer["sessions"].as_array().expect("a list").iter();
    same(
        sessions.filter(|session| session["state"] == "Up").count(),
        count,
    )
}

#[test]
fn the_soft_limit_on_open_files_is_raised() -> Result<()> {
    let lab = parallel_links(20)?;
    start_under(
        &lab,
        "prlimit --nofile=32:1000",
        &lab.blueprint().configuration(0),
    )?;
    eventually(&lab, || has_sessions(&lab, 20))?;
    await_problems(&lab, 0, &[]).map(drop)
}

#[test]
fn the_hard_limit_is_named_and_leaves_the_control_socket_working() -> Result<()> {
    let lab = parallel_links(30)?;
    let configuration = lab.blueprint().configuration(0);
    start_under(&lab, "prlimit --nofile=64:64", &configuration)?;
    let problem = "the limit of 64 open files is reached";
    await_problems(&lab, 0, &[problem])?;

    let (fewer, _) = configuration
        .split_once("[[interface]]\nname = \"eth5\"")
        .expect("eth5");
    assert!(reload(&lab, 0, fewer)?.status.success());
    same(list(&lab, 0, "interfaces")?.len(), 6)?;
    eventually(&lab, || has_sessions(&lab, 5))?;
    await_problems(&lab, 0, &[])?;
    same(times_logged(&lab, 0, &format!("WARN {problem}"))?, 1)
}

#[test]
fn bfd_starts_when_another_daemon_lets_go_of_its_port() -> Result<()> {
    let lab = parallel_links(1)?;
    let squatter = lab.socket(
        0,
        socket2::Domain::IPV4,
        socket2::Type::DGRAM,
        socket2::Protocol::UDP,
    )?;
    squatter
        .bind(&std::net::SocketAddr::from(([0; 4], 3784)).into())
        .expect("it is free");
    lab.start_routers()?;
    await_problems(
        &lab,
        0,
        &["BFD is not running, as its UDP port 3784 is in use"],
    )?;
    drop(squatter);
    eventually(&lab, || has_sessions(&lab, 1))?;
    await_problems(&lab, 0, &[]).map(drop)
}

#[test]
fn a_restart_is_refused_if_the_successor_could_not_start() -> Result<()> {
    let lab = sidestep_netns_tests::converged(network("a b").unprotected())?;
    shell(&lab, 0, "ip link add sidestep0 type veth")?;
    lab.write(0, "/run/router.conf", &network("a b").configuration(0))?;
    let refusal = shell(&lab, 0, "sidestep restart").expect_err("it is refused");
    assert!(
        refusal.to_string().contains("is not a repair tunnel"),
        "{refusal}"
    );
    lab.converge()
}
