//! Many real routers on a virtual clock, checked against brute force.
//!
//! The routers are the daemon's own; the wires, the clock and the kernel are modelled. Everything
//! follows from one seed. This crate exists for tests, so misuse panics.
//!
//! ```
//! use sidestep_sim::{Layout, Sim};
//!
//! let mut sim = Sim::settled(Layout::parse("a-b b-c c-d d-e e-a"));
//! assert_eq!(sim.backup("a", "b"), "tunnel a e d c b");
//! sim.cut(sim.wire("a", "b"));
//! assert_eq!(sim.path("a", "b"), "a e d c b");
//! ```

mod backups;
mod campaign;
mod checks;
mod engine;
mod faults;
mod forwarding;
mod kernel;
mod layout;
mod oracle;
mod questions;

pub use campaign::{campaign, campaign_over_areas};
pub use engine::{Sent, Sim, Weather};
pub use faults::Damage;
pub use forwarding::Fate;
pub use layout::{Addressing, Layout, Secondary, Wire};
