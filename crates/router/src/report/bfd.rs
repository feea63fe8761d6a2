//! BFD sessions.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::Bfd;
use crate::bfd::Session;

/// All BFD sessions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BfdSessions {
    /// By interface and neighbour.
    pub sessions: Vec<BfdSession>,
    /// How many BFD packets were dropped, by reason.
    pub dropped: BTreeMap<String, u64>,
}

/// One BFD session.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BfdSession {
    /// Our interface.
    pub interface: String,
    /// The neighbour's address.
    pub neighbor: Ipv4Addr,
    /// `AdminDown`, `Down`, `Init` or `Up`.
    pub state: String,
    /// The neighbour's state, while it is heard.
    pub remote_state: Option<String>,
    /// How long the session has been in its state.
    pub seconds_in_state: u64,
    /// Why it is down.
    pub diagnostic: String,
    /// Between our packets, before jitter.
    pub transmit_interval_ms: f64,
    /// How long the neighbour may be silent.
    pub detection_time_ms: Option<f64>,
    /// How often the session has failed.
    pub failures: u64,
}

impl Bfd {
    /// The sessions. `name_of` gives an interface's name from its index.
    pub fn report(&self, now: Instant, name_of: impl Fn(u32) -> String) -> BfdSessions {
        let millis = |time: Duration| time.as_micros() as f64 / 1000.0;
        let session = |session: &Session| BfdSession {
            interface: name_of(session.neighbor.endpoint.interface),
            neighbor: session.neighbor.address,
            state: format!("{:?}", session.state),
            remote_state: session.remote.map(|remote| format!("{:?}", remote.state)),
            seconds_in_state: (now - session.since).as_secs(),
            diagnostic: session.diagnostic.to_string(),
            transmit_interval_ms: millis(session.transmit_interval()),
            detection_time_ms: session.detection_time().map(millis),
            failures: session.failures,
        };
        BfdSessions {
            sessions: self.sessions.values().map(session).collect(),
            dropped: self
                .dropped
                .iter()
                .map(|(&why, &count)| (why.into(), count))
                .collect(),
        }
    }
}
