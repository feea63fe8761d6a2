//! Metrics, events, logs and traces.

use std::io::{Read, Write};
use std::net::SocketAddr;

use serde_json::Value;
use sidestep_lab::{Lab, Result, wait_for};
use sidestep_netns_tests::{RING, converged, network, same, shell, sidestep};
use socket2::{Domain, Protocol, Type};

fn scrape(lab: &Lab, path: &str) -> Result<String> {
    let mut socket = lab.socket(0, Domain::IPV4, Type::STREAM, Protocol::TCP)?;
    let mut answer = String::new();
    socket
        .connect(&SocketAddr::from(([127, 0, 0, 1], 9189)).into())
        .expect("it listens");
    write!(socket, "GET {path} HTTP/1.1\r\nHost: router\r\n\r\n").expect("it reads");
    socket.read_to_string(&mut answer).expect("it answers");
    Ok(answer)
}

#[test]
fn failure_shows_in_the_metrics_and_the_events() -> Result<()> {
    let mut ring = network(RING);
    let metrics = "metrics-address = \"127.0.0.1:9189\"\n".to_string();
    ring.nodes[0].configuration = Some(metrics + &ring.configuration(0));
    let lab = converged(ring)?;
    let assert_metrics = |wanted: &[&str]| {
        let page = scrape(&lab, "/metrics")?;
        for line in wanted {
            assert!(
                page.contains(&format!("\nsidestep_{line}\n")),
                "{line} in {page}"
            );
        }
        Result::<()>::Ok(())
    };
    assert_metrics(&[
        "adjacencies 2",
        "lsas 12",
        "routes 9",
        "protected_routes 9",
        "failures_total 0",
    ])?;
    assert!(scrape(&lab, "/")?.starts_with("HTTP/1.1 404"));
    assert_eq!(
        shell(&lab, 1, "ss -Htln")?,
        "",
        "metrics are off by default"
    );

    lab.cut(&lab.blueprint().between(0, 1)?)?;
    let event = wait_for("convergence", || {
        let event = lab.show(0, "events")?["events"][0].clone();
        same(event["converged_ms"].is_number(), true).map(|()| event)
    })?;
    assert_eq!(
        (&event["cause"], &event["switched_ms"]),
        (&"interface-down".into(), &0.0.into())
    );
    assert!(event["rescued_routes"].as_u64() > Some(0));
    assert_metrics(&[
        "adjacencies 1",
        "failures_total 1",
        "repairs_activated_total 1",
    ])
}

fn trace(lab: &Lab, address: &str) -> Result<(bool, Vec<String>)> {
    let output = lab.output(
        0,
        &[&sidestep().to_string_lossy(), "trace", address, "--json"],
    )?;
    let report: Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let legs = report["legs"].as_array().into_iter().flatten();
    let hops = legs.flat_map(|leg| leg["hops"].as_array().into_iter().flatten());
    let answers = hops.map(|hop| hop["address"].as_str().unwrap_or("-").to_string());
    Ok((output.status.success(), answers.collect()))
}

#[test]
fn trace_proves_each_kind_of_backup_and_finds_a_broken_one() -> Result<()> {
    let lab = converged(network("a b, b c, c d, d e, e a, a leaf"))?;
    let (works, hops) = trace(&lab, "10.255.0.2")?;
    assert!(
        works && hops.len() == 5,
        "e, d, c and b, then b once more: {hops:?}"
    );
    assert!(
        hops[3].starts_with("240.") && hops[4] == "10.255.0.2",
        "{hops:?}"
    );

    let (works, hops) = trace(&lab, "10.255.0.3")?;
    assert!(
        works && hops.len() == 3 && hops[0] == "10.0.4.1",
        "e, d and c: {hops:?}"
    );
    assert_eq!(
        trace(&lab, "10.255.0.6")?,
        (false, Vec::new()),
        "a bridge has no backup"
    );

    shell(&lab, 3, "ip route add prohibit 10.255.0.3/32")?;
    assert!(!trace(&lab, "10.255.0.3")?.0);
    Ok(())
}

#[test]
fn log_can_be_json() -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    lab.write(0, "/run/router.toml", &lab.blueprint().configuration(0))?;
    let run = format!(
        "{} run --json --config /run/router.toml 2>/run/log >/dev/null &",
        sidestep().display()
    );
    shell(&lab, 0, &run)?;
    let first = wait_for("a line", || {
        let log = lab.read(0, "/run/log")?;
        same(log.ends_with('\n'), true).map(|()| {
            log.lines()
                .map(serde_json::from_str::<Value>)
                .collect::<Vec<_>>()
        })
    })?;
    assert!(
        first
            .iter()
            .all(|line| line.as_ref().is_ok_and(|line| line["message"].is_string())),
        "{first:?}"
    );
    Ok(())
}
