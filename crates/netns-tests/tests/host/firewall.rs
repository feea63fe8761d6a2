//! `examples/firewall.nft` on every router.

use sidestep_lab::{Bfd, Lab, Network, Result};
use sidestep_netns_tests::{RING, network, same, shell, sidestep};

const EXAMPLE: &str = include_str!("../../../../examples/firewall.nft");

/// The example as an operator would edit it for the ring, with a hole for the lab's probes.
fn load(lab: &Lab, core: &str) -> Result<()> {
    let rules = (EXAMPLE.replace(r#""eth1", "eth2", "sidestep0""#, core))
        .replace(r#""eth3""#, r#""eth2""#)
        .replace("tcp dport 22", "udp dport 10000-65535");
    lab.blueprint().routers().try_for_each(|node| {
        lab.write(node, "/run/firewall.nft", &rules)?;
        shell(lab, node, "nft -f /run/firewall.nft").map(drop)
    })
}

#[test]
fn ospf_bfd_and_repairs_pass_it_and_need_the_tunnel_to_be_listed() -> Result<()> {
    let mut ring = network(RING).with_bfd(Bfd {
        interval: std::time::Duration::from_millis(500),
        multiplier: 10,
    });
    for router in [0, 2] {
        let host = ring.add_node("host", None);
        ring.add_segment(Network::PointToPoint, &[(router, 1), (host, 1)]);
    }
    let lab = Lab::build(None, ring, sidestep())?;
    load(&lab, r#""eth0", "eth1", "sidestep0""#)?;
    lab.start_routers()?;
    lab.converge()?;
    same(lab.lost_pairs()?, [].into())?;
    lab.while_frozen(|| {
        lab.cut(&lab.blueprint().between(0, 1)?)?;
        same(lab.lost_pairs()?, [].into())?;
        let tracked = lab.read(0, "/proc/sys/net/netfilter/nf_conntrack_count")?;
        assert_ne!(tracked.trim(), "0");
        load(&lab, r#""eth0", "eth1""#)?;
        assert!(lab.lost_pairs()?.contains(&(6, 7)));
        Ok(())
    })
}

/// Operators save their rules with one command and load them at boot with the other.
#[test]
fn a_saved_ruleset_with_our_table_in_it_loads() -> Result<()> {
    let lab = sidestep_netns_tests::converged(network("a b"))?;
    let saved = shell(
        &lab,
        0,
        "nft list ruleset | tee /run/saved.nft; nft --check -f /run/saved.nft",
    )?;
    assert!(saved.contains("table inet sidestep"), "{saved}");
    Ok(())
}
