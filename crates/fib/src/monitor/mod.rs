//! What the kernel and other programs do, as events.

pub(crate) mod links;
pub(crate) mod routes;
