//! GraphML that we write, and the graph that routes are computed on.

use sidestep_spf::{Cost, LinkId, NodeId};
use sidestep_topology::{Link, Router, Topology};

use crate::{links, network};

fn mixed_network() -> Topology {
    let mut net = Topology::default();
    net.routers = ["10.0.0.1", "<b>&\"'", "plain", "lan"]
        .map(Router::new)
        .into();
    net.routers[0].position = Some((-0.125, 1.234));
    net.routers[2].has_backups = false;
    net.routers[3].is_lan = true;
    for (a, b, cost, back) in [(0, 1, 10, 30), (1, 0, 20, 20), (2, 3, 6, 0), (3, 0, 0, 8)] {
        let mut link = Link::new(a, b, cost);
        link.reverse_cost = back;
        net.links.push(link);
    }
    net.links[0].failure_probability = Some(1e-7);
    net.links[1].risk_groups = vec![0, 7, u32::MAX];
    net
}

#[test]
fn graphml_reads_back_as_it_was_written() {
    let net = mixed_network();
    let again = network(net.to_graphml());
    assert_eq!((again.routers, again.links), (net.routers, net.links));
    assert_eq!(
        links(&network(network("a b 1.125\nb a 3").to_graphml())),
        "a-b:1.125/3"
    );
}

#[test]
fn the_graph_knows_lans_plain_routers_and_risk_groups() {
    let graph = mixed_network().graph();
    let (node, link) = (NodeId::new, LinkId::new);
    assert!(graph.is_capable(node(0)) && !graph.is_capable(node(2)) && graph.is_lan(node(3)));
    assert_eq!(graph.cost(link(0), node(1)), Some(Cost::new(30)));
    assert_eq!(graph.cost(link(3), node(0)), Some(Cost::new(8)));
    assert_eq!(graph.risk_groups(link(1)), [0, 7, u32::MAX]);
}
