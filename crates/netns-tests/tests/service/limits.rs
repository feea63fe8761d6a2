//! More than the daemon will hold, offered while its memory is capped.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::os::unix::net::UnixStream;

use sidestep_lab::{Lab, Result, wait_for};
use sidestep_netns_tests::{network, same, shell, sidestep};
use sidestep_wire::{
    AreaId, Body, IP_PROTOCOL, LsType, Lsa, LsaKey, Options, Packet, RouterId, Sequence,
};
use socket2::{Domain, Type};
use tempfile::TempDir;

/// Twice what the database may hold.
const MEMORY_CAP_KIB: usize = 256 << 10;

/// Starts the first router with its memory capped, and the others as usual.
fn start_capped(lab: &Lab, folder: &TempDir) -> Result<String> {
    let path = |name| folder.path().join(name).to_string_lossy().into_owned();
    let (binary, socket) = (sidestep().display(), path("control"));
    lab.write(0, "/run/capped.toml", &lab.blueprint().configuration(0))?;
    let run = format!("'{binary}' run --config /run/capped.toml --socket '{socket}'");
    let log = path("log");
    shell(
        lab,
        0,
        &format!("ulimit -d {MEMORY_CAP_KIB}; {run} >'{log}' 2>&1 &"),
    )?;
    (lab.blueprint().routers().skip(1)).try_for_each(|node| lab.start_router(node))?;
    Ok(socket)
}

fn large_lsa(number: u32) -> Vec<u8> {
    let key = LsaKey {
        ls_type: LsType::OPAQUE_AREA,
        id: Ipv4Addr::from_bits(1 << 24 | number),
        router: Ipv4Addr::new(192, 0, 2, 1).into(),
    };
    let lsa = Lsa::new(key, Options::OPAQUE, Sequence::INITIAL, &[0; 60_000]);
    let packet = Packet {
        router_id: RouterId::from(Ipv4Addr::new(10, 255, 0, 2)),
        area: AreaId::BACKBONE,
        body: Body::Update(vec![lsa]),
    };
    packet.encode(None)
}

#[test]
fn full_database_and_endless_request_are_refused_and_the_routes_stay() -> Result<()> {
    let mut pair = network("a b");
    // The flood may crowd out some hellos.
    pair.dead_interval = 60;
    let (lab, folder) = (Lab::build(None, pair, sidestep())?, TempDir::new());
    let folder = folder.expect("a temporary folder");
    let socket = start_capped(&lab, &folder)?;
    let binary = sidestep().to_string_lossy();
    let show = |topic| lab.run(0, &[&binary, "show", topic, "--socket", &socket]);
    wait_for("routes", || same(lab.lost_pairs()?, [].into()))?;

    let sender = lab.socket(1, Domain::IPV4, Type::RAW, i32::from(IP_PROTOCOL).into())?;
    let target = SocketAddr::from(([10, 0, 0, 1], 0)).into();
    let mut flood = (0..20_000).map(large_lsa);
    while !show("interfaces")?.contains("the database is full") {
        for _ in 0..100 {
            let packet = flood.next().expect("the limit is met before this");
            sender.send_to(&packet, &target).expect("it is sent");
        }
    }

    let mut client = UnixStream::connect(&socket).expect("it listens");
    assert!(client.write_all(&vec![b'['; 16 << 20]).is_err());
    let mut answer = [0; 37];
    client.read_exact(&mut answer).expect("it answers");
    assert_eq!(&answer, b"{\"Err\":\"cannot understand the request");

    assert!(show("neighbors")?.contains("Full"));
    same(lab.lost_pairs()?, [].into())
}

#[test]
fn endless_files_are_refused() -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    let refusals = [
        ("plan", "larger than 128 MiB"),
        ("check --config", "over the limit of 4 MiB"),
        ("import frr", "over the limit of 4 MiB"),
    ];
    for (command, refusal) in refusals {
        let (binary, cap) = (sidestep().display(), 2 * MEMORY_CAP_KIB);
        let line = format!("ulimit -d {cap}; '{binary}' {command} /dev/zero 2>&1 || echo $?");
        let said = shell(&lab, 0, &line)?;
        assert!(said.contains(refusal) && said.ends_with("\n2\n"), "{said}");
    }
    Ok(())
}
