//! BFD profiles.

use super::number;
use super::report::Outcome::{self, Carried, Harmless};

#[derive(Clone, Copy)]
pub(super) struct Profile {
    multiplier: u8,
    receive: u32,
    transmit: u32,
    shut_down: bool,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            multiplier: 3,
            receive: 300,
            transmit: 300,
            shut_down: false,
        }
    }
}

impl Profile {
    /// The old `ip ospf bfd MULTIPLIER RECEIVE TRANSMIT`.
    pub(super) fn inline(multiplier: &str, receive: &str, transmit: &str) -> Option<Self> {
        let mut profile = Self::default();
        profile.read(&["detect-multiplier", multiplier])?;
        profile.read(&["receive-interval", receive])?;
        profile.read(&["transmit-interval", transmit])?;
        Some(profile)
    }

    pub(super) fn read(&mut self, words: &[&str]) -> Option<Outcome> {
        match *words {
            ["detect-multiplier", count] => self.multiplier = number(count, 1..=255)?,
            ["receive-interval", time] => self.receive = number(time, 1..=60_000)?,
            ["transmit-interval", time] => self.transmit = number(time, 1..=60_000)?,
            ["shutdown"] => self.shut_down = true,
            ["no", "shutdown"] => self.shut_down = false,
            ["no", "echo-mode" | "passive-mode"] => {}
            [
                "echo" | "echo-mode" | "echo-interval" | "passive-mode" | "minimum-ttl",
                ..,
            ] => {
                return Some(Harmless(
                    "Sidestep's BFD is single-hop and active, with no echo",
                ));
            }
            _ => return None,
        }
        Some(Carried)
    }

    pub(super) fn is_lopsided(self) -> bool {
        self.receive != self.transmit
    }

    pub(super) fn toml(self) -> Option<String> {
        let (interval, multiplier) = (self.receive.max(self.transmit), self.multiplier);
        (!self.shut_down)
            .then(|| format!("{{ interval = \"{interval}ms\", multiplier = {multiplier} }}"))
    }
}
