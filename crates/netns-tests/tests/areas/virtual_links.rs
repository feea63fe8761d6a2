//! Virtual links: ours to FRR and BIRD, and theirs through an area that we border.

use sidestep_lab::Software::{self, Bird, Frr, Sidestep};
use sidestep_lab::{Blueprint, Lab, Network, Result};
use sidestep_netns_tests::observe::{await_delivery, list, text, with_logs};
use sidestep_netns_tests::setup::{edit, reload, software};
use sidestep_netns_tests::{for_each, same, shell, sidestep};

use crate::authentication::{BIRD_MD5, OUR_MD5};
use crate::scene::{areas, configure_frr, peers_with_hmac, start_with_import};
use crate::trace::{at_rest, eventually, has_path};

/// The keys of a virtual link, as FRR and BIRD spell them.
#[derive(Clone, Copy)]
struct Keys {
    /// Lines in which `LINK` stands for `area 1 virtual-link ID`.
    frr: &'static str,
    bird: &'static str,
}

const PLAIN: Keys = Keys { frr: "", bird: "" };
const PASSWORD: Keys = Keys {
    frr: "LINK authentication authentication-key hush\n",
    bird: "authentication simple; password \"hush\";",
};
const MD5_OF_THE_BACKBONE: Keys = Keys {
    frr: "area 0 authentication message-digest\nLINK message-digest-key 1 md5 hush\n",
    bird: BIRD_MD5,
};
const HMAC: Keys = Keys {
    frr: "LINK authentication key-chain c\nexit\n\
          key chain c\nkey 1\nkey-string hush\ncryptographic-algorithm hmac-sha-256\n",
    bird: "authentication cryptographic; password \"hush\" { id 1; algorithm hmac sha256; };",
};

/// BIRD finds no address for a far end that it reaches by a point-to-point link, so its virtual
/// link stays down.
fn links_for(peer: Software) -> Network {
    match peer {
        Bird => Network::Broadcast,
        _ => Network::PointToPoint,
    }
}

fn frr_lines(blueprint: &Blueprint, far_end: usize, keys: Keys) -> String {
    let timers = "LINK hello-interval 1 dead-interval 4 retransmit-interval 1";
    let link = format!("area 1 virtual-link {}", blueprint.address(far_end));
    format!("router ospf\n{timers}\n{}", keys.frr).replace("LINK", &link)
}

/// Gives a peer's file what it can have of its end of a link through area 1.
fn prepare_peer(blueprint: &mut Blueprint, node: usize, far_end: usize, keys: Keys) {
    let id = blueprint.address(far_end);
    let link = format!(
        "virtual link {id} {{ hello 1; dead 4; retransmit 2; {} }};",
        keys.bird
    );
    match software(blueprint, node) {
        Bird => edit(blueprint, node).bird_area(1, &link),
        // By default FRR is no border router until it is in the backbone.
        _ => edit(blueprint, node).append(" ospf abr-type standard"),
    };
}

/// FRR 10.7 refuses a virtual link until it is a border router, so its file cannot have one.
fn complete_peer(lab: &Lab, node: usize, far_end: usize, keys: Keys) -> Result<()> {
    if software(lab.blueprint(), node) != Frr {
        return Ok(());
    }
    eventually(lab, || {
        let status = shell(lab, node, "vtysh -c 'show ip ospf'")?;
        same(("border", status.contains("is an ABR")), ("border", true))
    })?;
    configure_frr(lab, node, &frr_lines(lab.blueprint(), far_end, keys))
}

/// The names of the virtual links on which a Sidestep router has a Full neighbour.
fn full_virtual_links(lab: &Lab, node: usize) -> Result<Vec<String>> {
    let neighbours = list(lab, node, "neighbors")?;
    let full = neighbours
        .iter()
        .filter(|neighbour| neighbour["state"] == "Full");
    let names = full.map(|neighbour| text(&neighbour["interface"]));
    Ok(names.filter(|name| name.starts_with("vlink-")).collect())
}

/// The border router that is in the backbone.
const INNER: usize = 1;
/// The one whose area 2 depends on the virtual link.
const OUTER: usize = 4;

/// Our end has FRR's configuration, imported.
fn link_follows_the_transit_area(peer: Software, ours: usize, keys: Keys) -> Result<()> {
    let theirs = INNER + OUTER - ours;
    let mut blueprint = areas(
        "core inner 1, inner x 1, x y 1, y outer 1, outer site 1, inner z 5, z outer 5",
        &[0, 1, 1, 1, 2, 1, 1],
        &[(ours, Frr), (theirs, peer)],
    )
    .with_network(links_for(peer));
    let frr = blueprint.configuration(ours) + &frr_lines(&blueprint, theirs, keys);
    blueprint.nodes[ours].software = Some(Sidestep);
    prepare_peer(&mut blueprint, theirs, ours, keys);
    let lab = Lab::build(None, blueprint, sidestep())?;
    start_with_import(&lab, ours, &frr)?;
    complete_peer(&lab, theirs, ours, keys)?;

    let name = format!("vlink-0.0.0.1-{}", lab.blueprint().address(theirs));
    let crosses = |there: &str, back: &str| {
        same(full_virtual_links(&lab, ours)?, vec![name.clone()])?;
        has_path(
            &lab,
            "10.255.0.6",
            &format!("core inner {there} outer site"),
        )?;
        has_path(&lab, "10.255.0.1", &format!("site outer {back} inner core"))
    };
    eventually(&lab, || crosses("x y", "y x"))?;
    await_delivery(&lab)?;
    // Both ends now have other addresses.
    let short_way = lab.blueprint().between(2, 3)?;
    lab.cut(&short_way)?;
    at_rest(&lab, || crosses("z", "z"))?;
    lab.cut(&lab.blueprint().between(6, OUTER)?)?;
    eventually(&lab, || {
        same(full_virtual_links(&lab, ours)?, Vec::new())?;
        has_path(&lab, "10.255.0.6", "core (no route)")
    })?;
    lab.mend(&short_way)?;
    eventually(&lab, || crosses("x y", "y x"))
}

#[test]
fn an_area_joins_the_backbone_through_a_virtual_link_to_either_peer() {
    let mut cases = vec![
        (Frr, INNER, PLAIN),
        (Frr, OUTER, PASSWORD),
        (Frr, OUTER, MD5_OF_THE_BACKBONE),
        (Bird, OUTER, PLAIN),
        (Bird, INNER, PASSWORD),
        (Bird, OUTER, MD5_OF_THE_BACKBONE),
    ];
    cases.extend(
        peers_with_hmac()
            .into_iter()
            .map(|peer| (peer, INNER, HMAC)),
    );
    for_each(cases, |(peer, ours, keys)| {
        link_follows_the_transit_area(peer, ours, keys)
    });
}

#[test]
fn a_virtual_link_comes_by_reload_outlasts_a_restart_and_goes_again() {
    const ENDS: [(usize, usize); 2] = [(1, 3), (3, 1)];
    for_each(ENDS, |(restarted, _)| {
        let edges = "core inner, inner x, x outer, outer site";
        let lab = Lab::start(areas(edges, &[0, 1, 1, 2], &[]), sidestep())?;
        let without_a_link = || {
            has_path(&lab, "10.255.0.4", "core inner x outer")?;
            has_path(&lab, "10.255.0.5", "core (no route)")
        };
        eventually(&lab, without_a_link)?;
        for (node, far_end) in ENDS {
            let file = format!(
                "{}[[virtual-link]]\narea = 1\nneighbor = \"{}\"\nhello-interval = \"1s\"\n{OUR_MD5}",
                lab.blueprint().configuration(node),
                lab.blueprint().address(far_end),
            );
            assert!(reload(&lab, node, &file)?.status.success());
        }
        let with_the_link = || {
            has_path(&lab, "10.255.0.5", "core inner x outer site")?;
            has_path(&lab, "10.255.0.1", "site outer x inner core")
        };
        at_rest(&lab, with_the_link)?;
        let traffic = lab.under_traffic(|| {
            shell(&lab, restarted, "sidestep restart")?;
            at_rest(&lab, with_the_link)
        })?;
        assert_ne!(traffic.sent, 0);
        with_logs(&lab, same(("lost", traffic.lost), ("lost", 0)))?;

        let file = lab.blueprint().configuration(restarted);
        assert!(reload(&lab, restarted, &file)?.status.success());
        eventually(&lab, without_a_link)
    });
}

/// RFC 2328 16.3. The backbone's way to the site starts at `inner`, whose own leads through us.
#[test]
fn we_take_the_short_way_through_an_area_that_others_virtual_link_crosses() {
    const ENDS: [(usize, usize); 2] = [(0, 2), (2, 0)];
    for_each([Frr, Bird], |peer| {
        let mut blueprint = areas(
            "inner a 1, a outer 1, outer site 1",
            &[1, 1, 2],
            &ENDS.map(|(node, _)| (node, peer)),
        )
        .with_network(links_for(peer));
        blueprint.add_segment(Network::PointToPoint, &[(0, 1), (1, 1)]);
        for (node, far_end) in ENDS {
            prepare_peer(&mut blueprint, node, far_end, PLAIN);
        }
        let lab = Lab::start(blueprint, sidestep())?;
        for (node, far_end) in ENDS {
            complete_peer(&lab, node, far_end, PLAIN)?;
        }
        at_rest(&lab, || {
            has_path(&lab, "10.255.0.4", "inner a outer site")?;
            has_path(&lab, "10.255.0.1", "site outer a inner")
        })?;

        // Only now, since FRR leaves ASBR-summaries out of a virtual link's database exchange.
        shell(&lab, 3, "ip route add blackhole 172.16.0.0/16")?;
        let announcing = lab.blueprint().configuration(3) + "[[redistribute]]\nsource = \"static\"";
        assert!(reload(&lab, 3, &announcing)?.status.success());
        eventually(&lab, || {
            has_path(&lab, "172.16.0.1", "inner a outer site (no route)")
        })
    });
}
