//! The configuration file, as checked values.

mod areas;
mod externals;
mod interfaces;
mod model;

pub use areas::{Area, AreaKind, Range, Translate};
pub use externals::{DefaultRoute, ExternalMetric, PrefixRule, Redistribute, Source};
pub use interfaces::{Authentication, Bfd, Interface, Network};
pub use model::{Config, Convergence, Kernel, Protection, Restart};
