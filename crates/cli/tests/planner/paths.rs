//! `sidestep paths`.

use serde_json::json;

use crate::{Outcome, SQUARE, sidestep};

const NETWORK: &str = "s m 1\nm t 1\ns a 1\na t 2\nm b 1\nb t 1\n";
const METHODS: [&str; 4] = ["tree", "index", "naive", "distributed"];

fn paths(topology: &str, options: &str) -> Outcome {
    sidestep("paths", topology, &Vec::from_iter(options.split(' ')))
}

fn ask(topology: &str, queries: &[u8]) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, queries).unwrap();
    let file = file.path().to_str().unwrap();
    sidestep(
        "paths",
        topology,
        &[
            "--queries",
            file,
            "--method",
            "index",
            "--recovery-only",
            "--csv",
        ],
    )
}

#[test]
fn every_method_gives_the_documented_json() {
    for method in METHODS {
        let report = paths(
            NETWORK,
            &format!("--from s --to t --json --method {method}"),
        )
        .json();
        let expected = json!([{
            "from": "s", "to": "t", "cost": 2, "path": ["s", "m", "t"], "worst_case": 3,
            "recovery": {"cost": 3, "path": ["s", "a", "t"]},
            "guaranteed": {"cost": 3, "path": ["s", "m", "t"], "normal_cost": 2},
        }]);
        assert_eq!(report["paths"], expected);
        assert_eq!(report["index"]["queries"] == 1, method == "index");
        assert_eq!(report["rounds"]["limit"] == 15, method == "distributed");
    }
}

#[test]
fn the_table_says_why_a_path_is_missing() {
    let outcome = paths("a b 0.5\nb c 1\nc a 1\nc d 1\nx y 1\n", "--to a");
    assert_eq!(outcome.status, 0);
    insta::assert_snapshot!(outcome.stdout);
}

#[test]
fn all_pairs_stream_alike_by_every_method_and_in_every_form() {
    let network = format!("{NETWORK}t z 0.5\n");
    let csv = paths(&network, "--all").stdout;
    assert!(csv.starts_with("from,to,cost,recovery,worst_case,guaranteed,guaranteed_normal\n"));
    assert!(csv.contains("\ns,t,2,3,3,3,2\n") && csv.contains("\ns,z,2.5,3.5,,,\n"));
    assert_eq!(csv.lines().count(), 1 + 30);
    for method in METHODS {
        assert_eq!(
            paths(&network, &format!("--all --method {method}")).stdout,
            csv
        );
    }
    let full = paths(&network, "--all --with-paths").stdout;
    assert!(full.contains("\ns,t,2,3,3,3,2,s > m > t,s > a > t,s > m > t\n"));
    let report = paths(&network, "--all --json").json();
    assert_eq!(report["paths"].as_array().unwrap().len(), 30);
}

#[test]
fn the_summary_weighs_the_gain_against_the_cost() {
    let outcome = paths("s a 2\na t 1\ns b 2\nb t 2\nb t 2\n", "--all --summary");
    insta::assert_snapshot!(outcome.stdout);
    let report = paths("a b\n", "--all --summary --json").json();
    assert_eq!(
        (&report["pairs"]["reachable"], &report["worst_case"]),
        (&json!(2), &json!(null))
    );
}

#[test]
fn a_bound_lists_the_pairs_that_break_it() {
    let triangle = "a b 0.1\nb c 0.1\nc a 0.2\n";
    let kept = paths(triangle, "--all --bound 0.4 --json");
    assert_eq!((kept.status, kept.json()), (0, json!({"paths": []})));
    let broken = paths(triangle, "--to b --bound 0.3");
    assert_eq!((broken.status, broken.stdout.as_str()), (0, ""));
    let broken = paths(triangle, "--all --bound 0.29 --json");
    assert_eq!(broken.status, 1);
    assert_eq!(broken.json()["paths"].as_array().unwrap().len(), 4);
    assert!(broken.stderr.contains("4 pairs cannot keep within 0.29"));
    assert_eq!(paths(triangle, "--all --bound -1").status, 2);
}

#[test]
fn a_formula_for_a_name_stays_text() {
    let csv = paths("from,to\n\"=SUM(1,2)\",b\n", "--all --with-paths").stdout;
    assert!(
        csv.contains("\n\"'=SUM(1,2)\",b,1,,,,,\"'=SUM(1,2) > b\",,\n"),
        "{csv}"
    );
}

#[test]
fn methods_that_do_not_apply_say_why() {
    for method in ["index", "distributed"] {
        let outcome = paths("a b 1\nb a 2\n", &format!("--all --method {method}"));
        assert_eq!((outcome.status, outcome.stdout.as_str()), (2, ""));
        assert!(
            outcome
                .stderr
                .contains("and a - b does not; use --method tree")
        );
    }
}

#[test]
fn an_unknown_name_suggests_the_nearest() {
    let outcome = paths("Paris Lyon\n", "--to pariss");
    assert_eq!(outcome.status, 2);
    assert!(outcome.stderr.contains("--to") && outcome.stderr.contains("Paris"));
}

#[test]
fn queries_are_read_as_people_write_them() {
    let network = "from,to\nNew York,\"Köln, DE\"\n";
    let expected = "from,to,cost,recovery\nNew York,\"Köln, DE\",1,\n";
    for text in [
        "New York Köln, DE",
        "# a comment\n\nNew York\tKo\u{308}ln, DE\r\n",
        "\u{feff}From;To\n\"New York\" ; \"Köln, DE\";;\n;;;\n",
        "id,from,,to,cost\n1,New York,,\"Köln, DE\",7\n",
        "target,source\n\"Köln, DE\",New York\n",
    ] {
        assert_eq!(ask(network, text.as_bytes()).stdout, expected, "{text:?}");
    }
    let wide = "\u{feff}New York,Köln, DE"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    assert_eq!(ask(network, &Vec::from_iter(wide)).stdout, expected);
}

#[test]
fn a_bad_query_names_its_line() {
    let ambiguous = "from,to\na,a b\nb c,c\n";
    for (network, text, message) in [
        (SQUARE, &b"a b\na bb\n"[..], ":2: there is no router"),
        (
            SQUARE,
            b"a b\n\nc\n",
            ":3: write a source and a destination",
        ),
        (SQUARE, b"a b c\n", ":1: there is more here"),
        (SQUARE, b"a b\n\xe9 b\n", ":2: this is not UTF-8"),
        (SQUARE, b"# nothing\n", "holds no pair"),
        (
            ambiguous,
            b"a b c\n",
            ":1: this can be read as more than one pair",
        ),
    ] {
        let outcome = ask(network, text);
        assert_eq!(outcome.status, 2);
        assert!(outcome.stderr.contains(message), "{}", outcome.stderr);
    }
}
