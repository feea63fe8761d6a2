//! Cryptographic sequence numbers, and HMAC secrets that are longer than the digest.

use std::io::Read;
use std::net::{Ipv4Addr, SocketAddr};

use sidestep_lab::Software::{self, Bird, Frr, Sidestep};
use sidestep_lab::{Blueprint, Error, Lab, Network, Result, Signal};
use sidestep_netns_tests::observe::{await_log, has_adjacencies, list};
use sidestep_netns_tests::setup::{edit, reload};
use sidestep_netns_tests::{for_each, network, same, shell, sidestep};
use sidestep_wire::{
    Algorithm, AreaId, Body, Hello, IP_PROTOCOL, Key, Options, Packet, RouterId, Seal, Signer,
};
use socket2::{Domain, Socket, Type};

use crate::scene::{areas, configure_frr, peers_with_hmac, start_with_import};
use crate::trace::eventually;

const OURS: usize = 0;
const PEER: usize = 1;

pub(crate) const OUR_MD5: &str =
    r#"authentication = { algorithm = "md5", key-id = 1, secret = "hush" }"#;
pub(crate) const FRR_MD5: &str =
    " ip ospf authentication message-digest\n ip ospf message-digest-key 1 md5 hush";
pub(crate) const BIRD_MD5: &str =
    r#"authentication cryptographic; password "hush" { id 1; algorithm keyed md5; };"#;

fn ospf_socket(lab: &Lab, node: usize) -> Result<Socket> {
    let socket = lab.socket(node, Domain::IPV4, Type::RAW, i32::from(IP_PROTOCOL).into())?;
    socket.set_nonblocking(true).map_err(Error::new)?;
    Ok(socket)
}

/// The sequence numbers in those of our packets that have reached the socket.
fn our_sequence_numbers(lab: &Lab, mut socket: &Socket) -> Vec<u32> {
    let us = RouterId::from(lab.blueprint().address(OURS));
    let (mut numbers, mut buffer) = (Vec::new(), [0; 1500]);
    while let Ok(length) = socket.read(&mut buffer) {
        let ip_header = 4 * usize::from(buffer[0] & 0xf);
        match Packet::decode(&buffer[ip_header..length]).expect("an OSPF packet") {
            (packet, _) if packet.router_id != us => {}
            (_, Seal::Digest { sequence, .. }) => numbers.push(sequence),
            (packet, _) => panic!("not signed: {packet:?}"),
        }
    }
    numbers
}

/// FRR 10.7 drops a packet whose number equals the last.
#[test]
fn every_packet_has_a_higher_number_across_a_crash_and_a_restart() {
    for_each([Network::PointToPoint, Network::Broadcast], |kind| {
        let mut blueprint = areas("a frr", &[0], &[(PEER, Frr)]).with_network(kind);
        edit(&mut blueprint, OURS).interface(0, OUR_MD5);
        edit(&mut blueprint, PEER)
            .interface(0, FRR_MD5)
            .append(" graceful-restart helper enable");
        let lab = Lab::build(None, blueprint, sidestep())?;
        let listener = ospf_socket(&lab, PEER)?;
        let mut numbers = Vec::new();
        let mut converge = || {
            lab.converge()?;
            let new = our_sequence_numbers(&lab, &listener);
            assert!(new.len() >= 3, "too few for an exchange: {new:?}");
            numbers.extend(new);
            assert!(numbers.is_sorted_by(|a, b| a < b), "{numbers:?}");
            Ok(())
        };
        lab.start_routers()?;
        converge()?;
        lab.end_router(OURS, Signal::SIGKILL)?;
        lab.start_router(OURS)?;
        converge()?;
        shell(&lab, OURS, "sidestep restart")?;
        converge()
    });
}

/// RFC 2328 D.5.3. Many routers count seconds.
#[test]
fn an_equal_number_is_accepted_and_a_lower_one_is_not() -> Result<()> {
    let mut blueprint = network("a scripted");
    blueprint.nodes[PEER].software = None;
    edit(&mut blueprint, OURS).interface(0, &format!("{OUR_MD5}\ndead-interval = \"600s\""));
    let lab = Lab::start(blueprint, sidestep())?;
    let socket = ospf_socket(&lab, PEER)?;
    let greet = |sequence, priority| {
        let hello = Hello {
            mask: Ipv4Addr::new(255, 255, 255, 0),
            hello_interval: 1,
            options: Options::EXTERNAL,
            priority,
            dead_interval: 600,
            dr: None,
            bdr: None,
            neighbors: Vec::new(),
        };
        let packet = Packet {
            router_id: RouterId(9),
            area: AreaId::BACKBONE,
            body: Body::Hello(hello),
        };
        let key = &Key::new(1, Algorithm::Md5, b"hush");
        let us = SocketAddr::from((lab.blueprint().port_address(OURS, 0), 0));
        let bytes = packet.encode(Some(Signer { key, sequence }));
        socket.send_to(&bytes, &us.into()).map_err(Error::new)
    };
    let has_priority = |priority| {
        let neighbours = list(&lab, OURS, "neighbors")?;
        let priorities = neighbours.iter().map(|peer| peer["priority"].as_u64());
        same(Vec::from_iter(priorities), vec![Some(priority)])
    };
    eventually(&lab, || greet(100, 1).and_then(|_| has_priority(1)))?;
    greet(100, 2)?;
    eventually(&lab, || has_priority(2))?;
    greet(99, 3)?;
    await_log(&lab, OURS, "its sequence number went down", 1)?;
    has_priority(2)
}

/// A SHA, and the length of a secret.
type Secret = (u32, usize);

/// Both ends of the lengths for which RFC 5709 and plain HMAC differ.
const DISPUTED: [Secret; 8] = [
    (1, 21),
    (1, 64),
    (256, 33),
    (256, 64),
    (384, 49),
    (384, 128),
    (512, 65),
    (512, 128),
];
/// The nearest for which they agree.
const AGREED: [Secret; 2] = [(256, 32), (256, 65)];

fn secret(length: usize) -> String {
    ('a'..='z').cycle().take(length).collect()
}

/// One for each link.
fn frr_key_chains(secrets: &[Secret]) -> String {
    let chain = |(link, &(sha, length))| {
        format!(
            "key chain c{link}\n key 1\n  key-string {}\n  cryptographic-algorithm hmac-sha-{sha}\n exit\nexit\n\
             interface eth{link}\n ip ospf authentication key-chain c{link}\nexit\n",
            secret(length)
        )
    };
    secrets.iter().enumerate().map(chain).collect()
}

fn parallel_links(software: [Software; 2], count: usize) -> Blueprint {
    let mut blueprint = areas("a peer", &[0], &[(OURS, software[0]), (PEER, software[1])]);
    for _ in 1..count {
        blueprint.add_segment(Network::PointToPoint, &[(OURS, 1), (PEER, 1)]);
    }
    blueprint
}

/// How many of a router's interfaces have dropped packets for a reason with this phrase.
fn links_that_blame(lab: &Lab, node: usize, phrase: &str) -> Result<usize> {
    let blames = |link: &&serde_json::Value| {
        let reasons = link["dropped"].as_object().expect("counts by reason");
        reasons.keys().any(|reason| reason.contains(phrase))
    };
    Ok(list(lab, node, "interfaces")?.iter().filter(blames).count())
}

#[test]
fn imported_long_secrets_work_and_the_other_hmac_is_named() {
    for_each([peers_with_hmac(), vec![Sidestep]].concat(), |peer| {
        let mut secrets = [&DISPUTED[..], &AGREED].concat();
        // Debian builds FRR with no other SHA.
        secrets.retain(|&(sha, _)| peer != Frr || sha == 256);
        let (links, chains) = (secrets.len(), frr_key_chains(&secrets));
        let disputed = links - AGREED.len();
        let frr = chains.clone() + &parallel_links([Frr, Frr], links).configuration(OURS);
        let mut blueprint = parallel_links([Sidestep, peer], links);
        for (link, (sha, length)) in secrets.into_iter().enumerate() {
            let secret = secret(length);
            let key = match peer {
                Frr => continue,
                Bird => format!(
                    "authentication cryptographic; password {secret:?} {{ id 1; algorithm hmac sha{sha}; }};"
                ),
                _ => format!(
                    "authentication = {{ algorithm = \"hmac-sha-{sha}\", key-id = 1, secret = {secret:?}, hmac = \"rfc2104\" }}"
                ),
            };
            edit(&mut blueprint, PEER).interface(link, &key);
        }
        let lab = Lab::build(None, blueprint, sidestep())?;
        start_with_import(&lab, OURS, &frr)?;
        if peer == Frr {
            // Key chains go through mgmtd, which reads no file.
            eventually(&lab, || configure_frr(&lab, PEER, &chains))?;
        }
        eventually(&lab, || has_adjacencies(&lab, OURS, links))?;

        let imported = lab.read(OURS, "/run/router.conf")?;
        let by_default = imported.replace(", hmac = \"rfc2104\"", "");
        assert!(reload(&lab, OURS, &by_default)?.status.success());
        eventually(&lab, || {
            same(
                links_that_blame(&lab, OURS, "set hmac = \"rfc2104\"")?,
                disputed,
            )?;
            has_adjacencies(&lab, OURS, AGREED.len())
        })?;
        await_log(&lab, OURS, "set hmac = \"rfc2104\"", disputed)?;
        if peer == Sidestep {
            same(
                links_that_blame(&lab, PEER, "set hmac = \"rfc5709\"")?,
                disputed,
            )?;
        }
        Ok(())
    });
}
