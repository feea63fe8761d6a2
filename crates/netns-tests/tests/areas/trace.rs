//! The way that the kernels would send a packet, and waiting until such a thing has settled.

use serde_json::Value;
use sidestep_lab::{Error, Lab, Result, Software, wait_for};
use sidestep_netns_tests::observe::{outlast_the_dead_interval, with_logs};
use sidestep_netns_tests::same;

/// The nodes that a packet passes, as in `a b c`. Unless the last has the address, there follows
/// `(outside)` if the packet leaves the lab's links, `(no route)` or `(loop)`.
fn trace(lab: &Lab, from: usize, address: &str) -> Result<String> {
    let mut visited = vec![from];
    let end = loop {
        let node = visited[visited.len() - 1];
        let answer = lab.output(node, &["ip", "-json", "route", "get", address])?;
        if !answer.status.success() {
            break Some("(no route)");
        }
        let routes: Value = serde_json::from_slice(&answer.stdout).map_err(Error::new)?;
        if routes[0]["type"] == "local" {
            break None;
        }
        match owner(lab, routes[0]["gateway"].as_str().unwrap_or(address)) {
            None if routes[0]["dev"] == "outside" => break Some("(outside)"),
            None => return Err(Error::new(format!("no node is the next hop of {routes}"))),
            Some(next) if visited.contains(&next) => break Some("(loop)"),
            Some(next) => visited.push(next),
        }
    };
    let names = (visited.iter()).map(|&node| lab.blueprint().nodes[node].name.as_str());
    Ok(Vec::from_iter(names.chain(end)).join(" "))
}

fn owner(lab: &Lab, address: &str) -> Option<usize> {
    let blueprint = lab.blueprint();
    (0..blueprint.nodes.len()).find(|&node| {
        let mut ports = blueprint.ports_of(node);
        ports.any(|(segment, _)| blueprint.port_address(node, segment).to_string() == address)
    })
}

/// An error unless a packet to the address takes this path, from the node that it names first.
pub(crate) fn has_path(lab: &Lab, address: &str, path: &str) -> Result<()> {
    let from = lab
        .blueprint()
        .find(path.split(' ').next().unwrap_or(path))?;
    same((address, &*trace(lab, from, address)?), (address, path))
}

pub(crate) fn eventually(lab: &Lab, check: impl Fn() -> Result<()>) -> Result<()> {
    with_logs(lab, wait_for("the right state", check))
}

/// Waits for a state that lasts. A network may pass through the right one on its way to a wrong one.
pub(crate) fn at_rest(lab: &Lab, check: impl Fn() -> Result<()>) -> Result<()> {
    let holds = || check().and_then(|()| has_settled(lab));
    eventually(lab, || {
        holds()?;
        outlast_the_dead_interval(lab);
        holds()
    })
}

fn has_settled(lab: &Lab) -> Result<()> {
    let nodes = lab.blueprint().nodes.iter().enumerate();
    let mut ours = nodes.filter(|(_, node)| node.software == Some(Software::Sidestep));
    ours.try_for_each(
        |(index, node)| match lab.show(index, "status")?["settled"] {
            Value::Bool(true) => Ok(()),
            _ => Err(Error::new(format!("{} has not settled", node.name))),
        },
    )
}
