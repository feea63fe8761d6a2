//! Small networks whose right answers can be seen by eye.

use std::sync::Arc;

use sidestep_spf::{
    Alternates, Backup, Cost, Graph, GraphBuilder, LinkId, NodeId, Origin, Policy, Protect, Route,
    Viewpoint, rank_when_better, rank_when_worse,
};

struct Network {
    graph: Arc<Graph>,
    names: Vec<char>,
    policy: Policy,
}

/// Links are written `a-b`, then optionally `:cost`, `#group` or `!` for maximum cost. Capital
/// letters are LANs, and `x` is a router that is not capable.
fn network(links: &str) -> Network {
    let mut names: Vec<char> = links.chars().filter(char::is_ascii_alphabetic).collect();
    names.sort_unstable();
    names.dedup();
    let mut graph = GraphBuilder::new();
    for name in &names {
        _ = if name.is_uppercase() {
            graph.add_lan()
        } else {
            graph.add_router(*name != 'x')
        };
    }
    for text in links.split(' ') {
        let end = |place: usize| {
            NodeId::new(names.binary_search(&text.as_bytes()[place].into()).unwrap())
        };
        let number = |sign| {
            text.split_once(sign)
                .map(|(_, digits)| digits.parse::<u32>().unwrap())
        };
        let cost = Cost::new(number(':').unwrap_or(1));
        let link = graph.add_link(end(0), end(2), cost, cost);
        graph.set_risk_groups(link, number('#').as_slice());
        if text.ends_with('!') {
            graph.set_last_resort(link, end(2));
        }
    }
    Network {
        graph: Arc::new(graph.build()),
        names,
        policy: Policy::default(),
    }
}

impl Network {
    fn protecting_nodes(mut self) -> Self {
        self.policy.protect = Protect::Node;
        self
    }

    fn with(mut self, alternates: Alternates, repairs: bool) -> Self {
        self.policy = Policy {
            alternates,
            repairs,
            ..self.policy
        };
        self
    }

    fn node(&self, name: char) -> NodeId {
        NodeId::new(self.names.binary_search(&name).unwrap())
    }

    fn view(&self, from: char) -> Viewpoint {
        Viewpoint::new(self.graph.clone(), self.node(from), self.policy)
    }

    fn route(&self, from: char, announcers: &str) -> Route {
        let origins: Vec<_> = announcers
            .chars()
            .map(|name| Origin::at(self.node(name)))
            .collect();
        self.view(from).route(&origins).unwrap()
    }

    fn backup(&self, from: char, announcers: &str) -> String {
        match self.route(from, announcers).backup {
            Backup::Alternate(hop) => format!("alternate {}", self.names[hop.router.index()]),
            Backup::Tunnel(repair) => {
                let path = self.view(from).repair_path(&repair).unwrap();
                format!(
                    "tunnel {}",
                    path.iter()
                        .map(|router| self.names[router.index()])
                        .collect::<String>()
                )
            }
            other => format!("{other:?}"),
        }
    }
}

#[test]
fn ring_needs_a_tunnel_to_protect_a_neighbour() {
    let net = network("a-b b-c c-d d-e e-a");
    assert_eq!(net.backup('a', "b"), "tunnel aedcb");
    assert_eq!(net.backup('a', "c"), "alternate e");
    assert_eq!(net.backup('a', "a"), "Local");
}

#[test]
fn a_neighbour_with_a_shorter_way_back_than_its_link_is_no_alternate() {
    let net = network("c-n:10 c-y y-n c-v y-v:5");
    assert_eq!(net.view('c').alternates(&[Origin::at(net.node('v'))]), []);
}

#[test]
fn each_reason_for_no_backup() {
    let ring = "a-b b-c c-d d-a a-s";
    assert_eq!(network(ring).backup('a', "s"), "None(Bridge)");
    assert_eq!(
        network(ring)
            .with(Alternates::LoopFree, false)
            .backup('a', "b"),
        "None(RepairsOff)"
    );
    assert_eq!(
        network(ring).with(Alternates::Off, false).backup('a', "b"),
        "None(Off)"
    );
    assert_eq!(
        network("a-b b-c c-x x-a").backup('a', "b"),
        "None(NotCapable)"
    );
}

#[test]
fn a_tunnel_ends_beyond_a_next_router_that_cannot_unwrap_it() {
    assert_eq!(network("a-x x-c c-d:5 d-a").backup('a', "c"), "tunnel adc");
}

#[test]
fn a_parallel_link_is_an_alternate() {
    assert_eq!(network("a-b a-b:9").backup('a', "b"), "alternate b");
    assert_eq!(network("a-b a-b").backup('a', "b"), "EqualCost");
}

#[test]
fn a_link_at_maximum_cost_starts_no_alternate() {
    assert_eq!(
        network("a-b a-c! c-b a-d:5 d-b").backup('a', "b"),
        "alternate d"
    );
}

#[test]
fn mnp_misses_an_alternate_that_is_two_links_from_its_branch() {
    let links = "a-b b-c c-d a-e:2 e-b:2";
    assert_eq!(
        network(links).with(Alternates::Mnp, false).backup('a', "b"),
        "alternate e"
    );
    assert_eq!(
        network(links).with(Alternates::Mnp, false).backup('a', "d"),
        "None(RepairsOff)"
    );
    assert_eq!(network(links).backup('a', "d"), "alternate e");
}

#[test]
fn equal_cost_hops_by_one_port_do_not_protect_each_other() {
    let net = network("a-L b-L c-L b-d c-d a-e:5 e-d");
    assert_eq!(net.route('a', "d").primary.len(), 2);
    assert_eq!(net.backup('a', "d"), "alternate e");
}

#[test]
fn a_backup_avoids_the_segment_or_says_that_it_cannot() {
    let shared = "a-L b-L c-L a-c";
    assert_eq!(
        network(&format!("{shared} c-b:9")).backup('a', "b"),
        "tunnel acb"
    );
    assert_eq!(network(shared).backup('a', "b"), "alternate c");
    assert!(!network(shared).route('a', "b").covers().segment);
}

#[test]
fn a_router_with_one_port_still_goes_round_its_neighbours_port() {
    let net = network("a-L b-L c-L c-b:3");
    assert_eq!(net.backup('a', "b"), "tunnel acb");
    assert!(!net.route('a', "b").covers().link);
}

#[test]
fn node_protection_tunnels_to_the_router_after_next() {
    let net = network("a-b b-c c-d a-e e-b e-c:9").protecting_nodes();
    assert_eq!(net.backup('a', "d"), "tunnel aec");
    assert_eq!(net.backup('a', "b"), "alternate e");
    assert!(!net.route('a', "b").covers().router);
}

#[test]
fn equal_cost_links_to_one_router_are_no_protection_against_it() {
    let links = "a-b a-b b-c a-d:5 d-c";
    assert_eq!(network(links).backup('a', "c"), "EqualCost");
    assert_eq!(
        network(links).protecting_nodes().backup('a', "c"),
        "alternate d"
    );
}

#[test]
fn a_prefix_outlives_its_nearest_announcer() {
    assert_eq!(
        network("a-b a-c c-d d-e e-f")
            .protecting_nodes()
            .backup('a', "bf"),
        "tunnel acdef"
    );
}

#[test]
fn a_tunnel_passes_every_link_of_the_risk_group() {
    let net = network("a-b#7 b-c#7 c-d a-e e-b e-d:9");
    assert_eq!(net.backup('a', "d"), "tunnel aedc");
    assert!(net.route('a', "d").covers().risk_groups);
}

#[test]
fn a_risk_group_that_cannot_be_avoided_is_reported() {
    let net = network("a-b#7 a-c#7 c-b");
    assert_eq!(net.backup('a', "b"), "alternate c");
    assert!(!net.route('a', "b").covers().risk_groups);
}

#[test]
fn ranks_fall_away_from_a_failure_and_rise_away_from_a_new_link() {
    let net = network("a-b b-c c-d d-e e-f f-g g-a");
    let ranks = |rank: fn(&Graph, LinkId, NodeId) -> u32| -> Vec<u32> {
        net.graph
            .routers()
            .map(|router| rank(&net.graph, LinkId::new(0), router))
            .collect()
    };
    assert_eq!(ranks(rank_when_worse), [2, 2, 1, 0, 0, 0, 1]);
    assert_eq!(ranks(rank_when_better), [0, 0, 1, 2, 0, 2, 1]);
}

#[test]
fn a_link_of_no_cost_counts_as_one() {
    assert_eq!(network("a-b:0 b-c:0").route('a', "c").cost, Cost::new(2));
}

#[test]
fn more_nodes_than_sixteen_bits_can_number() {
    let mut graph = GraphBuilder::new();
    let routers: Vec<_> = (0..70_000).map(|_| graph.add_router(true)).collect();
    let [.., a, b, c] = routers[..] else {
        unreachable!()
    };
    for (from, to) in [(a, b), (b, c), (c, a)] {
        graph.add_link(from, to, Cost::new(1), Cost::new(1));
    }
    let view = Viewpoint::new(Arc::new(graph.build()), a, Policy::default());
    let backup = view.route(&[Origin::at(b)]).unwrap().backup;
    assert!(matches!(backup, Backup::Alternate(hop) if hop.router == c));
}

#[test]
fn no_tunnel_ends_at_an_announcer_that_would_pass_the_packet_on() {
    let net = network("a-x a-b b-x").with(Alternates::Off, true);
    let backup = |cost| {
        let origins = [
            Origin::at(net.node('x')),
            Origin {
                node: net.node('b'),
                cost: Cost::new(cost),
            },
        ];
        net.view('a').route(&origins).unwrap().backup
    };
    assert!(matches!(backup(1), Backup::Tunnel(repair) if repair.end == net.node('b')));
    assert!(matches!(backup(2), Backup::None(_)));
}
