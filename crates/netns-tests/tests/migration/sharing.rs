//! One kernel, shared with zebra and BIRD.

use sidestep_lab::{Job, Lab, Result, Signal, Software, wait_for};
use sidestep_netns_tests::observe::{await_routes, version, with_logs};
use sidestep_netns_tests::setup::{
    edit, frr_has_mgmtd, import, mixed, start_daemon, start_frr_daemon,
};
use sidestep_netns_tests::{converged, same, shell, sidestep};

const SHARED: usize = 0;

const STATICD: &str = "ip route 172.16.1.0/24 10.0.0.2\nip route 10.255.0.2/32 10.0.2.1\n";
const BIRD: &str = "
router id 10.255.0.1;
protocol device {}
protocol kernel { scan time 1; learn; ipv4 { import all; export where source = RTS_STATIC; }; }
protocol static { ipv4; route 172.16.2.0/24 via 10.0.0.2; route 10.255.0.3/32 via 10.0.0.2; }
";

/// Routes and nexthops, of Sidestep or of all others.
fn objects(lab: &Lab, ours: bool) -> Result<String> {
    let grep = if ours { "grep" } else { "grep -v" };
    let line = format!(
        "(ip -o route; ip nexthop) | {grep} 'proto 201' | sed 's/unbalanced_time [0-9.]*//'"
    );
    shell(lab, SHARED, &line)
}

fn end<'lab>(daemons: impl IntoIterator<Item = Job<'lab>>) -> Result<()> {
    daemons.into_iter().try_for_each(|daemon| {
        daemon.signal(Signal::SIGTERM)?;
        daemon.wait().map(drop)
    })
}

fn start_sidestep(lab: &Lab) -> Result<Job<'_>> {
    start_daemon(lab, SHARED, "sidestep run --config /run/sidestep.toml")
}

/// As the manual says: ospfd goes, and zebra stays.
fn replace_ospfd(lab: &Lab) -> Result<Job<'_>> {
    let imported = import(lab, SHARED, &lab.blueprint().configuration(SHARED))?;
    lab.write(SHARED, "/run/sidestep.toml", &imported)?;
    shell(lab, SHARED, "kill $(cat /run/frr/ospfd.pid)")?;
    wait_for("ospfd's routes to go", || {
        same(shell(lab, SHARED, "ip route show proto ospf")?.as_str(), "")
    })?;
    start_sidestep(lab)
}

/// Version 10 reads our routes as it starts, takes them for kernel routes of distance 0, and holds
/// back its own to the same prefixes.
fn zebra_yields(lab: &Lab) -> Result<bool> {
    Ok(version(lab, SHARED, Software::Frr)? >= (10, 0))
}

fn start_others(lab: &Lab) -> Result<Vec<Job<'_>>> {
    shell(lab, SHARED, "rm -f /run/frr/zserv.api; mkdir -p /run/bird")?;
    let needs_mgmtd = frr_has_mgmtd(lab, SHARED)?;
    let mgmtd = needs_mgmtd.then(|| start_frr_daemon(lab, SHARED, "mgmtd", ""));
    let mgmtd = mgmtd.transpose()?;
    let zebra = start_frr_daemon(lab, SHARED, "zebra", "")?;
    wait_for("zebra", || shell(lab, SHARED, "test -S /run/frr/zserv.api"))?;
    let staticd = start_frr_daemon(lab, SHARED, "staticd", STATICD)?;
    lab.write(SHARED, "/run/bird.conf", BIRD)?;
    let bird = start_daemon(lab, SHARED, "bird -f -c /run/bird.conf")?;
    // Where both have a route, zebra's comes before ours, if it installs it, and BIRD's after.
    wait_for("zebra to know the static route", || {
        shell(
            lab,
            SHARED,
            "vtysh -c 'show ip route static' | grep 10.255.0.2/32",
        )
    })?;
    let contested = if zebra_yields(lab)? {
        "10.0.0.2 eth0"
    } else {
        "10.0.2.1 eth1"
    };
    let routes = [
        ("172.16.1.0/24", "10.0.0.2 eth0"),
        ("172.16.2.0/24", "10.0.0.2 eth0"),
        ("10.255.0.2", contested),
        ("10.255.0.3", "10.0.2.1 eth1"),
    ];
    await_routes(lab, SHARED, &routes)?;
    wait_for("BIRD's hidden route", || {
        shell(lab, SHARED, "ip route show 10.255.0.3 | grep bird")
    })?;
    Ok([bird, staticd, zebra].into_iter().chain(mgmtd).collect())
}

#[test]
fn zebra_and_bird_come_and_go_beside_us_and_we_beside_them() -> Result<()> {
    let mut blueprint = mixed("frr a, a b, b frr");
    edit(&mut blueprint, SHARED).append(" redistribute static");
    let lab = converged(blueprint)?;
    let daemon = replace_ospfd(&lab)?;
    let ours = with_logs(
        &lab,
        wait_for("both routes and their backups", || {
            let status = lab.show(SHARED, "status")?;
            same(
                (&status["settled"], &status["adjacencies"]),
                (&true.into(), &2.into()),
            )?;
            shell(
                &lab,
                SHARED,
                "test $(ip -o route show root 10.255.0.0/24 | grep -c 'weight 255') = 2",
            )?;
            objects(&lab, true)
        }),
    )?;

    // An audit would put back what was removed, so a look afterwards is not enough.
    let monitor = start_daemon(
        &lab,
        SHARED,
        "sh -c 'exec ip -o monitor route nexthop >/run/events'",
    )?;
    lab.end_router(SHARED, Signal::SIGTERM)?;
    end(start_others(&lab)?)?;
    let others = start_others(&lab)?;
    // What staticd installs is static, so the imported line still announces it.
    await_routes(&lab, 2, &[("172.16.1.0/24", "10.0.2.2 eth1")])?;
    end([monitor])?;
    let events = lab.read(SHARED, "/run/events")?;
    let deleted = || events.lines().filter(|line| line.starts_with("Deleted"));
    assert!(
        deleted().any(|line| line.contains("proto zebra")),
        "{events}"
    );
    assert!(
        !deleted().any(|line| line.contains("proto 201")),
        "{events}"
    );
    assert_eq!(objects(&lab, true)?, ours);

    let theirs = objects(&lab, false)?;
    daemon.signal(Signal::SIGKILL)?;
    daemon.wait()?;
    let daemon = start_sidestep(&lab)?;
    wait_for("the restart", || {
        same(lab.show(SHARED, "status")?["settled"].as_bool(), Some(true))
    })?;
    end([daemon])?;
    assert_eq!(objects(&lab, true)?, "");
    await_routes(&lab, SHARED, &[("10.255.0.2", "10.0.2.1 eth1")])?;
    let (left, yielded) = (objects(&lab, false)?, zebra_yields(&lab)?);
    let was_held_back =
        |line: &str| yielded && line.contains("via 10.0.2.1") && !theirs.contains(line);
    let lines = left.split_inclusive('\n');
    assert_eq!(
        String::from_iter(lines.filter(|line| !was_held_back(line))),
        theirs
    );
    end(others)
}

const BGPD: &str = "
router bgp 65000
 bgp router-id 10.255.0.1
 neighbor 10.0.0.2 remote-as 65000
";
const BGP_PEER: &str = "
router id 10.255.0.2;
protocol device {}
protocol static { ipv4; route 172.16.3.0/24 blackhole; }
protocol bgp {
  local 10.0.0.2 as 65000; neighbor 10.0.0.1 as 65000; direct; connect delay time 1;
  ipv4 { import none; export all; next hop self; };
}
";

#[test]
fn bgpd_peers_with_a_neighbour_beside_us() -> Result<()> {
    let lab = converged(mixed("frr a, a b, b c, c d, d frr"))?;
    let _sidestep = replace_ospfd(&lab)?;
    wait_for("the tunnel", || {
        shell(&lab, SHARED, "ip route show 10.255.0.2 | grep sidestep0")
    })?;
    let bgpd = start_frr_daemon(&lab, SHARED, "bgpd", BGPD)?;
    lab.write(1, "/run/bird.conf", BGP_PEER)?;
    let _peer = start_daemon(&lab, 1, "bird -f -c /run/bird.conf -s /run/bird.ctl")?;
    await_routes(&lab, SHARED, &[("172.16.3.0/24", "10.0.0.2 eth0")])?;
    // A zebra that knows our routes takes their standbys for equal-cost hops, so only a next hop
    // on a link, as here, is safe. Version 8.4 knows none, and 10.7 none that follow its start.
    let known = shell(&lab, SHARED, "vtysh -c 'show ip route'")?;
    assert!(known.contains("172.16.3.0/24"), "{known}");
    let knows_ours = known.contains("10.255.0.2/32");
    match version(&lab, SHARED, Software::Frr)? {
        (8, 4) | (10, 7) => assert!(!knows_ours, "{known}"),
        (10, 3) => assert!(knows_ours, "{known}"),
        _ => {}
    }
    end([bgpd])?;
    await_routes(
        &lab,
        SHARED,
        &[("172.16.3.0/24", ""), ("10.255.0.2", "10.0.0.2 eth0")],
    )
}

#[test]
fn the_table_protocol_and_metric_are_as_configured() -> Result<()> {
    let mut blueprint = mixed("a frr, a bird");
    edit(&mut blueprint, 0).append("[kernel]\ntable = 1000\nprotocol = 77\nmetric = 500");
    let lab = Lab::build(None, blueprint, sidestep())?;
    shell(&lab, 0, "ip rule add lookup 1000")?;
    lab.start_routers()?;
    with_logs(&lab, lab.converge())?;
    same(lab.lost_pairs()?, [].into())?;

    let routes = shell(&lab, 0, "ip -o route show table all root 10.255.0.2/31")?;
    let as_configured = |line: &&str| line.contains("table 1000 proto 77 metric 500");
    assert_eq!(routes.lines().filter(as_configured).count(), 2, "{routes}");
    same(
        shell(
            &lab,
            0,
            "ip route show proto 77; ip nexthop show protocol 201",
        )?
        .as_str(),
        "",
    )?;
    lab.end_router(0, Signal::SIGTERM)?;
    same(
        shell(&lab, 0, "ip route show table all proto 77; ip nexthop")?.as_str(),
        "",
    )
}
