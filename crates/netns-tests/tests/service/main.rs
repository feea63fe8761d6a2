//! The daemon as something left running: what it reports, and what it withstands.

mod limits;
mod monitoring;
mod robustness;
mod soak;
