//! The routing daemons: their configuration, and starting and stopping them.

mod bird;
mod frr;
mod peers;
mod sidestep;

use std::path::{Path, PathBuf};
use std::process::ExitStatus;

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};

pub use peers::Peers;

use crate::error::{Context, Result, fail};
use crate::sandbox::{Access, Place};
use crate::{Blueprint, Job, Lab, Node};

const CONFIGURATION: &str = "/run/router.conf";
const LOG: &str = "/run/router.log";

/// What a router runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Software {
    /// This project's daemon.
    Sidestep,
    /// FRRouting's `zebra` and `ospfd`, its `mgmtd` if it has one, and for BFD its `bfdd`.
    Frr,
    /// BIRD 2 or 3.
    Bird,
}

impl Software {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sidestep => "sidestep",
            Self::Frr => "frr",
            Self::Bird => "bird",
        }
    }

    /// Fails, with the remedy, if this machine lacks it.
    pub fn check_installed(self) -> Result<()> {
        Peers::choose(None)?.check_installed(self)
    }
}

impl Blueprint {
    /// The text of the router's configuration file. A host's is empty.
    pub fn configuration(&self, node: usize) -> String {
        let own = self.nodes[node].configuration.clone();
        own.unwrap_or_else(|| match self.nodes[node].software {
            Some(Software::Sidestep) => sidestep::configuration(self, node),
            Some(Software::Frr) => frr::configuration(self, node),
            Some(Software::Bird) => bird::configuration(self, node),
            None => String::new(),
        })
    }
}

impl Lab {
    /// Starts every router.
    pub fn start_routers(&self) -> Result<()> {
        self.blueprint
            .routers()
            .try_for_each(|node| self.start_router(node))
    }

    /// Starts a router that is not running.
    pub fn start_router(&self, node: usize) -> Result<()> {
        self.start_router_with(node, &self.blueprint.configuration(node))
    }

    /// Starts a router that is not running, with this as its configuration file.
    pub fn start_router_with(&self, node: usize, configuration: &str) -> Result<()> {
        self.write(node, CONFIGURATION, configuration)?;
        match self.blueprint.nodes[node].software {
            Some(Software::Sidestep) => sidestep::start(self, node),
            Some(Software::Frr) => frr::start(self, node),
            Some(Software::Bird) => bird::start(self, node),
            None => fail!("{:?} is a host, not a router", self.name(node)),
        }
    }

    /// Sends a signal to the router's daemons.
    pub fn signal_router(&self, node: usize, signal: Signal) -> Result<()> {
        self.daemons(node)
            .try_for_each(|daemon| daemon.signal(signal))
    }

    /// Ends the router's daemons with a signal, and returns how each of them ended.
    pub fn end_router(&self, node: usize, signal: Signal) -> Result<Vec<ExitStatus>> {
        self.signal_router(node, signal)?;
        self.daemons(node).map(|daemon| daemon.wait()).collect()
    }

    /// Does something while every daemon is stopped, so that the kernels are on their own.
    pub fn while_frozen<T>(&self, action: impl FnOnce() -> Result<T>) -> Result<T> {
        let signal_all = |signal| {
            self.blueprint
                .routers()
                .try_for_each(|node| self.signal_router(node, signal))
        };
        let outcome = signal_all(Signal::SIGSTOP).and_then(|()| action());
        signal_all(Signal::SIGCONT).and(outcome)
    }

    /// All that the router's daemons have printed.
    pub fn log(&self, node: usize) -> Result<String> {
        self.read(node, LOG)
    }

    /// The answer of `sidestep show TOPIC --json` in a router.
    pub fn show(&self, node: usize, topic: &str) -> Result<serde_json::Value> {
        let text = self.run(
            node,
            &[&self.sidestep.to_string_lossy(), "show", topic, "--json"],
        )?;
        serde_json::from_str(&text).trying_to(format_args!("understand `show {topic}`"))
    }

    /// Fails, with the end of its log, if one of the router's daemons has ended.
    pub(crate) fn check_alive(&self, node: usize) -> Result<()> {
        for daemon in self.daemons(node) {
            if let Some(status) = daemon.try_wait()? {
                let log = self.log(node)?;
                let lines: Vec<_> = log.lines().collect();
                let last_words = lines[lines.len().saturating_sub(10)..].join("\n");
                fail!(
                    "the router {:?} has ended ({status}):\n{last_words}",
                    self.name(node)
                );
            }
        }
        Ok(())
    }

    fn daemons(&self, node: usize) -> impl Iterator<Item = Job<'_>> {
        let Node { software, bfd, .. } = self.blueprint.nodes[node];
        let names = match software {
            Some(Software::Frr) => frr::daemons(self.peers(), bfd.is_some()),
            other => Vec::from_iter(other.map(Software::name)),
        };
        names
            .into_iter()
            .map(move |name| self.sandbox.job(Place::Node(node), name))
    }

    fn start_daemon(&self, node: usize, name: &str, words: &[&str]) -> Result<()> {
        let log = self.sandbox.open(Place::Node(node), LOG, Access::Append)?;
        let job = self.sandbox.job(Place::Node(node), name);
        job.spawn(words, self.environment(), [&log, &log])
    }
}

/// Variables that let a command in the lab find `sidestep`, `vtysh` and `birdc`.
pub(crate) fn search_paths(sidestep: &Path, peers: Peers) -> Vec<(String, String)> {
    let unpacked = Path::new(peers.folder());
    let mut programs: Vec<PathBuf> = sidestep.parent().into_iter().map(Into::into).collect();
    programs.extend([unpacked.join("usr/bin"), unpacked.join("usr/sbin")]);
    let inherited = |name| {
        std::env::var_os(name).map_or(Vec::new(), |list| std::env::split_paths(&list).collect())
    };
    programs.extend(inherited("PATH"));
    programs.extend(["/usr/sbin".into(), "/sbin".into()]);
    let architectures = unpacked
        .join("usr/lib")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    let mut libraries: Vec<_> = architectures
        .map(|folder| folder.path().join("frr"))
        .collect();
    libraries.extend(inherited("LD_LIBRARY_PATH"));
    let variable = |(name, folders): (&str, Vec<PathBuf>)| {
        Some((
            name.into(),
            std::env::join_paths(folders).ok()?.into_string().ok()?,
        ))
    };
    [("PATH", programs), ("LD_LIBRARY_PATH", libraries)]
        .into_iter()
        .filter_map(variable)
        .collect()
}
