//! The configuration file, as checked values.

mod areas;
mod error;
mod externals;
pub mod frr;
mod interfaces;
mod model;
mod read;
mod text;
mod virtual_links;

pub use areas::{Area, AreaKind, Range, Translate};
pub use error::Error;
pub use externals::{DefaultRoute, ExternalMetric, PrefixRule, Redistribute, Source};
pub use interfaces::{Authentication, Bfd, Interface, Network};
pub use model::{Config, Convergence, Kernel, Protection, Restart};
pub use virtual_links::VirtualLink;
