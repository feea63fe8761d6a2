//! The settings of a virtual link (RFC 2328 15 and C.4).

use std::time::Duration;

use sidestep_wire::{AreaId, RouterId};

use crate::{Authentication, Interface};

/// A link of the backbone to another border router, through an area that both are in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VirtualLink {
    /// The transit area: a normal one, and not the backbone.
    pub area: AreaId,
    /// The router at the other end.
    pub neighbor: RouterId,
    /// Whole seconds, from 1 to 65535.
    pub hello_interval: Duration,
    /// Whole seconds, longer than the hello interval.
    pub dead_interval: Duration,
    /// How long to wait for an acknowledgement; never zero.
    pub retransmit_interval: Duration,
    /// How packets are authenticated.
    pub authentication: Option<Authentication>,
}

impl VirtualLink {
    /// With an interface's default timers, and no authentication.
    pub fn new(area: AreaId, neighbor: RouterId) -> Self {
        let usual = Interface::new("");
        Self {
            area,
            neighbor,
            hello_interval: usual.hello_interval,
            dead_interval: usual.dead_interval,
            retransmit_interval: usual.retransmit_interval,
            authentication: None,
        }
    }
}
