//! Small networks whose answers are known.

use sidestep_plan::Workers;
use sidestep_plan::paths::{Finder, Method, Scope, Summary};
use sidestep_plan::restore::{self, Communities, Comparison, Detection, Restorer};
use sidestep_spf::{Graph, NodeId};
use sidestep_topology::{Options, Topology, parse};

pub(crate) struct Example {
    topology: Topology,
    pub(crate) graph: Graph,
}

impl Example {
    /// Reads links such as `a b 1, b c 2`.
    pub(crate) fn new(links: &str) -> Self {
        let text = links.replace(", ", "\n");
        Self::of(parse(text.as_bytes(), "example", &Options::default()).expect("it is valid"))
    }

    pub(crate) fn of(topology: Topology) -> Self {
        let graph = topology.graph();
        Self { topology, graph }
    }

    pub(crate) fn node(&self, name: &str) -> NodeId {
        NodeId::new(self.topology.find(name).expect("it is there"))
    }

    fn names(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        let name = |node: NodeId| self.topology.routers[node.index()].name.as_str();
        Vec::from_iter(nodes.into_iter().map(name)).join(" ")
    }

    fn finder(&self, method: Method) -> Finder<'_> {
        Finder::new(&self.graph, method, Workers::default()).expect("it applies")
    }

    fn guaranteed(&self, method: Method) -> Option<(u64, String)> {
        let pair = [(self.node("s"), self.node("t"))];
        let mut answers = (self.finder(method)).answer(&pair, Scope::Guarantee, Workers::default());
        let (worst_case, path) = answers.pop()??.guaranteed?;
        Some((worst_case, self.names(path.nodes)))
    }

    /// The path from s to t once its link number `position` fails, and the routers changed.
    fn restored(&self, position: usize, method: restore::Method) -> [String; 3] {
        let mut restorer = Restorer::new(&self.graph);
        let old = restorer.shortest(self.node("s"), self.node("t"));
        let old = old.expect("they are connected");
        let new = restorer.restore(&old, old.links[position], method);
        let new = new.expect("there is a way round");
        [
            self.names(new.path.nodes),
            self.names(new.removed.iter().map(|entry| entry.router)),
            self.names(new.added.iter().map(|entry| entry.router)),
        ]
    }
}

#[test]
fn guaranteed_paths_do_not_compose_as_qius_second_theorem_says() {
    let net = Example::new("s m 1, m t 1, s a 1, a t 2, m b 1, b t 1");
    for method in [
        Method::Tree,
        Method::Index,
        Method::Distributed,
        Method::Naive,
    ] {
        assert_eq!(net.guaranteed(method), Some((3, "s m t".into())));
    }
}

#[test]
fn a_longer_path_can_promise_more() {
    let net = Example::new("s a 2, a t 1, s b 2, b t 2, b t 2");
    assert_eq!(net.guaranteed(Method::Tree), Some((4, "s b t".into())));

    let mut summary = Summary::default();
    summary.add(
        net.node("s"),
        &net.finder(Method::Tree).towards(net.node("t")),
    );
    assert_eq!((summary.comparable, summary.improved), (1, 1));
    assert_eq!(
        (summary.shortest_normal.sum, summary.shortest_worst.sum),
        (3, 8)
    );
    assert_eq!(
        (summary.guaranteed_normal.sum, summary.guaranteed_worst.sum),
        (4, 4)
    );
}

#[test]
fn nothing_is_promised_across_a_bridge() {
    let net = Example::new("s a 1, a b 1, b s 1, b t 1");
    assert_eq!(net.guaranteed(Method::Tree), None);
}

#[test]
fn news_travels_one_link_a_round() {
    let net = Example::new("t a 1, a b 1, b c 1, c s 1, s t 100");
    let finder = net.finder(Method::Distributed);
    assert_eq!(
        finder.towards(net.node("t")).recovery_cost(net.node("a")),
        Some(103)
    );
    let rounds = finder.rounds().expect("it is the distributed method");
    assert_eq!((rounds.distance, rounds.recovery), (5, 3));
}

const LADDER: &str = "s a 1, a b 1, b c 1, c t 1, b x 1, x c 1, b y 1, y t 2, s z 2, z t 9";

#[test]
fn each_method_replaces_its_own_stretch() {
    let net = Example::new(LADDER);
    assert_eq!(
        net.restored(2, restore::Method::Link),
        ["s a b x c t", "b c", "b x c"]
    );
    assert_eq!(
        net.restored(3, restore::Method::HalfPath),
        ["s a b y t", "b c t", "b y t"]
    );
    assert_eq!(
        net.restored(3, restore::Method::EndToEnd),
        ["s a b y t", "s a b c t", "s a b y t"]
    );
}

#[test]
fn a_detour_that_doubles_back_loses_its_loops() {
    // The way round from a to b is a s z t c b.
    let net = Example::new(LADDER);
    assert_eq!(
        net.restored(1, restore::Method::Link),
        ["s z t", "s a b c", "s z"]
    );
}

#[test]
fn the_comparison_on_a_triangle_is_known() {
    let graph = Example::new("a b 1, b c 1, c a 1, x y 1").graph;
    let communities = Communities::detect(&graph, Detection::GirvanNewman, Workers::default());
    let comparison = Comparison::of(&graph, &communities, Workers::default());
    assert!(comparison.is_complete);
    assert_eq!(
        (
            comparison.overall.failures,
            comparison.overall.disconnecting
        ),
        (8, 2)
    );
    for outcome in comparison.overall.outcomes.expect("a triangle has detours") {
        assert_eq!((outcome.cost, outcome.operations), (2.0, 5.0));
        assert_eq!((outcome.saving, outcome.completion), (0.0, 1.0));
    }
}
