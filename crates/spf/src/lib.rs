//! Shortest paths, alternates and not-via repairs: what one router should install.

mod cost;
mod graph;

pub use cost::Cost;
pub use graph::{Edge, Graph, GraphBuilder, LinkId, NodeId};
