//! Recovery paths and guaranteed paths.
//!
//! A router whose link fails sends the packet on along the shortest path that is left: its
//! *recovery path*. A path's *worst case* is the longest that a packet can travel when any one of
//! its links fails, and a *guaranteed path* has the least worst case. A link fails together with
//! all links that share a risk group with it.
//!
//! ```
//! use sidestep_plan::Workers;
//! use sidestep_plan::paths::{Finder, Method};
//! use sidestep_spf::{Cost, GraphBuilder};
//!
//! let mut triangle = GraphBuilder::new();
//! let [a, b, c] = [(); 3].map(|()| triangle.add_router(true));
//! for (from, to) in [(a, b), (b, c), (c, a)] {
//!     triangle.add_link(from, to, Cost::new(1), Cost::new(1));
//! }
//! let graph = triangle.build();
//!
//! let finder = Finder::new(&graph, Method::Tree, Workers::default())?;
//! let to_b = finder.towards(b);
//! assert_eq!(to_b.recovery(a).map(|path| path.nodes), Some(vec![a, c, b]));
//! assert_eq!(to_b.guarantee(a).map(|guarantee| guarantee.worst_case), Some(2));
//! # Ok::<(), sidestep_plan::paths::Inapplicable>(())
//! ```

mod answer;
mod crossings;
mod destination;
mod distributed;
mod finder;
mod general;
mod guaranteed;
mod index;
mod path;
pub(crate) mod search;
mod summary;
pub(crate) mod tree;

pub use answer::{Answer, Scope};
pub use destination::Destination;
pub use distributed::Rounds;
pub use finder::{Finder, Inapplicable, Method};
pub use guaranteed::Guarantee;
pub use index::IndexReport;
pub use path::Path;
pub use summary::{Lengths, Summary};

/// The length of a path that does not exist.
pub(crate) const NO_PATH: u64 = u64::MAX;

fn finite(length: u64) -> Option<u64> {
    (length != NO_PATH).then_some(length)
}
