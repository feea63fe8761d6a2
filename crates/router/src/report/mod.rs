//! What the router can be asked about itself. These types are the JSON of `sidestep show`, and are
//! kept apart from the router's own so that those may change.

mod adjacencies;
mod bfd;
mod database;
mod detour;
mod plan;
mod routes;
mod status;
mod topology;

pub use adjacencies::{Interface, InterfaceState, Interfaces, Neighbor, NeighborState, Neighbors};
pub use bfd::{BfdSession, BfdSessions};
pub use database::{Database, StoredLsa};
pub use plan::{AreaPlan, Availability, Plan};
pub use routes::{BackupKind, Destination, Hop, Protection, Route, RouteKind, Routes};
pub use status::Status;
pub use topology::{AreaTopology, Topology, TopologyLink, TopologyNode};

/// Defines an enum whose variants have one spelling, in JSON and in text alike.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* #[serde(rename = $text)] $variant,)*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $text,)*
                })
            }
        }
    };
}
use named;
