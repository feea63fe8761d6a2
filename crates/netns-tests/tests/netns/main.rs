//! The built binary on the real kernel, beside FRR and BIRD. `scripts/test` gets what they need.

mod commands;
mod failover;
mod interop;
mod lifecycle;
