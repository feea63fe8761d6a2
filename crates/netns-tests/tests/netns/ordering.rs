//! Reconvergence under traffic: without loops after a fault, and without loss before maintenance.

use std::time::Duration;

use sidestep_lab::{Lab, Result, wait_for};
use sidestep_netns_tests::{RING, converged, network, same, shell};

const TEN: &str = "a b, b c, c d, d e, e f, f g, g h, h i, i j, j a";
/// Long enough for every router to have its turn on a busy machine.
const RANK_TIME: Duration = Duration::from_millis(400);

/// The kernels count a packet that runs out of TTL as a header error.
fn expired_packets(lab: &Lab) -> Result<u64> {
    let count = |node| {
        let counters = shell(lab, node, "grep ^Ip: /proc/net/snmp")?;
        let (names, values) = counters.split_once('\n').expect("two lines");
        let mut counters = names.split(' ').zip(values.split(' '));
        let (_, value) = counters
            .find(|&(name, _)| name == "InHdrErrors")
            .expect("the counter");
        Ok(value.parse::<u64>().expect("a number"))
    };
    lab.blueprint().routers().map(count).sum()
}

/// Cuts and mends links of the ten-router ring under all-pairs traffic, and counts expired packets.
fn loops(rank_time: Option<Duration>, links: usize) -> Result<u64> {
    let mut blueprint = network(TEN);
    blueprint.rank_time = rank_time;
    let lab = converged(blueprint)?;
    let traffic = lab.under_traffic(|| {
        for cable in lab.blueprint().cables().iter().take(links) {
            lab.cut(cable)?;
            lab.converge()?;
            lab.mend(cable)?;
            lab.converge()?;
        }
        Ok(())
    })?;
    let expired = expired_packets(&lab)?;
    println!("rank time {rank_time:?}: {traffic:?}, {expired} out of TTL");
    assert!(traffic.sent > 1000);

    // The counter must be able to rise.
    let (socket, two_away) = (lab.udp_socket(0)?, lab.blueprint().address(2));
    socket.set_ttl(1).expect("a TTL");
    socket.send_to(b"", (two_away, 9)).expect("a route");
    wait_for("one more to expire", || {
        same(expired_packets(&lab)?, expired + 1)
    })?;
    Ok(expired)
}

#[test]
fn no_packet_loops_while_a_ring_reconverges() -> Result<()> {
    same(loops(Some(RANK_TIME), 2)?, 0)
}

#[test]
#[ignore = "a measurement: whether unordered routers loop a packet depends on their timing"]
fn packets_loop_only_without_ordered_updates() -> Result<()> {
    assert!(loops(None, 10)? > 0);
    same(loops(network(TEN).rank_time, 10)?, 0)
}

#[test]
fn draining_and_undraining_lose_nothing() -> Result<()> {
    let mut blueprint = network(RING);
    blueprint.rank_time = Some(RANK_TIME);
    let lab = converged(blueprint)?;
    let way_from_a_to_c = || shell(&lab, 0, "ip route get 10.255.0.3 | grep -o 'eth[0-9]'");
    let traffic = lab.under_traffic(|| {
        for link in ["", "eth1"] {
            shell(&lab, 1, &format!("sidestep drain {link}"))?;
            same(way_from_a_to_c()?.trim(), "eth1")?;
            shell(&lab, 1, &format!("sidestep undrain {link}"))?;
            same(way_from_a_to_c()?.trim(), "eth0")?;
            lab.converge()?;
        }
        Ok(())
    })?;
    assert!(traffic.sent > 1000 && traffic.lost == 0, "{traffic:?}");
    Ok(())
}
