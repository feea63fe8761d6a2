//! Topology files to graphs and back.

mod error;
mod options;
mod topology;
mod unit;

use std::path::Path;

pub use error::Error;
pub use options::{CostChoice, Format, Options};
pub use topology::{Link, Router, Topology};
pub use unit::{CostUnit, FileCost};

/// Reads the topology in a file.
pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Topology, Error> {
    let name = path.as_ref().display().to_string();
    let bytes =
        std::fs::read(path).map_err(|cause| Error::new(cause.to_string()).in_file(&name))?;
    parse(&bytes, &name, options)
}

/// Reads a topology from memory. `name` stands for the file in messages.
pub fn parse(bytes: &[u8], name: &str, _options: &Options) -> Result<Topology, Error> {
    edge_list(&String::from_utf8_lossy(bytes)).map_err(|error| error.in_file(name))
}

fn edge_list(text: &str) -> error::Result<Topology> {
    let mut net = Topology::default();
    for (line, text) in (1..).zip(text.lines()) {
        let (from, to, cost) = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [] => continue,
            [first, ..] if first.starts_with('#') => continue,
            [from, to] if from != to => (from, to, Some(1)),
            [from, to, cost] if from != to => {
                (from, to, cost.parse().ok().filter(|&cost| cost > 0))
            }
            _ => return Err(Error::at(line, "expected `from to [cost]`")),
        };
        let cost = cost.ok_or_else(|| Error::at(line, "the cost must be a positive integer"))?;
        let [a, b] = [from, to].map(|name| {
            net.find(name).unwrap_or_else(|_| {
                net.routers.push(Router::new(name));
                net.routers.len() - 1
            })
        });
        match net.links.iter_mut().find(|link| (link.a, link.b) == (b, a)) {
            Some(link) => link.reverse_cost = cost,
            None => net.links.push(Link::new(a, b, cost)),
        }
    }
    Ok(net)
}
