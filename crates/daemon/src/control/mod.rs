//! The control socket: one line of JSON in, one out.

mod client;
mod server;

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use client::Client;
pub(crate) use server::ControlSocket;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Request {
    Status,
    Neighbors,
    Interfaces,
    Database,
    Routes,
    Protection,
    Plan,
    Topology,
    Bfd,
    Events,
    Reload,
    RunId,
    Restart,
    /// Without an interface, the whole router.
    Drain {
        interface: Option<String>,
        drained: bool,
    },
}

/// The socket of this network namespace's daemon. It is named after the namespace, since
/// namespaces often share `/run`.
pub fn default_socket() -> PathBuf {
    let namespace = std::fs::metadata("/proc/thread-self/ns/net").map_or(0, |link| link.ino());
    format!("/run/sidestep/netns-{namespace}.sock").into()
}
