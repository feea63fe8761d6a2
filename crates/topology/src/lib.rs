//! Topology files to graphs and back.
//!
//! ```
//! use sidestep_topology::{Options, parse};
//!
//! let net = parse(b"a b 1\nb c 2.5\n", "example.txt", &Options::default())?;
//! assert_eq!(net.find("c")?, 2);
//! assert_eq!(net.links[1].cost, 5);
//! assert_eq!(net.cost_unit.in_file_units(5).to_string(), "2.5");
//! # Ok::<(), sidestep_topology::Error>(())
//! ```
//!
//! A file passes through three steps. `text` decodes it. A reader in `formats` turns its syntax
//! into a `Draft` of nodes and edges whose attributes are still text. `routers`, `links` and
//! `costs` then give those their meaning, in the same way for every format.

mod costs;
mod draft;
mod error;
mod formats;
mod limits;
mod links;
mod names;
mod number;
mod options;
mod risks;
mod routers;
mod scale;
mod text;
mod topology;
mod unit;
mod write;

use std::{fs::File, io::Read, path::Path};

pub use error::Error;
pub use options::{CostChoice, Format, Options};
pub use topology::{Link, Router, Topology};
pub use unit::{CostUnit, FileCost};

/// Reads the topology in a file.
pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Topology, Error> {
    let name = path.as_ref().display().to_string();
    let file = File::open(path).map_err(|cause| unreadable(&cause, &name))?;
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    limits::check_size(length).map_err(|error| error.in_file(&name))?;
    read_from(file, &name, options)
}

/// Reads a topology from a stream, such as standard input. `name` stands for it in messages.
pub fn read_from(source: impl Read, name: &str, options: &Options) -> Result<Topology, Error> {
    let mut bytes = Vec::new();
    source
        .take(limits::BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| unreadable(&cause, name))?;
    parse(&bytes, name, options)
}

/// Reads a topology from memory. `name` stands for the file in messages.
pub fn parse(bytes: &[u8], name: &str, options: &Options) -> Result<Topology, Error> {
    interpret(bytes, name, options).map_err(|error| error.in_file(name))
}

fn interpret(bytes: &[u8], name: &str, options: &Options) -> error::Result<Topology> {
    limits::check_size(bytes.len() as u64)?;
    let mut notes = Vec::new();
    let text = text::decode(bytes, &mut notes)?;
    let format = options
        .format
        .unwrap_or_else(|| formats::detect(&text, name));
    let mut draft = formats::read(format, &text)?;
    notes.append(&mut draft.notes);

    let (routers, ends) = routers::resolve(&draft, &mut notes)?;
    let pairs = links::pair(&draft, &ends, &routers, &mut notes)?;
    let mut links: Vec<_> = pairs
        .iter()
        .map(|pair| Link::new(pair.a, pair.b, 1))
        .collect();
    risks::assign(&draft, &pairs, &mut links, &mut notes)?;
    let mut topology = Topology {
        routers,
        links,
        notes,
        ..Topology::default()
    };
    costs::assign(&draft, &pairs, &options.cost, &mut topology)?;
    Ok(topology)
}

fn unreadable(cause: &std::io::Error, name: &str) -> Error {
    Error::new(format!("cannot be read: {cause}")).in_file(name)
}
