//! Networks of routers in namespaces, with faults and probes.
//!
//! A [`Blueprint`] describes a network, and a [`Lab`] is that network running on the real kernel.
//! Everything in it belongs to one supervising process, so nothing can outlive that process.
//!
//! ```no_run
//! use sidestep_lab::{Blueprint, Lab};
//!
//! let ring = sidestep_topology::read("examples/ring.txt", &Default::default())?;
//! let lab = Lab::start(Blueprint::from_topology(&ring)?, "target/debug/sidestep")?;
//! lab.converge()?;
//! lab.cut(&lab.blueprint().between(0, 1)?)?;
//! assert!(lab.lost_pairs()?.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod addressing;
mod bfd;
mod blueprint;
pub mod compare;
mod convergence;
mod error;
mod export;
mod fault;
mod lab;
mod netlink;
mod prediction;
mod probe;
mod sandbox;
mod software;
mod throughput;
mod trial;
mod wait;
mod wiring;

pub use bfd::{Bfd, BfdWatch};
pub use blueprint::{Blueprint, Network, Node, Port, Segment};
pub use error::{Error, Result};
pub use export::{Assignment, Export};
pub use fault::Fault;
pub use lab::Lab;
pub use nix::sys::signal::Signal;
pub use prediction::{BackupKind, Crossing, Prediction};
pub use probe::{Flow, Loss, Stream, Tally};
pub use sandbox::{Job, supervise};
pub use software::{Peers, Software};
pub use throughput::{Cabling, Throughput};
pub use trial::Drill;
pub use wait::wait_for;
