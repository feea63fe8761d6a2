//! `sidestep lab compare`. Its times depend on the machine, so only counts and orders are checked.

use std::fs;

use serde_json::{Value, json};
use sidestep_netns_tests::RING;

use crate::commands::User;

#[test]
fn the_same_cut_rewrites_externals_in_frr_and_bird_but_not_in_sidestep() {
    let user = User::with(RING);
    let line = "compare net.txt --against frr-tuned,bird --variants unordered \
        --fail carrier --cuts 1 --externals 50 --out results --json";
    let words = Vec::from_iter(line.split_whitespace());
    let output = user.command(&words).output().expect("sidestep runs");
    let errors = String::from_utf8_lossy(&output.stderr);
    let report: Value = serde_json::from_slice(&output.stdout).expect(&errors);
    let list = |key: &str| report[key].as_array().expect("a list");

    let met = list("targets").iter().all(|target| target["met"] == true);
    assert_eq!(output.status.code(), Some(i32::from(!met)), "{report}");
    let programs = ["sidestep", "FRRouting", "BIRD"];
    assert_eq!(list("contenders").len(), programs.len());
    for (entry, program) in list("contenders").iter().zip(programs) {
        let text = |value: &Value| value.as_str().expect("text").to_owned();
        let number = |value: &Value| value.as_f64().expect("a number");
        assert_eq!(entry["error"], Value::Null);
        assert!(text(&entry["version"]).starts_with(program), "{entry}");
        let (start, cut) = (&entry["start"], &entry["failures"]["carrier"]["cuts"][0]);
        assert!(number(&start["from_first_hello_ms"]) < number(&start["cold_start_ms"]));
        assert!(number(&start["pss_mb_per_router"]["least"]) > 0.0);
        assert_eq!(
            json!([cut["ends"], cut["from"], cut["stream"]["recovered"]]),
            json!([["a", "b"], "b", true])
        );
        assert!(number(&cut["reconvergence_ms"]) > 0.0);
        match program {
            "sidestep" => assert_eq!(cut["external_writes"], 0),
            _ => assert!(number(&cut["external_writes"]) >= 50.0, "{entry}"),
        }
    }

    let saved = |name| fs::read_to_string(user.folder.path().join("results").join(name));
    let [text, json, plot] =
        ["compare.txt", "compare.json", "compare.svg"].map(|name| saved(name).expect(name));
    assert!(text.contains("carrier reconvergence, sidestep-unordered / frr-tuned"));
    assert_eq!(json.as_bytes(), output.stdout);
    assert_eq!(plot.matches("<circle").count(), 4 * programs.len());
}

#[test]
fn bad_input_is_refused_before_anything_is_measured() {
    let user = User::with(RING);
    let error = |option, value| user.types(&["compare", "net.txt", option, value], 2);
    assert!(error("--against", "quagga").contains("frr, frr-tuned, frr-defaults, bird"));
    assert!(error("--externals", "300000").contains("262144 at most"));
    assert!(error("--out", "net.txt/results").contains("cannot make the folder"));
}
