//! Bad packets, bad clients, and a kernel table that is changed behind the daemon's back.

use std::net::SocketAddr;

use sidestep_lab::{Result, wait_for};
use sidestep_netns_tests::{RING, converged, network, same, shell, sidestep};
use socket2::{Domain, Protocol, Type};

const OSPF: i32 = 89;

#[test]
fn burst_of_bad_packets_neither_fills_the_log_nor_drops_the_neighbour() -> Result<()> {
    let lab = converged(network("a b"))?;
    let lines = lab.log(0)?.lines().count();
    let (socket, target) = (
        lab.socket(1, Domain::IPV4, Type::RAW, OSPF.into())?,
        SocketAddr::from(([10, 0, 0, 1], 0)),
    );
    for count in 0..50_000_u32 {
        let junk = count.to_le_bytes().repeat(1 + count as usize % 20);
        socket.send_to(&junk, &target.into()).expect("it is sent");
    }
    wait_for("the drops to be counted", || {
        let interfaces = lab.show(0, "interfaces")?;
        same(
            interfaces["interfaces"][1]["dropped"]["not OSPF version 2"].as_u64() > Some(100),
            true,
        )
    })?;
    assert!(lab.log(0)?.lines().count() < lines + 100, "{}", lab.log(0)?);
    assert_eq!(lab.show(0, "events")?["events"], serde_json::json!([]));
    assert_eq!(lab.show(0, "neighbors")?["neighbors"][0]["state"], "Full");
    Ok(())
}

#[test]
fn stuck_clients_are_limited_and_do_not_hold_up_routing() -> Result<()> {
    let mut triangle = network("a b, b c, c a");
    let metrics = "metrics-address = \"127.0.0.1:9189\"\n".to_string();
    triangle.nodes[0].configuration = Some(metrics + &triangle.configuration(0));
    let lab = converged(triangle)?;
    let connect = |_| {
        let socket = lab.socket(0, Domain::IPV4, Type::STREAM, Protocol::TCP)?;
        socket
            .connect(&SocketAddr::from(([127, 0, 0, 1], 9189)).into())
            .expect("it listens");
        Ok(socket)
    };
    let mut stuck = (0..33).map(connect).collect::<Result<Vec<_>>>()?;
    let refusal = std::io::read_to_string(stuck.remove(32)).expect("it answers");
    assert!(refusal.starts_with("HTTP/1.1 503"), "{refusal}");
    lab.cut(&lab.blueprint().between(0, 1)?)?;
    lab.converge()
}

#[test]
fn daemon_keeps_two_capabilities_a_private_socket_and_its_namespace_to_itself() -> Result<()> {
    let lab = converged(network("a b"))?;
    assert_eq!(shell(&lab, 0, "stat -c %a /run/sidestep/*.sock")?, "600\n");
    let second = [
        &sidestep().to_string_lossy(),
        "run",
        "--config",
        "/run/router.conf",
        "--socket",
        "/run/other.sock",
    ];
    let complaint = String::from_utf8_lossy(&lab.output(0, &second)?.stderr).into_owned();
    let process = complaint
        .trim()
        .split("already runs in this network namespace, as process ")
        .nth(1);
    let status = shell(
        &lab,
        0,
        &format!(
            "grep -h CapPrm /proc/{}/task/*/status | sort -u",
            process.expect(&complaint)
        ),
    )?;
    // CAP_NET_ADMIN and CAP_NET_RAW.
    assert_eq!(status, "CapPrm:\t0000000000003000\n");
    Ok(())
}

#[test]
fn control_group_may_use_the_socket() -> Result<()> {
    // In a user namespace, no other group exists.
    let mut pair = network("a b");
    let group = "control-group = \"root\"\n".to_string();
    pair.nodes[0].configuration = Some(group + &pair.configuration(0));
    let access = shell(&converged(pair)?, 0, "stat -c '%a %G' /run/sidestep/*.sock")?;
    same(access.as_str(), "660 root\n")
}

#[test]
fn kernel_table_comes_back_whatever_is_done_to_it() -> Result<()> {
    let lab = converged(network(RING))?;
    let harms = [
        "ip route del 10.255.0.3 proto 201; ip route del 240.0.0.0/8",
        "ip nexthop flush protocol 201",
        "ip link del sidestep0",
        "ip link set eth0 down; ip link set eth0 name spare; ip link set spare name eth0; ip link set eth0 up",
    ];
    let state = |node| {
        shell(
            &lab,
            node,
            "ip route | grep -c .; ip -4 address show sidestep0 | grep -c inet",
        )
    };
    let before = (0..harms.len()).map(state).collect::<Result<Vec<_>>>()?;
    for (node, harm) in harms.into_iter().enumerate() {
        shell(&lab, node, harm)?;
    }
    wait_for("the tables", || {
        same(
            (0..harms.len()).map(state).collect::<Result<Vec<_>>>()?,
            before.clone(),
        )
    })?;
    lab.converge()?;
    lab.while_frozen(|| {
        lab.cut(&lab.blueprint().between(1, 2)?)?;
        same(lab.lost_pairs()?, [].into())
    })
}
