//! Life under the packaged unit.

use sidestep_lab::{Result, wait_for};
use sidestep_netns_tests::same;

use crate::guest::Guest;
use crate::probe::{INTERVAL, lost_during};
use crate::site::{A, B, CLIENT, CONFIGURATION, SERVER, Site};

const MAIN_PROCESS: &str = "$(systemctl show --property MainPID --value sidestep)";

fn has_group_and_priority(guest: &Guest) -> Result<()> {
    // The 41st field is the policy, and 1 is SCHED_FIFO.
    let state = guest.run(&format!(
        "systemctl is-active sidestep; stat -c '%a %G' /run/sidestep/*.sock
         awk '$41 == 1 {{ print $2 }}' /proc/{MAIN_PROCESS}/task/*/stat | sort
         cmp /proc/{MAIN_PROCESS}/exe /usr/bin/sidestep"
    ))?;
    same(state.as_str(), "active\n660 adm\n(bfd)\n(carrier)")?;
    // An answer to the grace-LSA may come before its sender's first hello.
    let is_alarming = |line: &&str| line.contains("WARN") && !line.contains("not from a neighbour");
    same(guest.log()?.lines().find(is_alarming), None)
}

#[test]
#[ignore = "needs scripts/test-vm"]
fn the_unit_reloads_restarts_and_upgrades_without_loss_and_its_watchdog_bites() -> Result<()> {
    let site = Site::start(["today", "earlier"])?;
    has_group_and_priority(&site.guests[A])?;
    let retuning = format!(
        "sed -i 's/^priority = 1/priority = 2/' {CONFIGURATION}; systemctl reload sidestep"
    );
    let deeds = [
        (B, "an upgrade from 0.1.0", "dpkg -i /share/today.deb"),
        (B, "a restart after that", "sidestep restart"),
        (A, "a reload", &retuning),
        (A, "a restart", "sidestep restart"),
        (A, "a second restart", "sidestep restart"),
        (A, "an upgrade", "dpkg -i /share/today.deb"),
    ];
    for (node, name, command) in deeds {
        let guest = &site.guests[node];
        // Nobody helps a router that has yet to acknowledge a change.
        guest.run("sleep 3")?;
        let lost = lost_during(&site.lab, [CLIENT, SERVER], || {
            site.explained(guest.run(command))?;
            site.converge()
        })?;
        println!("{name}: {lost} packets lost");
        site.explained(same(lost, 0).and_then(|()| has_group_and_priority(guest)))?;
    }

    let guest = &site.guests[A];
    guest.run(&format!("kill -STOP {MAIN_PROCESS}"))?;
    let restarts = || guest.run("systemctl show --property NRestarts --value sidestep");
    wait_for("the watchdog", || same(restarts()?.as_str(), "1"))?;
    site.converge()?;
    assert!(guest.log()?.contains("Watchdog timeout"));
    has_group_and_priority(guest)?;

    let left = guest
        .run("systemctl stop sidestep; ip route show proto 201; ip nexthop; nft list tables")?;
    same(left.as_str(), "table inet firewall")
}

#[test]
#[ignore = "needs scripts/test-vm"]
fn routes_are_back_at_once_after_networkd_and_a_vrf_is_refused_or_works() -> Result<()> {
    let site = Site::start(["today", "today"])?;
    restart_networkd(&site)?;
    move_into_a_vrf(&site)
}

fn restart_networkd(site: &Site) -> Result<()> {
    let (guest, blueprint) = (&site.guests[A], site.lab.blueprint());
    for (port, (segment, _)) in blueprint.ports_of(A).enumerate() {
        let address = blueprint.port_address(A, segment);
        let file = format!("[Match]\nName=eth{port}\n[Network]\nAddress={address}/24");
        guest.write(&format!("/etc/systemd/network/eth{port}.network"), &file)?;
    }
    for _ in 0..3 {
        let lost = lost_during(&site.lab, [CLIENT, SERVER], || {
            guest.run("systemctl restart systemd-networkd; /lib/systemd/systemd-networkd-wait-online --ipv4")?;
            site.converge()
        })?;
        println!("a restart of systemd-networkd: {lost} packets lost, at one every {INTERVAL:?}");
    }
    let log = guest.log()?;
    assert!(
        log.contains("systemd-networkd is the likely cause"),
        "{log}"
    );
    site.explained(same(
        lost_during(&site.lab, [CLIENT, SERVER], || site.converge())?,
        0,
    ))
}

fn move_into_a_vrf(site: &Site) -> Result<()> {
    let guest = &site.guests[B];
    guest.run(
        "nft flush ruleset; ip link add red up type vrf table 10; ip link set eth0 master red",
    )?;
    let is_named = |phrase| {
        let is_listed = || {
            same(
                guest.show("status")?["problems"]
                    .to_string()
                    .contains(phrase),
                true,
            )
        };
        site.explained(wait_for(phrase, is_listed))
    };
    is_named("eth0 is inside a VRF")?;
    site.settle([2, 1, 2])?;

    guest
        .run("systemctl stop sidestep; ip link set eth2 master red; ip link set eth3 master red")?;
    let own_table = site.configuration(B) + "[kernel]\ntable = 10\n";
    guest.write(CONFIGURATION, &own_table)?;
    let refusal = guest.run(&format!("sidestep run --config {CONFIGURATION}"));
    let refusal = refusal.expect_err("it refuses").to_string();
    assert!(
        refusal.contains("where repair tunnels do not work"),
        "{refusal}"
    );

    guest.write(
        CONFIGURATION,
        &(own_table + "[protection]\nrepairs = false"),
    )?;
    guest.run("systemctl start sidestep")?;
    is_named("udp_l3mdev_accept=1")?;
    guest.run("sysctl -w net.ipv4.udp_l3mdev_accept=1")?;
    site.converge()?;
    site.explained(same(
        lost_during(&site.lab, [SERVER, CLIENT], || site.converge())?,
        0,
    ))
}
