//! The link-state database, and an area as a graph.
//!
//! The database compares, stores and ages LSAs, and never sends anything. [`AreaGraph`] is where
//! addresses and router IDs become the plain nodes and links that `sidestep-spf` works on.

mod area;
mod database;
mod recency;

pub use area::{AreaGraph, AreaRouter, LinkChange, Origins};
pub use database::{Database, Entry, Scope};
pub use recency::compare;
