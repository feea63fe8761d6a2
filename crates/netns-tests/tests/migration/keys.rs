//! Authentication, and changing keys and other settings while running.

use sidestep_lab::{Blueprint, Lab, Network, Result, Signal, Software, wait_for};
use sidestep_netns_tests::observe::{
    await_log, await_routes, has_adjacencies, others_router_lsas, outlast_the_dead_interval,
    with_logs,
};
use sidestep_netns_tests::setup::{edit, import, mixed, reload};
use sidestep_netns_tests::{same, shell, sidestep};

const OURS: usize = 0;
const FRR: usize = 1;
const BIRD: usize = 2;

/// Every secret begins with this, so that one search finds any.
const MARK: &str = "hush";
const TOPICS: &str = "status neighbors interfaces database routes protection plan bfd topology";

/// The peer on each link, and the algorithm. FRR 8.4 has no HMAC-SHA for OSPFv2.
const LINKS: [(usize, &str); 8] = [
    (FRR, "simple"),
    (FRR, "md5"),
    (BIRD, "simple"),
    (BIRD, "md5"),
    (BIRD, "hmac-sha-1"),
    (BIRD, "hmac-sha-256"),
    (BIRD, "hmac-sha-384"),
    (BIRD, "hmac-sha-512"),
];

/// BIRD has keys 1 and 2 and signs with 2, and FRR has key 1. We have `keys`, and sign with the first.
fn network(keys: &[u8]) -> Blueprint {
    let mut blueprint = mixed("a frr, a bird");
    blueprint.segments.clear();
    for (peer, _) in LINKS {
        blueprint.add_segment(Network::PointToPoint, &[(OURS, 1), (peer, 1)]);
    }
    for (link, (peer, algorithm)) in LINKS.into_iter().enumerate() {
        edit(&mut blueprint, OURS).interface(link, &our_keys(algorithm, keys));
        edit(&mut blueprint, peer).interface(link, &their_keys(peer, algorithm));
    }
    blueprint
}

fn our_keys(algorithm: &str, keys: &[u8]) -> String {
    let key = |&id: &u8| {
        let secret = match id {
            1 => format!("secret = \"{MARK}-old\""),
            _ => "secret-file = \"new.key\"".into(),
        };
        let send = id == keys[0];
        format!("{{ algorithm = {algorithm:?}, key-id = {id}, {secret}, send = {send} }}")
    };
    match algorithm {
        "simple" => format!("authentication = {{ algorithm = \"simple\", secret = {MARK:?} }}"),
        _ => format!(
            "authentication = [{}]",
            Vec::from_iter(keys.iter().map(key)).join(", ")
        ),
    }
}

fn their_keys(peer: usize, algorithm: &str) -> String {
    match (peer, algorithm) {
        (FRR, "simple") => format!(" ip ospf authentication\n ip ospf authentication-key {MARK}"),
        (FRR, _) => format!(
            " ip ospf authentication message-digest\n ip ospf message-digest-key 1 md5 {MARK}-old"
        ),
        (_, "simple") => format!("authentication simple; password {MARK:?};"),
        _ => {
            let name = algorithm
                .replace("hmac-sha-", "hmac sha")
                .replace("md5", "keyed md5");
            format!(
                "authentication cryptographic; \
                 password \"{MARK}-new\" {{ id 2; algorithm {name}; }}; \
                 password \"{MARK}-old\" {{ id 1; algorithm {name}; }};"
            )
        }
    }
}

#[test]
fn keys_roll_over_and_survive_a_crash_without_loss_of_an_adjacency() -> Result<()> {
    let lab = Lab::build(None, network(&[1, 2]), sidestep())?;
    lab.write(OURS, "/run/new.key", &format!("{MARK}-new\n"))?;
    lab.start_routers()?;
    with_logs(&lab, lab.converge())?;
    outlast_the_dead_interval(&lab);
    let before = others_router_lsas(&lab, OURS)?;

    // FRR 8.4 accepts only its newest key, so we must follow it within the dead interval.
    let new_key = format!("ip ospf message-digest-key 2 md5 {MARK}-new");
    lab.run(
        FRR,
        &[
            "vtysh",
            "-c",
            "configure",
            "-c",
            "interface eth1",
            "-c",
            &new_key,
        ],
    )?;
    let signing_with_the_new = network(&[2, 1]).configuration(OURS);
    assert!(reload(&lab, OURS, &signing_with_the_new)?.status.success());
    let only_the_new = network(&[2]).configuration(OURS);
    lab.write(OURS, "/run/router.conf", &only_the_new)?;
    lab.signal_router(OURS, Signal::SIGHUP)?;
    await_log(&lab, OURS, "reloaded", 2)?;
    refuses_a_bad_file(&lab)?;
    outlast_the_dead_interval(&lab);
    assert!(!lab.log(OURS)?.contains("Full ->"), "{}", lab.log(OURS)?);
    same(&others_router_lsas(&lab, OURS)?, &before)?;

    // The peers would drop a lower sequence number until they had given us up.
    lab.end_router(OURS, Signal::SIGKILL)?;
    lab.start_router_with(OURS, &only_the_new)?;
    await_log(&lab, OURS, "all adjacencies are back", 1)?;
    lab.converge()?;
    assert!(!lab.log(BIRD)?.contains("sequence number"));

    // A reload changes what neighbours see, too.
    let dearer = edit(&mut network(&[2]), OURS)
        .interface(1, "cost = 9")
        .text();
    assert!(reload(&lab, OURS, &dearer)?.status.success());
    await_routes(&lab, OURS, &[("10.255.0.2", "10.0.0.2 eth0")])?;

    // Only the two links with passwords do not depend on the file.
    lab.write(OURS, "/run/new.key", &format!("{MARK}-wrong\n"))?;
    assert!(reload(&lab, OURS, &dearer)?.status.success());
    wait_for("a wrong key to count", || has_adjacencies(&lab, OURS, 2))?;
    await_routes(&lab, BIRD, &[("10.255.0.1", "10.0.2.1 eth0")])?;
    reveals_no_key(&lab)
}

#[test]
fn an_imported_key_chain_signs_with_its_lowest_key_and_accepts_the_others() -> Result<()> {
    let mut blueprint = mixed("frr bird");
    let key = |id, secret| {
        format!(" key {id}\n  key-string {MARK}-{secret}\n  cryptographic-algorithm hmac-sha-256\n")
    };
    let frr = edit(&mut blueprint, OURS)
        .prepend(&format!(
            "key chain ring\n{}{}exit",
            key(2, "new"),
            key(1, "old")
        ))
        .interface(0, " ip ospf authentication key-chain ring")
        .text();
    // BIRD signs with key 2 and accepts only key 1.
    let bird = their_keys(BIRD, "hmac-sha-256")
        .replace("id 2;", "id 2; accept to \"2001-01-01 00:00:00\";");
    edit(&mut blueprint, 1).interface(0, &bird);
    blueprint.nodes[OURS].software = Some(Software::Sidestep);

    let lab = Lab::build(None, blueprint, sidestep())?;
    lab.start_router_with(OURS, &import(&lab, OURS, &frr)?)?;
    lab.start_router(1)?;
    with_logs(&lab, lab.converge())
}

fn refuses_a_bad_file(lab: &Lab) -> Result<()> {
    let unclosed = network(&[1]).configuration(OURS).replace("-old\"", "-old");
    let refusal = reload(lab, OURS, &unclosed)?;
    let message = String::from_utf8_lossy(&refusal.stderr);
    assert_eq!(refusal.status.code(), Some(2), "{message}");
    assert!(message.contains("router.conf:"), "{message}");
    assert!(!message.contains(MARK), "{message}");
    lab.signal_router(OURS, Signal::SIGHUP)
}

fn reveals_no_key(lab: &Lab) -> Result<()> {
    let line = format!(
        "for topic in {TOPICS}; do sidestep show $topic; sidestep show $topic --json; done"
    );
    let all = shell(lab, OURS, &line)? + &lab.log(OURS)?;
    let as_numbers = MARK.bytes().map(|byte| byte.to_string());
    for spelling in [MARK.to_owned(), Vec::from_iter(as_numbers).join(", ")] {
        assert!(!all.contains(&spelling), "{all}");
    }
    Ok(())
}
