//! The crate against the real kernel, in network namespaces, with `ip` as the independent witness.
#![allow(clippy::unwrap_used)]

mod busy_host;
mod carrier;
mod faults;
mod monitors;
mod namespace;
mod preflight;
mod table;
mod traffic;
mod triangle;
mod tripwire;
