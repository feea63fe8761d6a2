//! Shortest paths, alternates and not-via repairs: what one router should install.
//!
//! Build a [`Graph`], take one router's [`Viewpoint`] of it, and ask for a [`Route`] to each
//! destination. The daemon, the planner and the simulator all ask here, so they agree.
//!
//! ```
//! use std::sync::Arc;
//! use sidestep_spf::{Backup, Cost, GraphBuilder, Origin, Policy, Viewpoint};
//!
//! let mut ring = GraphBuilder::new();
//! let [a, b, c, d, e] = [(); 5].map(|()| ring.add_router(true));
//! for (from, to) in [(a, b), (b, c), (c, d), (d, e), (e, a)] {
//!     ring.add_link(from, to, Cost::new(1), Cost::new(1));
//! }
//! let view = Viewpoint::new(Arc::new(ring.build()), a, Policy::default());
//!
//! let route = view.route(&[Origin::at(b)]).expect("a ring is connected");
//! let Backup::Tunnel(repair) = route.backup else { panic!("e would send the packet back") };
//! assert_eq!(view.repair_path(&repair), Some(vec![a, e, d, c, b]));
//! ```

mod backup;
mod cost;
mod destination;
mod exit;
mod gains;
mod graph;
mod loss;
mod notvia;
mod policy;
mod rank;
mod risk;
mod route;
mod survey;
mod tree;
mod viewpoint;

pub use cost::Cost;
pub use gains::Search;
pub use graph::{Edge, Graph, GraphBuilder, LinkId, NodeId};
pub use loss::Loss;
pub use policy::{Alternates, Policy, Protect};
pub use rank::{rank_when_better, rank_when_worse};
pub use risk::{Repair, Risk};
pub use route::{Backup, Covers, Hop, Origin, Route, Unprotected};
pub use tree::Tree;
pub use viewpoint::Viewpoint;
