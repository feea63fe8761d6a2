//! The daemons that are compared, and their settings.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use crate::{Blueprint, Software};

/// A daemon with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Contender {
    /// Sidestep as it comes.
    Sidestep,
    /// Sidestep with no backups, and so with no ordered updates either, which rely on them.
    SidestepUnprotected,
    /// Sidestep with backups and no ordered updates.
    SidestepUnordered,
    /// FRR with its SPF and LSA timers at their shortest.
    FrrTuned,
    /// FRR with its own SPF and LSA timers.
    FrrDefaults,
    /// BIRD, whose timers for these are already at their shortest.
    Bird,
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Contender {
    /// The program behind it.
    pub fn software(self) -> Software {
        match self {
            Self::FrrTuned | Self::FrrDefaults => Software::Frr,
            Self::Bird => Software::Bird,
            _ => Software::Sidestep,
        }
    }

    /// The network with this contender in every router but one that announces external prefixes.
    pub(super) fn take_over(self, mut blueprint: Blueprint) -> Blueprint {
        for node in Vec::from_iter(blueprint.contestants()) {
            blueprint.nodes[node].software = Some(self.software());
            blueprint.nodes[node].protection &= self != Self::SidestepUnprotected;
            if self == Self::FrrDefaults {
                let tuned = blueprint.configuration(node);
                let lines = tuned.split_inclusive('\n');
                let untuned = lines.filter(|line| !line.starts_with(" timers "));
                blueprint.nodes[node].configuration = Some(untuned.collect());
            }
        }
        if matches!(self, Self::SidestepUnprotected | Self::SidestepUnordered) {
            blueprint.rank_time = None;
        }
        blueprint
    }

    /// How long a router needs after a change before it announces the next without delay.
    pub(super) fn rest(self) -> Duration {
        match self {
            // RFC 2328's MinLSInterval is 5 s, and BIRD looks at it once a second.
            Self::FrrDefaults | Self::Bird => Duration::from_secs(6),
            _ => Duration::ZERO,
        }
    }

    /// A command whose output starts with the program's name and version.
    pub(super) fn version_command(self) -> &'static [&'static str] {
        match self.software() {
            Software::Sidestep => &["sidestep", "--version"],
            Software::Frr => &["vtysh", "-c", "show version"],
            Software::Bird => &["birdc", "show", "status"],
        }
    }
}

impl Blueprint {
    /// The router that announces external prefixes. It is the same for all, and is not measured.
    pub(super) fn announcer(&self) -> Option<usize> {
        self.routers().find(|&node| self.nodes[node].externals > 0)
    }

    /// The routers that are measured.
    pub(super) fn contestants(&self) -> impl Iterator<Item = usize> {
        self.routers()
            .filter(|&node| self.nodes[node].externals == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frr_with_defaults_lacks_just_the_three_timers() {
        let mut blueprint = Blueprint::default();
        blueprint.add_node("a", Some(Software::Sidestep));
        let [tuned, defaults] = [Contender::FrrTuned, Contender::FrrDefaults]
            .map(|contender| contender.take_over(blueprint.clone()).configuration(0));
        assert_eq!(
            Vec::from_iter(tuned.lines().filter(|line| !defaults.contains(line))),
            [
                " timers throttle spf 0 1 50",
                " timers throttle lsa all 0",
                " timers lsa min-arrival 0"
            ]
        );
    }
}
