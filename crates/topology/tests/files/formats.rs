//! Detection, encodings, and the habits of each format.

use sidestep_topology::{Format, Options, parse};

use crate::{SAMPLES, assert_noted, assert_refused, links, network, with_cost};

#[test]
fn every_format_is_detected_in_every_encoding() {
    for &(name, cost, text) in SAMPLES {
        let expected = match name {
            "brite" | "mtx" => "1-2:1.5 2-3:2 3-1:1200",
            _ => "Zürich-Bern:1.5 Bern-Genève:2 Genève-Zürich:1200",
        };
        let marked = format!("\u{feff}{text}");
        for bytes in [
            text.into(),
            text.replace('\n', "\r\n\r\n").into_bytes(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.chars().map(|latin_1| latin_1 as u8).collect(),
            marked.into_bytes(),
        ] {
            assert_eq!(links(&with_cost(bytes, cost).unwrap()), expected, "{name}");
        }
    }
}

#[test]
fn a_file_that_lacks_its_last_lines_is_refused_with_a_line() {
    for &(name, cost, text) in SAMPLES
        .iter()
        .filter(|(name, ..)| !["txt", "csv"].contains(name))
    {
        for (end, _) in text.trim_end().match_indices('\n').skip(1) {
            let error = with_cost(&text[..end], cost).expect_err(&text[..end]);
            assert!(error.line().is_some(), "{name}: {error}");
        }
    }
}

#[test]
fn a_stated_format_overrides_detection() {
    let mut options = Options::default();
    options.format = Some(Format::Caida);
    assert_eq!(links(&parse(b"1|2|0", "net", &options).unwrap()), "1-2:1");
    assert!(
        Format::ALL
            .iter()
            .all(|&format| format.name().parse() == Ok(format))
    );
}

#[test]
fn routers_that_share_a_label_stay_apart() {
    let net = network(
        r#"graph [ node [ id 1 label "A&B" ] node [ id 2 label "A&amp;B" ] edge [ source 1 target 2 ] ]"#,
    );
    assert_eq!(links(&net), "A&B#1-A&B#2:1");
    assert_noted(&net, "share a name");
}

#[test]
fn edges_pair_up_only_in_a_directed_graph() {
    let graph = |directed| {
        network(format!(
            "graph [ directed {directed} edge [ source 1 target 2 cost 3 ] edge [ source 2 target 1 cost 4 ] edge [ source 2 target 3 cost 5 ] ]"
        ))
    };
    assert_eq!(links(&graph(0)), "1-2:3 2-1:4 2-3:5");
    assert_eq!(links(&graph(1)), "1-2:3/4 2-3:5");
    assert_noted(&graph(1), "no reverse");
}

#[test]
fn json_links_nodes_by_id_position_or_name() {
    for ends in [r#""source": 0, "target": 1"#, r#""from": "a", "to": "b""#] {
        let text =
            format!(r#"{{"nodes": [{{"name": "a"}}, {{"name": "b"}}], "edges": [{{{ends}}}]}}"#);
        assert_eq!(links(&network(text)), "a-b:1");
    }
    assert_refused(
        "{\"nodes\": [1],\n\"links\": [\n{\"source\": 1, \"target\": 2}]}",
        "net:3: this link ends at \"2\"",
    );
    assert_refused(
        "{\"nodes\": [1,\n1], \"links\": []}",
        "net:2: node \"1\" is already on line 1",
    );
}

#[test]
fn a_position_may_span_lines() {
    let net = network("{\"nodes\": [{\"pos\": [\n\t3,\n\t\"4\"\n]}], \"links\": []}");
    assert_eq!(net.routers[0].position, Some((3.0, 4.0)));
}

#[test]
fn a_drawing_gives_names_and_positions() {
    let net = network(
        r#"<graphml xmlns:y="y"><graph><node id="n0"><data key="d6"><y:ShapeNode>
           <y:Geometry x="3" y="4"/><y:NodeLabel>core</y:NodeLabel></y:ShapeNode></data></node></graph></graphml>"#,
    );
    assert_eq!(
        (&*net.routers[0].name, net.routers[0].position),
        ("core", Some((3.0, 4.0)))
    );
}

#[test]
fn an_unknown_name_suggests_the_nearest() {
    let error = network("Berlin Hamburg").find("hambrug").unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"there is no router "hambrug"; the nearest name is "Hamburg""#
    );
}
