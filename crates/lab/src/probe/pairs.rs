//! Packets between many pairs of nodes at once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::Endpoint;
use crate::{Error, Lab, Result};

/// With the IP and UDP headers this makes 1500 bytes.
const PAYLOAD: usize = 1472;
/// Counted in pauses and not by the clock, so that a stall of the whole machine loses nothing.
const PAUSES: u32 = 50;
const PAUSE: Duration = Duration::from_millis(5);

/// Nodes, as (from, to).
pub(crate) type Pair = (usize, usize);

/// How many packets were sent, and how many of them never arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Packets sent.
    pub sent: usize,
    /// Packets that never arrived.
    pub lost: usize,
}

/// Sockets in the nodes of some pairs. Each choice of a socket at either end is one flow.
struct Mesh {
    endpoints: BTreeMap<usize, Vec<Endpoint>>,
    tallies: BTreeMap<Pair, Tally>,
}

impl Lab {
    /// Sends one 1500-byte packet with DF set from every node to every other, with no second try.
    /// Returns the pairs, as (from, to), whose packet did not arrive.
    pub fn lost_pairs(&self) -> Result<BTreeSet<(usize, usize)>> {
        let tallies = self.probe_pairs(self.all_pairs(), 1)?.into_iter();
        let lost = tallies.filter(|(_, tally)| tally.lost > 0);
        Ok(lost.map(|(pair, _)| pair).collect())
    }

    /// Does something while every node sends every other a small packet every 5 ms or so.
    pub fn under_traffic(&self, action: impl FnOnce() -> Result<()>) -> Result<Tally> {
        let mut mesh = Mesh::open(self, self.all_pairs(), 1)?;
        let (running, ended) = mpsc::channel::<()>();
        let sender = std::thread::spawn(move || {
            while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                mesh.send(&mut [0; 32]);
            }
            mesh.finish()
        });
        let outcome = action();
        drop(running);
        let tallies = sender.join().map_err(|_| Error::new("the probe failed"))?;
        outcome.map(|()| Tally {
            sent: tallies.values().map(|tally| tally.sent).sum(),
            lost: tallies.values().map(|tally| tally.lost).sum(),
        })
    }

    /// Sends each pair one full-sized packet on each of `ports` × `ports` flows.
    pub(crate) fn probe_pairs(
        &self,
        pairs: impl Iterator<Item = Pair>,
        ports: usize,
    ) -> Result<BTreeMap<Pair, Tally>> {
        let mut mesh = Mesh::open(self, pairs, ports)?;
        mesh.send(&mut [0; PAYLOAD]);
        Ok(mesh.finish())
    }

    pub(crate) fn all_pairs(&self) -> impl Iterator<Item = Pair> {
        let nodes = self.blueprint.nodes.len();
        let pairs = (0..nodes).flat_map(move |from| (0..nodes).map(move |to| (from, to)));
        pairs.filter(|(from, to)| from != to)
    }
}

impl Mesh {
    fn open(lab: &Lab, pairs: impl Iterator<Item = Pair>, ports: usize) -> Result<Self> {
        // If this is refused, running out of sockets has an error of its own.
        let files = Resource::RLIMIT_NOFILE;
        let _ = getrlimit(files).and_then(|(_, most)| setrlimit(files, most, most));
        let tallies = BTreeMap::from_iter(pairs.map(|pair| (pair, Tally::default())));
        let nodes = BTreeSet::from_iter(tallies.keys().flat_map(|&(from, to)| [from, to]));
        let mut endpoints = BTreeMap::new();
        for node in nodes {
            let sockets =
                (0..ports).map(|_| Endpoint::open(lab, node, lab.blueprint.address(node)));
            endpoints.insert(node, sockets.collect::<Result<_>>()?);
        }
        Ok(Self { endpoints, tallies })
    }

    /// One packet on every flow. Each counts as lost until it arrives.
    fn send(&mut self, packet: &mut [u8]) {
        for (from, to) in Vec::from_iter(self.tallies.keys().copied()) {
            let (senders, receivers) = (&self.endpoints[&from], &self.endpoints[&to]);
            for sender in senders {
                (receivers.iter()).for_each(|receiver| sender.send(from, packet, receiver));
            }
            let tally = self.tallies.entry((from, to)).or_default();
            tally.sent += senders.len() * receivers.len();
            tally.lost += senders.len() * receivers.len();
            self.collect(to);
        }
    }

    fn collect(&mut self, to: usize) {
        for from in self.endpoints[&to].iter().flat_map(Endpoint::arrivals) {
            let tally = self.tallies.entry((from, to));
            tally.and_modify(|tally| tally.lost = tally.lost.saturating_sub(1));
        }
    }

    fn finish(mut self) -> BTreeMap<Pair, Tally> {
        for _ in 0..PAUSES {
            let short = self.tallies.iter().filter(|(_, tally)| tally.lost > 0);
            let waiting = BTreeSet::from_iter(short.map(|(&(_, to), _)| to));
            if waiting.is_empty() {
                break;
            }
            std::thread::sleep(PAUSE);
            waiting.into_iter().for_each(|to| self.collect(to));
        }
        self.tallies
    }
}
