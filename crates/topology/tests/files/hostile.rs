//! Damaged and outsized files.

use std::collections::HashSet;

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use sidestep_topology::{Format, Options, Topology, parse, read_from};

use crate::{SAMPLES, assert_refused, network};

const SPLINTERS: &[&str] = &[
    "\n",
    "\"",
    ",",
    ";",
    "\t",
    " ",
    "#",
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    "<",
    ">",
    "&",
    "-",
    ".",
    "0",
    "é",
    "\u{a0}",
    "e308",
    "e-27",
    "e28",
    "NaN",
    "99999999999999999999999999",
    "{'a': 1}",
    "%",
];

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + random.random_range(0..30));
    let (range, patch) = match random.random_range(0..8) {
        0 => (start..bytes.len(), Vec::new()),
        1 => (start..end, Vec::new()),
        2 => (start..start, bytes[start..end].to_vec()),
        3 => (start..start, vec![random.random()]),
        _ => (
            start..start,
            SPLINTERS[random.random_range(0..SPLINTERS.len())].into(),
        ),
    };
    bytes.splice(range, patch);
}

fn assert_sound(net: Topology) {
    let names: HashSet<_> = net.routers.iter().map(|router| &router.name).collect();
    assert_eq!(names.len(), net.routers.len());
    assert!(
        net.links
            .iter()
            .all(|link| link.a != link.b && link.cost > 0 && link.reverse_cost > 0)
    );
    assert_eq!(net.graph().link_count(), net.links.len());
    assert_eq!(
        network(net.to_graphml()).links.len(),
        net.links.len(),
        "{net:?}"
    );
    if let Ok(net) = net.with_ospf_costs() {
        assert!(
            net.links
                .iter()
                .all(|link| (1..=65535).contains(&link.cost))
        );
    }
}

#[test]
fn a_damaged_file_gives_a_sound_topology_or_a_message() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut accepted = 0;
    for &(_, cost, text) in SAMPLES.iter().cycle().take(40_000) {
        let mut bytes = text.into();
        for _ in 0..random.random_range(1..4) {
            damage(&mut bytes, &mut random);
        }
        let mut options = Options::default();
        options.format = Format::ALL
            .choose(&mut random)
            .copied()
            .filter(|_| random.random_bool(0.2));
        options.cost = [cost, cost, "distance", "bandwidth"]
            .choose(&mut random)
            .unwrap()
            .parse()
            .unwrap();
        match parse(&bytes, "net", &options) {
            Ok(net) => {
                assert_sound(net);
                accepted += 1;
            }
            Err(error) => assert!(!error.to_string().contains(char::is_control), "{error:?}"),
        }
    }
    assert!(accepted > 1000, "only {accepted} got past the syntax");
}

#[test]
fn outsized_files_are_refused() {
    let nesting = "net:1: there are more than 64 levels";
    assert_refused("graph [ ".repeat(100_000), nesting);
    assert_refused(format!("<graphml>{}", "<a>".repeat(100_000)), nesting);
    assert_refused("[".repeat(100_000), "net:1: the JSON is cut off");
    assert_refused(
        format!("a b 1\n{}", "a ".repeat(5000)),
        "net:2: there are more than 1000 columns",
    );
    assert_refused(
        "%%MatrixMarket matrix coordinate\n9999999999 9999999999 0",
        "net:2: there are more than 2000000 routers",
    );
    let endless = read_from(std::io::repeat(b'a'), "net", &Options::default()).unwrap_err();
    assert_eq!(
        endless.to_string(),
        "net: the file is larger than 128 MiB, which is the limit"
    );
}

#[test]
fn entities_are_not_expanded() {
    let text =
        r#"<!DOCTYPE graphml [<!ENTITY e "x">]><graphml><graph><node id="&e;"/></graph></graphml>"#;
    assert_refused(text, "net:1: the XML is broken");
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused(b"\x1f\x8b\x08", "net: the file is compressed with gzip");
    assert_refused(
        b"Z\xc3\xbcrich Gen\xc3\xa8ve\na \xff",
        "net:2: this is not valid UTF-8",
    );
    assert_refused("\x1b[1ma b", "net:1: this has a terminal's colour codes");
    assert_refused(b"a b\n\0\0", "net:2: this is binary data");
}
