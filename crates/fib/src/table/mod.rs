//! The forwarding table, as wanted and as installed. `routes` point at `groups`, which are made
//! of the kernel objects that `nexthops` keeps track of.

mod groups;
mod nexthops;
mod pool;
mod rosters;
mod routes;
mod watch;
mod weights;

pub(crate) use groups::Groups;
pub(crate) use nexthops::{Nexthops, own_ids};
pub(crate) use routes::Routes;
pub(crate) use watch::Watch;
