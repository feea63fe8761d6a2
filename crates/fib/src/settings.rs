//! Where our routes go and how they are marked.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

/// Where our routes go and how they are marked. Start from [`Settings::default`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    /// The kernel routing table; `main` (254) by default.
    pub table: u32,
    /// Marks routes and nexthops as ours, so no other program on the router may use it.
    pub protocol: u8,
    /// The metric of every route. The default, 21, yields to zebra (20) and beats BIRD (32).
    pub metric: u32,
    /// Whether to make the repair tunnel and its guard.
    pub tunnel: bool,
    /// The prefix that all not-via addresses come from.
    pub repair_pool: Ipv4Net,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            table: libc::RT_TABLE_MAIN.into(),
            protocol: 201,
            metric: 21,
            tunnel: true,
            repair_pool: Ipv4Net::new_assert(Ipv4Addr::new(240, 0, 0, 0), 8),
        }
    }
}
