//! What becomes of a packet's marks and size in a repair.

use std::io::Read;
use std::net::UdpSocket;
use std::time::Duration;

use sidestep_lab::{Cabling, Error, Lab, Result, wait_for};
use sidestep_netns_tests::observe::udp_socket;
use sidestep_netns_tests::{RING, converged, network, same, shell, sidestep};
use socket2::{Domain, Protocol, SockRef, Type};

use crate::scene::eventually;

/// Sockets on the ring's first router, and beyond the end of the repair that it uses.
fn while_repairing(
    lab: &Lab,
    action: impl FnOnce(&UdpSocket, &UdpSocket) -> Result<()>,
) -> Result<()> {
    let [sender, receiver] =
        [0, 2].map(|node| udp_socket(lab, node, lab.blueprint().address(node)));
    let (sender, receiver) = (sender?, receiver?);
    (sender.connect(receiver.local_addr().map_err(Error::new)?)).map_err(Error::new)?;
    lab.while_frozen(|| {
        lab.cut(&lab.blueprint().between(0, 1)?)?;
        action(&sender, &receiver)
    })
}

fn arrival(receiver: &UdpSocket) -> Result<usize> {
    wait_for("a packet", || {
        receiver.recv(&mut [0; 1 << 16]).map_err(Error::new)
    })
}

#[test]
fn the_outer_header_has_the_inner_dscp() -> Result<()> {
    let lab = converged(network(RING))?;
    let is_root = std::fs::read_to_string("/proc/self/uid_map")
        .is_ok_and(|map| map.contains("4294967295"))
        && nix::unistd::geteuid().is_root();
    if !is_root && !shell(&lab, 0, "nft list table inet sidestep")?.contains("chain output") {
        eprintln!("skipped: this kernel lets no user namespace change packets");
        return Ok(());
    }
    let mut tap = lab.socket(1, Domain::IPV4, Type::RAW, Protocol::UDP)?;
    tap.set_read_timeout(Some(Duration::from_secs(60)))
        .map_err(Error::new)?;
    while_repairing(&lab, |sender, receiver| {
        // The largest is fragmented once it is wrapped.
        for (dscp, size) in [(46, 100), (0, 100), (10, 1472)] {
            SockRef::from(sender)
                .set_tos_v4(dscp << 2)
                .map_err(Error::new)?;
            sender.send(&vec![0; size]).map_err(Error::new)?;
            same(arrival(receiver)?, size)?;
            let mut outer = [0; 24];
            tap.read_exact(&mut outer).map_err(Error::new)?;
            same(
                (&outer[22..], u32::from(outer[1]) >> 2),
                (&4790u16.to_be_bytes()[..], dscp),
            )?;
        }
        Ok(())
    })
}

#[test]
fn the_first_large_packet_of_the_router_itself_arrives() -> Result<()> {
    let lab = converged(network(RING))?;
    while_repairing(&lab, |sender, receiver| {
        [4000, 1472, 20_000].into_iter().try_for_each(|size| {
            sender.send(&vec![0; size]).map_err(Error::new)?;
            same(arrival(receiver)?, size)
        })
    })
}

#[test]
fn show_protection_says_which_repairs_fragment() -> Result<()> {
    let lab = converged(network(RING))?;
    let fragments_above = |wanted: Option<u64>| {
        let answer = lab.show(0, "protection")?;
        let mut destinations = answer["destinations"].as_array().expect("a list").iter();
        let next_door =
            destinations.find(|d| d["prefix"] == "10.255.0.2/32" && d["backup"] == "tunnel");
        same(
            next_door.map(|d| d["fragments_above"].as_u64()),
            Some(wanted),
        )
    };
    let set_mtu = |segment: usize, mtu: u32| {
        let ports = &lab.blueprint().segments[segment].ports;
        ports.iter().try_for_each(|port| {
            let name = lab.blueprint().interface(port.node, segment);
            shell(&lab, port.node, &format!("ip link set {name} mtu {mtu}")).map(drop)
        })
    };
    fragments_above(Some(1464))?;
    assert!(
        shell(&lab, 0, "sidestep show protection")?.contains("fragments packets over 1464 bytes")
    );
    (1..6).try_for_each(|segment| set_mtu(segment, 1536))?;
    eventually(&lab, || fragments_above(None))?;
    set_mtu(3, 1520)?;
    eventually(&lab, || fragments_above(Some(1484)))
}

#[test]
fn tcp_flows_through_a_repair_on_every_kind_of_link() {
    let kinds = [(1600, false), (1500, false), (1500, true)];
    sidestep_netns_tests::for_each(kinds, |(mtu, bursts)| {
        let rounds = Cabling { mtu, bursts }.measure(sidestep(), 1, Duration::from_millis(50))?;
        assert!(rounds[0].repaired > 0.0 && rounds[0].plain > 0.0);
        Ok(())
    });
}
