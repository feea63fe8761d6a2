//! Prefixes that go, and come back or give way to another.

use std::fs::File;
use std::io::{Read, Seek};

use sidestep_lab::Software::{Bird, Frr};
use sidestep_lab::{Error, Lab, Result, Signal};
use sidestep_netns_tests::observe::{await_routes, outlast_the_dead_interval};
use sidestep_netns_tests::setup::edit;
use sidestep_netns_tests::{for_each, same, shell, sidestep};

use crate::scene::{add_outside_link, areas, set_area_kind};
use crate::trace::{at_rest, eventually};

const EXTERNALS: usize = 1000;
const REDISTRIBUTE: &str = "[[redistribute]]\nsource = \"static\"";

/// Runs `ip` commands, one to a line, in quick succession.
fn ip_batch(lab: &Lab, node: usize, commands: &str) -> Result<()> {
    lab.write(node, "/run/batch", commands)?;
    lab.run(node, &["ip", "-batch", "/run/batch"]).map(drop)
}

fn has_externals(lab: &Lab, node: usize, wanted: usize) -> Result<()> {
    let routes = shell(lab, node, "ip -oneline route show root 100.0.0.0/8")?;
    same((node, routes.lines().count()), (node, wanted))
}

fn contents(mut file: &File) -> Result<String> {
    let mut text = String::new();
    let read = file.rewind().and_then(|()| file.read_to_string(&mut text));
    read.map(|_| text).map_err(Error::new)
}

/// A flush that we kept would be newer than the first LSAs of the source's next life.
#[test]
fn externals_return_for_good_after_their_source_has_stopped_and_started() {
    const SOURCE: usize = 0;
    const PEER: usize = 1;
    const OURS: usize = 2;
    for_each([Bird, Frr], |peer| {
        let mut blueprint = areas("src peer, peer a", &[0, 0], &[(PEER, peer)]);
        edit(&mut blueprint, SOURCE).append(REDISTRIBUTE);
        let lab = Lab::build(None, blueprint, sidestep())?;
        let route = |n| format!("route add blackhole 100.{}.{}.0/24\n", n / 256, n % 256);
        ip_batch(&lab, SOURCE, &String::from_iter((0..EXTERNALS).map(route)))?;
        lab.start_routers()?;
        let both_have = |count| {
            [PEER, OURS]
                .iter()
                .try_for_each(|&node| has_externals(&lab, node, count))
        };
        at_rest(&lab, || both_have(EXTERNALS))?;

        lab.end_router(SOURCE, Signal::SIGTERM)?;
        eventually(&lab, || both_have(0))?;
        let events = tempfile::NamedTempFile::new().map_err(Error::new)?;
        let appending = File::options()
            .append(true)
            .open(&events)
            .map_err(Error::new)?;
        lab.spawn(
            PEER,
            &["ip", "-rcvbuf", "8000000", "monitor", "route"],
            &appending,
        )?;
        outlast_the_dead_interval(&lab);
        let database = lab.show(OURS, "database")?;
        let lsas = database["lsas"].as_array().expect("a list").iter();
        let withdrawn = lsas.filter(|lsa| lsa["age"] == 3600);
        same(("withdrawn LSAs", withdrawn.count()), ("withdrawn LSAs", 0))?;

        lab.start_router(SOURCE)?;
        at_rest(&lab, || both_have(EXTERNALS))?;
        let events = contents(events.as_file())?;
        let count = |start| {
            events
                .lines()
                .filter(|line| line.starts_with(start))
                .count()
        };
        assert_ne!(count("100."), 0, "the monitor saw nothing");
        same(("routes lost", count("Deleted 100.")), ("routes lost", 0))
    });
}

/// FRR takes a new instance of an LSA for news of the same prefix, even if its mask differs.
#[test]
fn a_prefix_that_gives_way_to_one_of_another_length_is_gone() {
    const OURS: usize = 0;
    const PEERS: [(usize, &str); 2] = [(1, "10.0.0.1 eth0"), (2, "10.0.1.1 eth0")];
    for_each(["external", "nssa", "summary"], |lsa| {
        let mut blueprint = areas("a frr, a bird", &[1, 1], &[(1, Frr), (2, Bird)]);
        if lsa == "nssa" {
            set_area_kind(&mut blueprint, &[0, 1, 2], "nssa", true);
        }
        edit(&mut blueprint, OURS).append(match lsa {
            "summary" => "[[interface]]\nname = \"provider\"\narea = 0\npassive = true",
            _ => REDISTRIBUTE,
        });
        let lab = Lab::build(None, blueprint, sidestep())?;
        add_outside_link(&lab, OURS)?;
        lab.start_routers()?;
        let command = |verb, length| match lsa {
            "summary" => format!("address {verb} 172.16.0.1/{length} dev provider\n"),
            _ => format!("route {verb} blackhole 172.16.0.0/{length}\n"),
        };
        let steps: [(&[_], _); 4] = [
            (&[("add", 16)], 16),
            (&[("delete", 16), ("add", 24)], 24),
            (&[("delete", 24), ("add", 16)], 16),
            (&[("add", 24), ("delete", 16)], 24),
        ];
        for (changes, left) in steps {
            let commands = changes.iter().map(|&(verb, length)| command(verb, length));
            ip_batch(&lab, OURS, &String::from_iter(commands))?;
            for (peer, us) in PEERS {
                let hop = |length| if length == left { us } else { "" };
                let routes = [("172.16.0.0/16", hop(16)), ("172.16.0.0/24", hop(24))];
                await_routes(&lab, peer, &routes)?;
            }
        }
        Ok(())
    });
}
