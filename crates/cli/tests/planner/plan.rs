//! `sidestep plan`: its output and exit statuses.

use serde_json::{Value, json};

use crate::{Outcome, SQUARE, sidestep};

fn plan(topology: &str, options: &str) -> Outcome {
    sidestep(
        "plan",
        topology,
        &Vec::from_iter(options.split_whitespace()),
    )
}

fn availability(topology: &str, options: &str) -> f64 {
    let report = plan(topology, &format!("--json {options}")).json();
    report["availability"]["value"].as_f64().unwrap()
}

#[test]
fn the_default_output_sets_the_schemes_side_by_side() {
    let outcome = plan("a b\nb c\nc d\nd e\ne a\ne f\n", "--target 99.9%");
    assert_eq!(outcome.status, 0);
    insta::assert_snapshot!(outcome.stdout);
}

#[test]
fn json_has_the_promised_fields() {
    let report = plan(SQUARE, "--json --tables").json();
    assert_eq!(
        (&report["routers"], &report["links"]),
        (&json!(4), &json!(4))
    );
    assert_eq!(
        report["pairs"],
        json!({"reachable": 12, "protectable": 12, "protected": 12})
    );
    let value = &report["availability"]["value"];
    assert_eq!(
        report["availability"],
        json!({"value": value, "error": 0.0, "ceiling": value, "target": null, "met": true})
    );
    assert_eq!(report["repaired_links"][0], json!(["a", "b"]));
    assert_eq!(
        report["tables"]["a"]["b"],
        json!({"cost": 1, "primary": ["b"], "alternates": [], "backups": [["a", "d", "c", "b"]]})
    );
    assert_eq!(report["tables"]["a"]["c"]["primary"], json!(["b", "d"]));
}

#[test]
fn tables_give_alternates_and_the_files_own_costs() {
    let report = plan("a b 0.5\nb c 0.5\nc a 0.5\n", "--json --tables").json();
    assert_eq!(
        report["tables"]["a"]["b"],
        json!({"cost": 0.5, "primary": ["b"], "alternates": ["c"], "backups": [["a", "c"]]})
    );
}

#[test]
fn tables_hold_only_the_chosen_tunnels() {
    let report = plan(SQUARE, "--json --tables --target 0.9996").json();
    let repaired = report["repaired_links"].as_array().unwrap();
    // From 0.999, each repair adds 0.001 × 1.5 of the 12 pairs.
    assert_eq!(repaired.len(), 5);
    for (near, table) in report["tables"].as_object().unwrap() {
        for (far, route) in table.as_object().unwrap() {
            assert_eq!(
                route["backups"] != json!([]),
                repaired.contains(&json!([near, far]))
            );
        }
    }
}

#[test]
fn a_target_above_the_ceiling_names_the_bridge() {
    let outcome = plan(&format!("{SQUARE}d stub\n"), "--target 99.99% --json");
    assert_eq!(outcome.status, 1);
    assert!(
        outcome.stderr.contains("above the ceiling of 99.95"),
        "{}",
        outcome.stderr
    );
    assert!(
        outcome.stderr.contains("bridges: d - stub."),
        "{}",
        outcome.stderr
    );
    let report = outcome.json();
    assert_eq!(report["bridges"], json!([["d", "stub"]]));
    assert_eq!(report["availability"]["met"], false);
}

#[test]
fn a_weaker_scheme_falls_short_of_what_hybrid_reaches() {
    let outcome = plan(SQUARE, "--scheme spf --target 0.9999 --json");
    assert_eq!(outcome.status, 1);
    assert!(outcome.stderr.contains("Try --scheme hybrid"));
    let pairs = json!({"reachable": 12, "protectable": 12, "protected": 4});
    assert_eq!(outcome.json()["pairs"], pairs);
}

#[test]
fn probabilities_come_from_the_flag_then_the_file_then_the_default() {
    let file = "from,to,cost,failure_probability\na,b,1,0.25\n";
    assert_eq!(availability(file, "--failure-probability 50%"), 0.5);
    assert_eq!(availability(file, ""), 0.75);
    assert_eq!(availability("a b\n", ""), 0.999);
}

#[test]
fn a_range_of_probabilities_is_drawn_by_its_seed() {
    let drawn = |seed| {
        availability(
            "a b\n",
            &format!("--failure-probability 0.1..0.2 --seed {seed}"),
        )
    };
    assert!((0.8..0.9).contains(&drawn(1)));
    assert_eq!(drawn(1), drawn(1));
    assert_ne!(drawn(1), drawn(2));
}

#[test]
fn node_protection_lets_a_ring_survive_any_router() {
    let ring = "a b\nb c\nc d\nd e\ne f\nf g\ng a\n";
    let survivors = |options| -> Vec<Value> {
        let failures = plan(ring, options).json()["failures"].take();
        let failures = failures.as_array().unwrap().iter();
        failures.map(|row| row["surviving"].clone()).collect()
    };
    assert_eq!(survivors("--json --protect node"), [30; 7]);
    // Four pairs need a tunnel that ends at the dead router.
    assert_eq!(survivors("--json --protect link"), [26; 7]);
}

#[test]
fn bad_input_exits_with_2_and_says_what_to_do() {
    let chain: String = (0..5000).map(|n| format!("r{n} r{}\n", n + 1)).collect();
    for (topology, options, advice) in [
        (SQUARE, "--target 99.9", "write 99.9%"),
        (SQUARE, "--target -1", "from 0 to 1"),
        (SQUARE, "--failure-probability 0.2..0.1", "lower end first"),
        (SQUARE, "--scheme best", "loop-free"),
        (SQUARE, "--html net.txt", "would overwrite"),
        (
            SQUARE,
            "--html missing/page.html",
            "cannot write missing/page.html",
        ),
        ("a b 1\nb c 0\n", "", "net.txt:2"),
        (&chain, "", "at most 5000"),
    ] {
        let Outcome {
            status,
            stdout,
            stderr,
        } = plan(topology, options);
        assert_eq!((status, stdout.as_str()), (2, ""), "{options}");
        assert!(stderr.contains(advice), "{options}: {stderr}");
    }
}
