//! Other programs on the machine, which delete what is ours or keep the kernel busy.

use sidestep_lab::Result;
use sidestep_netns_tests::observe::{await_log, await_routes};
use sidestep_netns_tests::setup::{edit, reload};
use sidestep_netns_tests::{RING, converged, for_each, network, same, shell};

use crate::scene::{await_problems, eventually, times_logged};

#[test]
fn what_another_program_deletes_comes_back_with_a_warning_that_names_the_suspect() {
    let deeds = [
        (
            "ip nexthop flush protocol 201",
            "nexthops",
            "systemd-networkd",
        ),
        (
            "ip route delete 10.255.0.3 proto 201",
            "routes",
            "ManageForeignRoutes",
        ),
        (
            "ip rule delete priority 1",
            "routing rule",
            "ManageForeignRoutingPolicyRules",
        ),
        ("nft flush ruleset", "nftables table", "`flush ruleset`"),
        (
            "ip link delete sidestep0",
            "repair tunnel",
            "network manager",
        ),
    ];
    for_each(deeds, |(deed, object, suspect)| {
        let lab = converged(network(RING))?;
        let listing = "ip route | sed 's/nhid [0-9]*//'; ip rule; nft list ruleset";
        let before = shell(&lab, 0, listing)?;
        same(times_logged(&lab, 0, "WARN")?, 0)?;
        let warning = format!("another program has deleted or changed our {object}");
        for _ in 0..2 {
            shell(&lab, 0, deed)?;
            eventually(&lab, || same(&shell(&lab, 0, listing)?, &before))?;
        }
        await_log(&lab, 0, &format!("no longer a problem: {warning}"), 1)?;
        await_problems(&lab, 0, &[])?;
        assert!(times_logged(&lab, 0, &format!("WARN {warning}"))? > 0);
        assert!(times_logged(&lab, 0, suspect)? > 0);
        Ok(())
    });
}

#[test]
fn containers_cause_no_spf_run_and_hide_no_change_of_the_default() -> Result<()> {
    let mut pair = network("a b");
    edit(&mut pair, 0).append("[default-route]");
    let configuration = pair.configuration(0);
    let lab = converged(pair)?;
    shell(
        &lab,
        0,
        "ip route add blackhole default; ip route add blackhole 192.0.2.0/24",
    )?;
    await_routes(&lab, 1, &[("default", "10.0.0.1 eth0")])?;
    lab.converge()?;
    let runs = || Ok(lab.show(0, "status")?["spf_runs"].as_u64());
    let before = runs()?;
    let containers = "for n in 1 2 3 4 5; do
                        ip link add pod up type veth peer name inside; ip link set inside up
                        ip address add 172.17.$n.1/24 dev pod; sidestep show status; ip link delete pod
                      done";
    shell(&lab, 0, containers)?;
    lab.converge()?;
    same(runs()?, before)?;

    reload(
        &lab,
        0,
        &format!("{configuration}[[redistribute]]\nsource = \"static\""),
    )?;
    await_routes(
        &lab,
        1,
        &[
            ("default", "10.0.0.1 eth0"),
            ("192.0.2.0/24", "10.0.0.1 eth0"),
        ],
    )?;
    reload(&lab, 0, &configuration)?;
    shell(&lab, 0, "ip route delete default")?;
    await_routes(&lab, 1, &[("default", ""), ("192.0.2.0/24", "")])
}
