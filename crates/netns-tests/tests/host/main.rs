//! A router that shares its machine: with a firewall, a network manager, containers and limits.

mod addresses;
mod carrier;
mod firewall;
mod neighbours;
mod repairs;
mod scene;
mod service;
mod settings;
