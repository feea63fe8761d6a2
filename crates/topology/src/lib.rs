//! Topology files to graphs and back.
