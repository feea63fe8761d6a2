//! Which release of FRR and BIRD a lab runs, and where its files are.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Software, bird, frr};
use crate::error::{Error, Result, fail};

const SETTING: &str = "SIDESTEP_PEERS";

/// Where a lab's FRR and BIRD come from. `scripts/install-test-tools` unpacks each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Peers {
    /// Debian 13: FRR 10.3 and BIRD 3.1.
    Debian13,
    /// Debian unstable, as it was when it was unpacked.
    Unstable,
    /// The packages of this machine's own release, installed or only unpacked.
    Machine,
}

impl Peers {
    /// This choice, or else the one in `SIDESTEP_PEERS`, or else Debian 13's if they have been
    /// unpacked, or else the machine's.
    pub fn choose(choice: Option<Self>) -> Result<Self> {
        match (choice, std::env::var_os(SETTING)) {
            (Some(peers), _) => Ok(peers),
            (None, Some(name)) if !name.is_empty() => (name.to_string_lossy().parse())
                .map_err(|why| Error::new(format!("{SETTING}: {why}"))),
            _ if Path::new(Self::Debian13.folder()).exists() => Ok(Self::Debian13),
            _ => Ok(Self::Machine),
        }
    }

    /// Fails, with the remedy, if this release of the software is missing.
    pub fn check_installed(self, software: Software) -> Result<()> {
        match software {
            Software::Sidestep => Ok(()),
            Software::Frr => frr::program(self, "ospfd").map(drop),
            Software::Bird => bird::program(self).map(drop),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Debian13 => "debian-13",
            Self::Unstable => "unstable",
            Self::Machine => "machine",
        }
    }

    /// It is laid out like the root of a machine on which the packages are installed.
    pub(super) fn folder(self) -> &'static str {
        match self {
            Self::Debian13 => "/usr/local/lib/sidestep/peers/debian-13",
            Self::Unstable => "/usr/local/lib/sidestep/peers/unstable",
            Self::Machine => "/usr/local/lib/sidestep/routers",
        }
    }

    /// Where to find the program that a Debian package would install at `path`.
    pub(super) fn locate(self, path: &str, package: &str) -> Result<String> {
        let unpacked = format!("{}{path}", self.folder());
        match self {
            _ if Path::new(&unpacked).exists() => Ok(unpacked),
            Self::Machine if Path::new(path).exists() => Ok(path.into()),
            Self::Machine => fail!(
                "{path} is missing; install the package {package}, or run \
                 `scripts/install-test-tools --peers machine`, which gets it without starting a service"
            ),
            _ => fail!(
                "{unpacked} is missing; run `scripts/install-test-tools --peers {}`, \
                 which gets it without starting a service",
                self.name()
            ),
        }
    }
}

impl FromStr for Peers {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = [Self::Debian13, Self::Unstable, Self::Machine];
        match all.into_iter().find(|peers| peers.name() == name) {
            Some(peers) => Ok(peers),
            None => fail!(
                "no peers are called {name:?}; choose from {}",
                all.map(Self::name).join(", ")
            ),
        }
    }
}
