//! Sidestep among FRR and BIRD routers, with tshark listening.

use std::collections::BTreeSet;

use sidestep_lab::Software::{Bird, Frr};
use sidestep_lab::{Job, Lab, Network, Result, Signal, wait_for};
use sidestep_netns_tests::setup::{mixed, software, with_default_timers};
use sidestep_netns_tests::{converged, for_each, same, shell, sidestep};

const CAPTURE: &str = "/run/capture.pcapng";
const MAX_AGE: &str = "3600";

#[test]
fn a_mixed_ring_agrees_before_and_after_a_cut() {
    let rings = [Network::PointToPoint, Network::Broadcast].map(|kind| {
        let ring = mixed("a frr 1, frr bird 2, bird b 1, b c 3, c a 1").with_network(kind);
        [ring.clone(), with_default_timers(ring)]
    });
    for_each(rings.concat(), |ring| {
        let lab = Lab::build(None, ring, sidestep())?;
        let captures = [Capture::start(&lab, 0)?, Capture::start(&lab, 3)?];
        lab.start_routers()?;
        assert_agreement(&lab)?;
        for (near, far) in [(0, 1), (2, 3)] {
            let cable = lab.blueprint().between(near, far)?;
            lab.cut(&cable)?;
            assert_agreement(&lab)?;
            lab.mend(&cable)?;
            assert_agreement(&lab)?;
        }
        captures
            .into_iter()
            .try_for_each(Capture::assert_well_formed)
    });
}

#[test]
fn each_can_be_the_designated_router_of_a_lan() {
    for_each(["a", "frr", "bird"], |name| {
        let mut blueprint = mixed("a frr 5, bird b 5, b a 5");
        let elected = blueprint.find(name)?;
        let lan = blueprint.add_segment(Network::Broadcast, &[(0, 1), (1, 1), (2, 1), (3, 1)]);
        blueprint.segments[lan].ports[elected].priority = 200;
        let lab = Lab::build(None, blueprint, sidestep())?;
        let capture = Capture::start(&lab, 0)?;
        // Priority never unseats a designated router, so the favourite must not come late.
        lab.start_router(elected)?;
        (0..4)
            .filter(|&node| node != elected)
            .try_for_each(|node| lab.start_router(node))?;
        assert_agreement(&lab)?;

        // A network-LSA bears the address of the designated router that made it.
        let address = lab.blueprint().port_address(elected, lan).to_string();
        let maker = lab.blueprint().address(elected).to_string();
        let known = database(&lab, 3)?;
        assert!(
            known
                .iter()
                .any(|lsa| lsa.id == address && lsa.router == maker),
            "{name}: {known:?}"
        );
        wait_for("the LAN's adjacencies", || {
            same(full_neighbours(&lab, elected, lan)?, 3)
        })?;

        lab.cut(&lab.blueprint().cable(elected, lan))?;
        assert_agreement(&lab)?;
        capture.assert_well_formed()
    });
}

#[test]
fn the_repair_lsa_crosses_frr_and_bird_intact() -> Result<()> {
    // Two triangles, with nothing between them but the other two daemons.
    let lab = converged(mixed(
        "a b, b c, c a, c frr, frr bird, bird x, x y, y z, z x",
    ))?;
    assert_agreement(&lab)?;
    for node in lab.blueprint().routers() {
        let repair_lsas = database(&lab, node)?
            .into_iter()
            .filter(|lsa| lsa.id.starts_with("201."));
        let makers: BTreeSet<_> = repair_lsas.map(|lsa| lsa.router).collect();
        assert_eq!(
            makers,
            [1, 2, 3, 6, 7, 8].map(|n| format!("10.255.0.{n}")).into()
        );
    }
    Ok(())
}

#[test]
fn external_prefixes_from_bird_are_protected() -> Result<()> {
    let mut blueprint = mixed("a b, b c, c d, d e, e a, b bird");
    blueprint.nodes[5].externals = 500;
    let lab = converged(blueprint)?;
    wait_for("every prefix", || {
        same(
            shell(&lab, 0, "ip route show root 100.64.0.0/10 | grep -c ^100")?.trim(),
            "500",
        )
    })?;
    lab.converge()?;
    let loss = lab.while_frozen(|| {
        let stream = lab.stream(lab.flow(0, 5))?;
        lab.cut(&lab.blueprint().between(0, 1)?)?;
        stream.finish(std::time::Duration::from_secs(3))
    })?;
    assert!(loss.recovered, "{loss:?}");
    Ok(())
}

/// Every kernel has the shortest paths, every database is the same, and every pair gets through.
fn assert_agreement(lab: &Lab) -> Result<()> {
    lab.converge()?;
    wait_for("equal databases", || {
        let ours = database(lab, 0)?;
        assert!(ours.len() >= lab.blueprint().nodes.len(), "{ours:?}");
        lab.blueprint().routers().try_for_each(|node| {
            let theirs = database(lab, node)?;
            same(
                (node, Vec::from_iter(ours.symmetric_difference(&theirs))),
                (node, Vec::new()),
            )
        })
    })?;
    lab.converge()?;
    assert_eq!(lab.lost_pairs()?, [].into());
    Ok(())
}

/// The checksum covers all of an LSA but its age.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Lsa {
    id: String,
    router: String,
    sequence: u32,
    checksum: u32,
}

fn database(lab: &Lab, node: usize) -> Result<BTreeSet<Lsa>> {
    // The columns of the ID, the router, the age, the sequence number and the checksum.
    let (table, columns) = match software(lab.blueprint(), node) {
        Frr => (
            shell(lab, node, "vtysh -c 'show ip ospf database'")?,
            [0, 1, 2, 3, 4],
        ),
        Bird => (shell(lab, node, "birdc show ospf lsadb")?, [1, 2, 4, 3, 5]),
        _ => {
            let fields = ["id", "advertising_router", "age", "sequence", "checksum"];
            (
                rows(lab, node, ("database", "lsas"), &fields)?,
                [0, 1, 2, 3, 4],
            )
        }
    };
    let lsa = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        let [id, router, age, sequence, checksum] =
            columns.map(|column| words.get(column).copied());
        let hex = |word: &str| u32::from_str_radix(word.trim_start_matches("0x"), 16).ok();
        let lsa = Lsa {
            id: id?.into(),
            router: router?.into(),
            sequence: hex(sequence?)?,
            checksum: hex(checksum?)?,
        };
        (age? != MAX_AGE).then_some(lsa)
    };
    Ok(table.lines().filter_map(lsa).collect())
}

fn full_neighbours(lab: &Lab, node: usize, segment: usize) -> Result<usize> {
    let table = match software(lab.blueprint(), node) {
        Frr => shell(lab, node, "vtysh -c 'show ip ospf neighbor'")?,
        Bird => shell(lab, node, "birdc show ospf neighbors")?,
        _ => rows(
            lab,
            node,
            ("neighbors", "neighbors"),
            &["interface", "state"],
        )?,
    };
    let interface = lab.blueprint().interface(node, segment);
    Ok(table
        .lines()
        .filter(|line| line.contains(&interface) && line.contains("Full"))
        .count())
}

/// A list in Sidestep's JSON as lines of words, which is how the other two answer.
fn rows(lab: &Lab, node: usize, (topic, list): (&str, &str), fields: &[&str]) -> Result<String> {
    let row = |item: &serde_json::Value| {
        let words = fields
            .iter()
            .map(|&field| item[field].to_string().replace('"', ""));
        Vec::from_iter(words).join(" ") + "\n"
    };
    Ok(lab.show(node, topic)?[list]
        .as_array()
        .expect("a list")
        .iter()
        .map(row)
        .collect())
}

/// All the packets that a Sidestep router sends and receives.
struct Capture<'lab> {
    lab: &'lab Lab,
    node: usize,
    dumpcap: Job<'lab>,
}

impl<'lab> Capture<'lab> {
    fn start(lab: &'lab Lab, node: usize) -> Result<Self> {
        let log = tempfile::tempfile().expect("a temporary file");
        let words = [
            "dumpcap",
            "-q",
            "-i",
            "any",
            "-f",
            "ip proto 89",
            "-w",
            CAPTURE,
        ];
        let dumpcap = lab.spawn(node, &words, &log)?;
        wait_for("the capture to start", || {
            lab.run(node, &["test", "-s", CAPTURE])
        })?;
        Ok(Self { lab, node, dumpcap })
    }

    fn assert_well_formed(self) -> Result<()> {
        self.dumpcap.signal(Signal::SIGTERM)?;
        assert!(self.dumpcap.wait()?.success());
        let tshark = |options: &str| {
            shell(
                self.lab,
                self.node,
                &format!("HOME=/run tshark -n -r {CAPTURE} {options}"),
            )
        };
        assert_eq!(
            tshark("-Y '_ws.malformed || _ws.expert.severity >= error'")?,
            ""
        );

        let router = self.lab.blueprint().address(self.node);
        let ours = tshark(&format!("-Y 'ospf.srcrouter == {router}' -O ospf"))?;
        for kind in [
            "Hello Packet",
            "DB Description",
            "LS Request",
            "LS Update",
            "LS Acknowledge",
            "Opaque LSA",
            "[correct]",
        ] {
            assert!(ours.contains(kind), "{router} sent no {kind}");
        }
        assert!(
            !ours.contains("incorrect"),
            "{router} sent a wrong checksum"
        );
        Ok(())
    }
}
