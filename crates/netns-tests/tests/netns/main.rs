//! The built binary on the real kernel, beside FRR and BIRD. `scripts/test` gets what they need.

mod bfd;
mod commands;
mod compare;
mod export;
mod failover;
mod guard;
mod interop;
mod lifecycle;
mod ordering;
mod planning;
