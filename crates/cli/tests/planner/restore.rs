//! `sidestep restore`.

use serde_json::json;

use crate::{Outcome, sidestep};

/// Two triangles joined by two links, a tail, and an island.
const NETWORK: &str = "a b 1\nb c 1\nc a 1\nc x 1\nx y 1\ny z 1\nz x 1\nb z 5\ny tail 1\np q 1\n";

fn restore(topology: &str, options: &str) -> Outcome {
    sidestep(
        "restore",
        topology,
        &Vec::from_iter(options.split_whitespace()),
    )
}

#[test]
fn one_failure_gives_the_path_and_the_entries() {
    let outcome = restore(NETWORK, "--from a --to y --fail y x --method community");
    insta::assert_snapshot!(outcome.stdout);
    for (method, operations) in [("end-to-end", 9), ("half-path", 5), ("link", 5)] {
        let options = format!("--from a --to y --fail x y --method {method} --json");
        let report = restore(NETWORK, &options).json();
        assert_eq!(report["path"], json!(["a", "c", "x", "z", "y"]));
        assert_eq!(
            (&report["cost"], &report["operations"]),
            (&json!(4), &json!(operations))
        );
    }
}

#[test]
fn awkward_failures_get_a_plain_statement() {
    for (options, status, statement) in [
        (
            "--to y --fail a b",
            0,
            "a - b is not on the path from a to y, so nothing changes.",
        ),
        (
            "--to tail --fail y tail",
            1,
            "Losing y - tail disconnects a from tail",
        ),
        (
            "--to p --fail a b",
            1,
            "a and p are not connected, even before the failure.",
        ),
        (
            "--to y --fail c x --method community",
            0,
            "c - x joins two communities",
        ),
        (
            "--to y --fail a y",
            2,
            "no link joins a and y; a has links to b, c",
        ),
        ("--to tial --fail a b", 2, "tail"),
        ("--to y", 2, "--fail"),
    ] {
        let outcome = restore(NETWORK, &format!("--from a {options}"));
        let said = outcome.stdout + &outcome.stderr;
        assert!(
            outcome.status == status && said.contains(statement),
            "{options}: {said}"
        );
    }
}

#[test]
fn the_comparison_covers_every_method_and_length() {
    insta::assert_snapshot!(restore(NETWORK, "").stdout);
    let report = restore(NETWORK, "--json").json();
    assert_eq!(report["communities"]["count"], 3);
    assert_eq!(report["by_length"].as_array().unwrap().len(), 9);
    assert_eq!(report["methods"]["link"]["completion"], 1.0);
    assert!(restore("a b\n", "").stdout.contains("nothing to compare"));
}

#[test]
fn a_large_network_gets_louvain_and_is_told_so() {
    let star: String = (0..1001).map(|leaf| format!("hub n{leaf}\n")).collect();
    let outcome = restore(&star, "--from n0 --to n1 --fail n0 hub --method community");
    assert!(
        outcome
            .stderr
            .contains("by Louvain, since there are 1001 links")
    );
}
