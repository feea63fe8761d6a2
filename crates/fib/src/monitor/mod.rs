//! What the kernel and other programs do, as events.

pub(crate) mod carrier;
pub(crate) mod links;
pub(crate) mod routes;
pub(crate) mod tripwire;
