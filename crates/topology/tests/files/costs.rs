//! The choice of cost, and its scaling.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_topology::Topology;

use crate::{assert_noted, assert_refused, links, network, with_cost};

fn costs(net: &Topology) -> Vec<u32> {
    net.links.iter().map(|link| link.cost).collect()
}

#[test]
fn fractions_keep_their_ties_and_whole_numbers_their_values() {
    assert_eq!(costs(&network("a b 0.1\nb c 0.2\na c 0.3")), [1, 2, 3]);
    assert_eq!(costs(&network("a b 1\nb c 22.5")), [2, 45]);
    assert_eq!(costs(&network("a b 10\nb c 20.0")), [10, 20]);
    assert_eq!(costs(&network("a b 1e10\nb c 3e10")), [1, 3]);
    assert_eq!(costs(&network("a b 1e-12\nb c 2.5e-12")), [2, 5]);
}

#[test]
fn scaled_costs_print_as_the_file_had_them() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..500 {
        let [x, y] = [(); 2].map(|()| {
            f64::from(random.random_range(1..100_000)) / 10f64.powi(random.random_range(0..5))
        });
        assert_eq!(
            links(&network(format!("a,b,{x}\nb,c,{y}"))),
            format!("a-b:{x} b-c:{y}")
        );
    }
    let unit = network("a b 0.1").cost_unit;
    assert_eq!(
        serde_json::to_string(&[3, 20].map(|cost| unit.in_file_units(cost))).unwrap(),
        "[0.3,2]"
    );
}

#[test]
fn more_digits_than_fit_are_rounded_aloud() {
    let net = network("a b 0.1\nb c 0.2\na c 0.30000000000000004");
    assert_eq!(links(&net), "a-b:0.1 b-c:0.2 a-c:0.3");
    assert_noted(&net, "rounded");
    assert_refused("a b 1e12\nb c 1e-9", "net:2: this cost is too small");
}

#[test]
fn costs_fit_ospf_with_the_same_ties_or_not_at_all() {
    let net = network("a b 100000\nb c 250000").with_ospf_costs().unwrap();
    assert_eq!(
        (costs(&net), links(&net)),
        (vec![2, 5], "a-b:100000 b-c:250000".into())
    );
    assert_eq!(
        costs(&network("a b 10\nb c 65535").with_ospf_costs().unwrap()),
        [10, 65535]
    );
    let error = network("a b 0.01\nb c 700")
        .with_ospf_costs()
        .unwrap_err()
        .to_string();
    assert!(error.contains("up to 700 in steps of 0.01"), "{error}");
}

#[test]
fn any_attribute_can_be_the_cost() {
    let text = "from,to,metric,Delay,bandwidth,km\na,b,5,0.5,10G,120\nb,c,6,2,2500 Mbit/s,80";
    for (choice, source, expected) in [
        ("auto", "metric", "a-b:5 b-c:6"),
        ("hops", "hops", "a-b:1 b-c:1"),
        ("delay", "Delay", "a-b:0.5 b-c:2"),
        ("bandwidth", "bandwidth", "a-b:100 b-c:400"),
        ("distance", "distance", "a-b:120 b-c:80"),
    ] {
        let net = with_cost(text, choice).unwrap();
        assert_eq!((&*net.cost_source, &*links(&net)), (source, expected));
    }
    let error = with_cost(text, "jitter").unwrap_err().to_string();
    assert!(
        error.contains(r#"no link has "jitter"; give --cost hops, or one of "metric""#),
        "{error}"
    );
}

#[test]
fn distance_comes_from_coordinates() {
    let graph = |x, y| {
        let nodes = format!("node [ id a {x} 0 {y} 0 ] node [ id b {x} 90 {y} 0 ] node [ id c ]");
        with_cost(
            format!("graph [ {nodes} edge [ source a target b ] edge [ source b target c ] ]"),
            "distance",
        )
        .unwrap()
    };
    // A quarter of the way round a sphere of 6371 km.
    assert_eq!(links(&graph("lon", "lat")), "a-b:10008 b-c:10008");
    assert_eq!(links(&graph("x", "y")), "a-b:90 b-c:90");
    assert_noted(&graph("x", "y"), "median");
}
