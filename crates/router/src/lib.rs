//! OSPFv2 as state machines, with no I/O and no clock.
//!
//! Events and the time go into a [`Router`]; packets, changes to the forwarding table and the next
//! deadline come out. The daemon and the simulator drive the very same code.

mod addresses;
mod bfd;
mod drain;
mod flooding;
mod forwarding;
mod helper;
mod interface;
mod limits;
mod links;
mod origin;
mod receive;
mod reload;
mod repairs;
pub mod report;
mod restart;
mod router;
mod routing;
mod sequences;
mod system;
mod time;
mod virtual_links;

pub use bfd::Bfd;
pub use drain::{DrainTarget, UnknownInterface};
pub use repairs::{FinishedPlan, PlanJob};
pub use router::Router;
pub use system::{
    Address, Cause, Change, Datagram, Endpoint, Failure, ForeignRoute, Group, GroupId, Link,
    LinkTraits, NextHop, Start, Transmit, WatchedNeighbor,
};
