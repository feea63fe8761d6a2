//! Networks in which a small mistake loops packets or loses routes, beside FRR and BIRD.

mod authentication;
mod defaults;
mod drain;
mod forwarding_addresses;
mod next_hops;
mod scene;
mod trace;
mod upgrade;
mod virtual_links;
mod withdrawals;
