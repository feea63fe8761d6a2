//! The crate against brute force, against simulated forwarding, and on small named networks.

#![cfg(test)]

mod brute;
mod loss;
mod notvia;
mod random;
mod ranks;
mod reference;
mod rocketfuel;
mod routes;
mod scenarios;
mod survival;
