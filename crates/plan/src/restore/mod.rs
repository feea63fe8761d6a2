//! Restoring a path after a link fails, with few changes to forwarding entries.
//!
//! These are the four methods of Malik, de Fréin and Aziz, "Rapid Restoration Techniques for
//! Software-Defined Networks". Each replaces a stretch of the path by the shortest way round.
//!
//! ```
//! use sidestep_plan::restore::{Method, Restorer};
//! use sidestep_spf::{Cost, GraphBuilder};
//!
//! let mut triangle = GraphBuilder::new();
//! let [a, b, c] = [(); 3].map(|()| triangle.add_router(true));
//! for (from, to) in [(a, b), (b, c), (c, a)] {
//!     triangle.add_link(from, to, Cost::new(1), Cost::new(1));
//! }
//! let graph = triangle.build();
//!
//! let mut restorer = Restorer::new(&graph);
//! let path = restorer.shortest(a, b).expect("a triangle is connected");
//! let restored = restorer.restore(&path, path.links[0], Method::Link)?;
//! assert_eq!(restored.path.nodes, [a, c, b]);
//! assert_eq!(restored.operations(), 5);
//! # Ok::<(), sidestep_plan::restore::Unrestored>(())
//! ```

mod communities;
mod comparison;
mod girvan_newman;
mod louvain;
mod restorer;
mod sample;
mod splice;

pub use communities::{Communities, Detection};
pub use comparison::{Comparison, Outcome, Row};
pub use restorer::{Fallback, Method, Restorer, Unrestored};
pub use splice::{Entry, Restoration};
