//! Next hops where an address does not name one link, or a router sends no hellos.

use sidestep_lab::Software::{Bird, Frr, Sidestep};
use sidestep_lab::{Lab, Network, Result};
use sidestep_netns_tests::observe::{has_adjacencies, has_routes, text};
use sidestep_netns_tests::setup::{edit, software};
use sidestep_netns_tests::{for_each, same, shell, sidestep};

use crate::scene::{areas, lan};
use crate::trace::{at_rest, eventually, has_path};

const OURS: usize = 0;
const PEER: usize = 1;

/// The kind of backup that `show protection` claims for the peer's loopback.
fn backup(lab: &Lab) -> Result<Option<String>> {
    let answer = lab.show(OURS, "protection")?;
    let mut destinations = answer["destinations"].as_array().expect("a list").iter();
    let found = destinations.find(|destination| destination["prefix"] == "10.255.0.2/32");
    Ok(found.map(|destination| text(&destination["backup"])))
}

#[test]
fn of_two_links_with_one_local_address_the_cheap_one_is_used_while_it_works() {
    // The peer, which link is the cheap one, and the end whose packets get lost.
    let cases = [
        (Frr, 1, OURS),
        (Frr, 0, PEER),
        (Bird, 1, PEER),
        (Sidestep, 1, OURS),
    ];
    let cases = [false, true].map(|unnumbered| cases.map(|case| (unnumbered, case)));
    for_each(cases.concat(), |(unnumbered, (peer, cheap, mute))| {
        let mut blueprint = areas("a peer", &[0], &[(PEER, peer)]);
        blueprint.segments.clear();
        for link in 0..2 {
            let cost = if link == cheap { 10 } else { 100 };
            blueprint.add_segment(Network::PointToPoint, &[(OURS, cost), (PEER, cost)]);
        }
        let lab = Lab::build(None, blueprint, sidestep())?;
        let ends = |link: usize| match unnumbered {
            true => ["10.255.0.1", "10.255.0.2"],
            false => ["10.1.0.1", ["10.2.0.1", "10.2.0.2"][link]],
        };
        for link in 0..2 {
            let [near, far] = ends(link);
            for (node, own, other) in [(OURS, near, far), (PEER, far, near)] {
                let address = match unnumbered {
                    true => format!("{own}/32"),
                    false => format!("{own} peer {other}"),
                };
                let lines = format!(
                    "ip address flush dev eth{link}; ip address add {address} dev eth{link}"
                );
                shell(&lab, node, &lines)?;
            }
        }
        lab.start_routers()?;
        let uses = |link, adjacencies, claimed: &str| {
            has_adjacencies(&lab, OURS, adjacencies)?;
            let hop = format!("{} eth{link}", ends(link)[PEER]);
            has_routes(&lab, OURS, &[("10.255.0.2", &hop)])?;
            same(backup(&lab)?.as_deref(), Some(claimed))
        };
        let dear = 1 - cheap;
        for (failing, left) in [(cheap, dear), (dear, cheap)] {
            eventually(&lab, || uses(cheap, 2, "alternate"))?;
            let queue = |verb| format!("tc qdisc {verb} dev eth{failing} root pfifo limit 0");
            shell(&lab, mute, &queue("add"))?;
            eventually(&lab, || uses(left, 1, "none"))?;
            shell(&lab, mute, &queue("delete"))?;
        }
        Ok(())
    });
}

/// RFC 2328 9.5.1 has it greet only eligible routers, and 16.1.1 takes its address from its LSA.
#[test]
fn on_nbma_a_router_that_sends_us_no_hellos_is_still_a_next_hop() {
    const THIRD: usize = 3;
    for_each([Frr, Bird], |peer| {
        let mut blueprint = lan(&[
            ("a", Sidestep),
            ("dr", peer),
            ("bdr", peer),
            ("third", peer),
        ]);
        let priorities = [0, 30, 20, 10];
        for (port, priority) in blueprint.segments[0].ports.iter_mut().zip(priorities) {
            port.priority = priority;
        }
        let behind = blueprint.add_node("behind", Some(Sidestep));
        blueprint.add_segment(Network::PointToPoint, &[(THIRD, 1), (behind, 1)]);
        for node in OURS..=THIRD {
            let others = (OURS..=THIRD).filter(|&other| other != node);
            let others = others.map(|other| (format!("10.0.0.{}", other + 1), priorities[other]));
            let own = software(&blueprint, node);
            let mut editor = edit(&mut blueprint, node);
            let settings = match own {
                Frr => {
                    for (address, priority) in others {
                        editor.append(&format!(
                            " neighbor {address} priority {priority} poll-interval 1"
                        ));
                    }
                    " ip ospf network non-broadcast".into()
                }
                Bird => {
                    let entry = |(address, priority)| match priority {
                        0 => format!("{address}; "),
                        _ => format!("{address} eligible; "),
                    };
                    format!(
                        "type nbma; poll 1; neighbors {{ {}}};",
                        String::from_iter(others.map(entry))
                    )
                }
                _ => {
                    let addresses = Vec::from_iter(others.map(|(address, _)| address));
                    format!("network = \"nbma\"\nneighbors = {addresses:?}")
                }
            };
            editor.interface(0, &settings);
        }
        let lab = Lab::start(blueprint, sidestep())?;
        at_rest(&lab, || {
            same(lab.show(OURS, "status")?["neighbors"].as_u64(), Some(2))?;
            has_path(&lab, "10.255.0.5", "a third behind")?;
            has_path(&lab, "10.255.0.1", "behind third a")
        })
    });
}
