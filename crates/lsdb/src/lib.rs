//! The link-state database, and an area as a graph.
