//! Whole-network questions: how available a network is, and which links to repair.
//!
//! Links fail independently while every router keeps the table that `sidestep-spf` gave it.
//! *Availability* is the share of traffic that is then delivered, averaged over all ordered pairs
//! of routers that are connected when nothing has failed.
//!
//! ```
//! use sidestep_plan::{Network, choose_repairs};
//! use sidestep_spf::{Cost, GraphBuilder, Policy};
//!
//! let mut ring = GraphBuilder::new();
//! let [a, b, c, d, e] = [(); 5].map(|()| ring.add_router(true));
//! for (from, to) in [(a, b), (b, c), (c, d), (d, e), (e, a)] {
//!     ring.add_link(from, to, Cost::new(1), Cost::new(1));
//! }
//! let network = Network::uniform(ring.build(), Policy::default(), 0.01);
//!
//! let plan = choose_repairs(&network, Some(0.995));
//! assert!(plan.availability.met);
//! assert!(plan.repaired.len() < plan.key_links.len());
//! ```

mod availability;
pub mod paths;
pub mod restore;
mod workers;

pub use availability::{
    Availability, Coverage, Exposure, KeyLink, Network, Plan, Planner, Prediction, Reason,
    RepairedLink, Survival, choose_repairs,
};
pub use workers::{Progress, Workers};
