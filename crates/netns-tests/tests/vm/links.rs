//! Each kind of link between the machines, as the link that fails and as part of a detour.

use std::io::Read;
use std::time::Duration;

use sidestep_lab::{Error, Result, wait_for};
use sidestep_netns_tests::observe::udp_socket;
use sidestep_netns_tests::same;
use socket2::{Domain, Protocol, SockRef, Type};

use crate::probe::{INTERVAL, lost_during};
use crate::site::{A, B, C, CLIENT, CONFIGURATION, SERVER, Site};

/// Each makes the device `across`. NEAR and FAR stand for 1 and 2 in one machine, and the reverse in the other.
const KINDS: [(&str, &str); 4] = [
    ("VLAN", "ip link add across link eth0 type vlan id 7"),
    (
        "bond",
        "ip link add across address 52:54:00:01:00:0NEAR type bond mode active-backup miimon 10
         for port in eth0 eth1; do ip link set $port down; ip link set $port master across; done",
    ),
    (
        "GRE",
        "ip address add 192.168.77.NEAR/24 dev eth0
         ip link add across type gre local 192.168.77.NEAR remote 192.168.77.FAR ttl 64",
    ),
    (
        "WireGuard",
        "ip address add 192.168.77.NEAR/24 dev eth0; ip link add across type wireguard
         key() { printf 'a key for tests, of machine %4d' $1 | base64; }
         key NEAR >/run/key
         wg set across listen-port 51820 private-key /run/key \\
             peer $(key FAR | wg pubkey) endpoint 192.168.77.FAR:51820 allowed-ips 0.0.0.0/0",
    ),
];

#[test]
#[ignore = "needs scripts/test-vm"]
fn repairs_go_round_and_across_every_kind_of_link() -> Result<()> {
    let site = Site::start(["today", "today"])?;
    cut_each_link(&site, "virtio")?;
    marks_are_kept(&site)?;
    for (kind, making) in KINDS {
        for (node, near, far) in [(A, "1", "2"), (B, "2", "1")] {
            let making = making.replace("NEAR", near).replace("FAR", far);
            let is_tunnel = making.contains("192.168.77");
            let network = if is_tunnel { "auto" } else { "point-to-point" };
            let tables = site.configuration(node).replace(
                "\"eth0\"\narea = \"0.0.0.0\"\nnetwork = \"point-to-point\"",
                &format!("\"across\"\nnetwork = \"{network}\""),
            );
            site.guests[node].write(CONFIGURATION, &tables)?;
            site.guests[node].run(&format!(
                "ip link delete across || true
                 for port in eth0 eth1; do ip address flush dev $port; ip link set $port up; done
                 {making}
                 ip address add 10.0.0.{near}/24 dev across; ip link set across up
                 systemctl reload sidestep"
            ))?;
        }
        site.converge()?;
        cut_each_link(&site, kind)?;
    }
    Ok(())
}

fn cut_each_link(site: &Site, kind: &str) -> Result<()> {
    let wires = |up| {
        let mut ends = site
            .guests
            .iter()
            .flat_map(|guest| [(guest, "eth1"), (guest, "eth0")]);
        ends.try_for_each(|(guest, port)| guest.plug(port, up))
    };
    let outage = repair(site, SERVER, wires, [2, 1, 2])?;
    println!("{kind} is cut: an outage of {outage:?}");
    let outage = repair(site, C, |up| plug_c(site, up), [2, 2, 1])?;
    println!("virtio is cut, with {kind} on the detour: an outage of {outage:?}");
    Ok(())
}

fn plug_c(site: &Site, up: bool) -> Result<()> {
    let cable = site.lab.blueprint().between(A, C)?;
    site.guests[A].plug("eth2", up)?;
    if up {
        site.lab.mend(&cable)
    } else {
        site.lab.cut(&cable)
    }
}

fn await_tunnel(site: &Site, to: usize) -> Result<()> {
    let address = site
        .lab
        .blueprint()
        .address(if to == SERVER { B } else { to });
    let line = format!("ip route show {address} | grep sidestep0");
    site.explained(wait_for("a tunnel", || site.guests[A].run(&line).map(drop)))
}

/// Pulls cables just after another link event, and returns the outage of the client's traffic.
fn repair(
    site: &Site,
    to: usize,
    plug: impl Fn(bool) -> Result<()>,
    left: [u64; 3],
) -> Result<Duration> {
    let guest = &site.guests[A];
    let tunnelled = || {
        let count = guest.run("cat /sys/class/net/sidestep0/statistics/tx_packets")?;
        count.parse::<usize>().map_err(Error::new)
    };
    await_tunnel(site, to)?;
    let before = tunnelled()?;
    let lost = lost_during(&site.lab, [CLIENT, to], || {
        guest.run("sleep 1.1; ip link add pod up type veth peer name inside; ip link set inside up; ip link delete pod")?;
        plug(false)?;
        site.settle(left)
    })?;
    // A tunnel that did not deliver would have lost all that it took.
    let tunnelled = tunnelled()? - before;
    let verdict = (lost < tunnelled)
        .then_some(())
        .ok_or(format!("{lost} lost, {tunnelled} tunnelled"));
    site.explained(verdict.map_err(Error::new))?;
    plug(true)?;
    site.converge()?;
    Ok(INTERVAL * lost as u32)
}

fn marks_are_kept(site: &Site) -> Result<()> {
    const EXPEDITED: u8 = 46 << 2;
    let (lab, guest) = (&site.lab, &site.guests[A]);
    let mut tap = lab.socket(C, Domain::IPV4, Type::RAW, Protocol::UDP)?;
    tap.set_nonblocking(true).map_err(Error::new)?;
    let sender = udp_socket(lab, CLIENT, lab.blueprint().address(CLIENT))?;
    SockRef::from(&sender)
        .set_tos_v4(EXPEDITED.into())
        .map_err(Error::new)?;
    await_tunnel(site, C)?;
    guest.run("systemctl kill --signal STOP sidestep")?;
    guest.plug("eth2", false)?;
    let outer = wait_for("a wrapped packet", || {
        sender
            .send_to(b"marked", (lab.blueprint().address(C), 9))
            .map_err(Error::new)?;
        let mut head = [0; 24];
        while head[22..] != 4790u16.to_be_bytes() {
            tap.read_exact(&mut head).map_err(Error::new)?;
        }
        Ok(head)
    })?;
    guest.plug("eth2", true)?;
    guest.run("systemctl kill --signal CONT sidestep")?;
    same(outer[1], EXPEDITED)?;
    site.converge()
}
