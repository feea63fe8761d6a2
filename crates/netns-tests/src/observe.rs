//! What the kernels and the daemons of a lab have to say.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use serde_json::Value;
use sidestep_lab::{Error, Lab, Result, Software, wait_for};
use socket2::{Domain, Protocol, Type};

use crate::setup::FRR_DAEMONS;
use crate::{same, shell};

/// By prefix, the next hops that carry traffic, such as `10.0.0.2 eth0, 10.0.1.2 eth1`.
pub type Routes = BTreeMap<String, String>;

/// The routes that the kernel prefers, without their standbys and without the repair pool.
pub fn primary_routes(lab: &Lab, node: usize) -> Result<Routes> {
    let listing = lab.run(node, &["ip", "-json", "-4", "route"])?;
    let listing: Vec<Value> = serde_json::from_str(&listing).map_err(Error::new)?;
    let mut routes = Routes::new();
    // The kernel lists the routes to a prefix in its order of preference.
    for route in &listing {
        let prefix = text(&route["dst"]);
        // BIRD alone repeats its own loopback address as a route.
        let is_own = route["dev"] == "lo" && route["type"].is_null();
        if !prefix.starts_with("240.") && !is_own {
            routes.entry(prefix).or_insert_with(|| next_hops(route));
        }
    }
    Ok(routes)
}

fn next_hops(route: &Value) -> String {
    if !route["type"].is_null() {
        return "discard".into();
    }
    let hops = route["nexthops"].as_array();
    let hops = hops.map_or(std::slice::from_ref(route), Vec::as_slice);
    let heaviest = hops.iter().map(|hop| hop["weight"].as_u64()).max();
    let primaries = hops
        .iter()
        .filter(|hop| Some(hop["weight"].as_u64()) == heaviest);
    let words = |hop: &Value| {
        let gateway = hop["gateway"].as_str().unwrap_or("direct");
        // While Sidestep rewrites a group, the kernel lists routes without their next hops.
        format!("{gateway} {}", hop["dev"].as_str().unwrap_or("unlisted"))
    };
    Vec::from_iter(BTreeSet::from_iter(primaries.map(words))).join(", ")
}

/// An error unless each prefix has these next hops. An empty text stands for no route.
pub fn has_routes(lab: &Lab, node: usize, wanted: &[(&str, &str)]) -> Result<()> {
    let (routes, name) = (
        primary_routes(lab, node)?,
        &lab.blueprint().nodes[node].name,
    );
    wanted.iter().try_for_each(|&(prefix, hops)| {
        let found = routes.get(prefix).map_or("", String::as_str);
        same((name, prefix, found), (name, prefix, hops))
    })
}

/// The list that `sidestep show TOPIC --json` gives under the name of its topic.
pub fn list(lab: &Lab, node: usize, topic: &str) -> Result<Vec<Value>> {
    let answer = lab.show(node, topic)?;
    Ok(answer[topic].as_array().expect("a list").clone())
}

/// The major and minor version of the lab's FRR or BIRD, which need not be running in the node.
pub fn version(lab: &Lab, node: usize, software: Software) -> Result<(u32, u32)> {
    let command = match software {
        Software::Frr => format!("{FRR_DAEMONS}/ospfd --version"),
        _ => "bird --version 2>&1".into(),
    };
    let answer = shell(lab, node, &command)?;
    let numbers = answer.split_whitespace().nth(2).unwrap_or_default();
    let mut numbers = numbers.split(['.', '-']).map(str::parse);
    match (numbers.next(), numbers.next()) {
        (Some(Ok(major)), Some(Ok(minor))) => Ok((major, minor)),
        _ => Err(Error::new(format!("no version in {answer:?}"))),
    }
}

/// A JSON string.
pub fn text(value: &Value) -> String {
    value.as_str().expect("a string").into()
}

const REPORT: &str = "grep -v ' EXT (' /run/router.log | tail -n 25
                      ip -o route
                      sidestep show neighbors || true";

/// Adds the end of each router's log to a failure.
pub fn with_logs<T>(lab: &Lab, outcome: Result<T>) -> Result<T> {
    outcome.inspect_err(|_| {
        for node in lab.blueprint().routers() {
            let router = &lab.blueprint().nodes[node];
            let log = shell(lab, node, REPORT);
            let software = router.software.map_or("", Software::name);
            eprintln!("{} ({software}):\n{}", router.name, log.unwrap_or_default());
        }
    })
}

/// An error unless this many of a Sidestep router's neighbours are Full.
pub fn has_adjacencies(lab: &Lab, node: usize, wanted: usize) -> Result<()> {
    let neighbours = list(lab, node, "neighbors")?.into_iter();
    let full = neighbours.filter(|neighbour| neighbour["state"] == "Full");
    same((node, full.count()), (node, wanted))
}

/// Waits until [`has_routes`] holds.
pub fn await_routes(lab: &Lab, node: usize, wanted: &[(&str, &str)]) -> Result<()> {
    with_logs(lab, wait_for("routes", || has_routes(lab, node, wanted)))
}

/// Waits until a Sidestep router has logged a phrase so many times.
pub fn await_log(lab: &Lab, node: usize, phrase: &str, times: usize) -> Result<()> {
    let logged = || same(lab.log(node)?.matches(phrase).count().min(times), times);
    with_logs(lab, wait_for(&format!("{phrase:?} in the log"), logged))
}

/// The instances of the other routers' router-LSAs. Each changes if its router loses an adjacency.
pub fn others_router_lsas(lab: &Lab, node: usize) -> Result<BTreeMap<String, String>> {
    let own = lab.blueprint().address(node).to_string();
    let database = lab.show(node, "database")?;
    let lsas = database["lsas"].as_array().expect("a list").iter();
    Ok(lsas
        .filter(|lsa| lsa["type"] == 1 && lsa["id"] != own.as_str())
        .map(|lsa| (text(&lsa["id"]), text(&lsa["sequence"])))
        .collect())
}

/// Lets every adjacency that is going to time out do so. Only time can show that none does.
pub fn outlast_the_dead_interval(lab: &Lab) {
    let seconds = lab.blueprint().dead_interval + lab.blueprint().hello_interval;
    std::thread::sleep(Duration::from_secs(seconds.into()));
}

/// Waits until a full-size packet gets from every node to every other.
pub fn await_delivery(lab: &Lab) -> Result<()> {
    with_logs(
        lab,
        wait_for("delivery", || same(lab.lost_pairs()?, [].into())),
    )
}

/// A UDP socket in a node, which never blocks.
pub fn udp_socket(lab: &Lab, node: usize, address: Ipv4Addr) -> Result<UdpSocket> {
    let socket = lab.socket(node, Domain::IPV4, Type::DGRAM, Protocol::UDP)?;
    socket
        .bind(&SocketAddr::from((address, 0)).into())
        .and_then(|()| socket.set_nonblocking(true))
        .map_err(Error::new)?;
    Ok(socket.into())
}
