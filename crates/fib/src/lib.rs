//! Keeps the Linux kernel's forwarding table equal to a wanted one, with a standby behind each
//! next hop, and reports what happens to links, addresses and other programs' routes.
//!
//! [`Fib`] writes, the monitors read, and [`preflight`] says whether a machine is fit for either.
//! All of them are synchronous and act on the network namespace of the thread that opened them.
//! `docs/kernel.md` describes the result as an operator sees it.

mod error;
mod fib;
mod fitness;
mod group;
mod kernel;
mod monitor;
mod netlink;
mod preflight;
mod settings;
mod sysctl;
mod table;
mod tunnel;

pub use error::Error;
pub use fib::Fib;
pub use fitness::Problem;
pub use group::{Group, GroupId, NextHop};
pub use kernel::address::{Address, AddressScope};
pub use kernel::ethtool::link_speed;
#[cfg(any(test, feature = "fuzzing"))]
pub use kernel::fuzz::parse_replies;
pub use monitor::carrier::{CarrierGauge, Lifeline};
pub use monitor::links::{Link, LinkDetails, LinkEvent, LinkMonitor};
pub use monitor::routes::{KernelRoute, RouteEvent, RouteMonitor, RouteSource};
pub use monitor::tripwire::Tripwire;
pub use preflight::{check_kernel, preflight};
pub use settings::Settings;
pub use tunnel::{TUNNEL_DEVICE, TUNNEL_PORT};
