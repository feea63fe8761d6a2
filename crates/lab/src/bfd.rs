//! BFD's timers, and its sessions as the routers report them and as they appear on the wire.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use socket2::{Domain, Protocol, Type};

use crate::error::{Context, Result, fail};
use crate::{Blueprint, Lab, wait_for};

pub(crate) const PORT: u16 = 3784;
const STATE_UP: u8 = 3;

/// The timers of a router's BFD sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bfd {
    /// Between packets, in whole milliseconds.
    pub interval: Duration,
    /// How many intervals of silence end a session.
    pub multiplier: u8,
}

impl Bfd {
    /// How long a neighbour may be silent.
    pub fn detection_time(self) -> Duration {
        self.interval * self.multiplier.into()
    }
}

impl Blueprint {
    /// The same network with BFD in every router.
    pub fn with_bfd(mut self, bfd: Bfd) -> Self {
        self.nodes.iter_mut().for_each(|node| node.bfd = Some(bfd));
        self
    }

    /// The longest that a router with BFD takes to find a silent failure.
    pub fn detection_time(&self) -> Option<Duration> {
        let timers = self.nodes.iter().filter_map(|node| node.bfd);
        timers.map(Bfd::detection_time).max()
    }

    /// The neighbours with which the router should have a session, each with its segment.
    pub(crate) fn bfd_peers(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        let has_bfd = |node: usize| self.nodes[node].bfd.is_some();
        let ports = self.ports_of(node).filter(move |_| has_bfd(node));
        ports
            .flat_map(|(segment, _)| self.router_ports(segment).map(move |p| (p.node, segment)))
            .filter(move |&(peer, _)| peer != node && has_bfd(peer))
    }
}

/// The far end of a BFD session.
struct Peer<'lab> {
    name: &'lab str,
    address: String,
    is_cut: bool,
}

impl Lab {
    fn bfd_peers(&self, node: usize) -> Result<impl Iterator<Item = Peer<'_>>> {
        let cut = self.cut_ports()?;
        let peers = self.blueprint.bfd_peers(node);
        Ok(peers.map(move |(peer, segment)| Peer {
            name: self.name(peer),
            address: self.blueprint.port_address(peer, segment).to_string(),
            is_cut: cut.contains(&(node, segment)) || cut.contains(&(peer, segment)),
        }))
    }

    /// Fails unless a Sidestep router's sessions are Up at full speed on the links that work, and
    /// only there.
    pub(crate) fn check_bfd(&self, node: usize) -> Result<()> {
        let Some(slowest) = self.blueprint.nodes[node]
            .bfd
            .and(self.blueprint.detection_time())
        else {
            return Ok(());
        };
        let answer = self.show(node, "bfd")?;
        for Peer {
            name,
            address,
            is_cut,
        } in self.bfd_peers(node)?
        {
            let is_up = |session: &Value| {
                let detection_ms = session["detection_time_ms"].as_f64();
                session["neighbor"] == address.as_str()
                    && session["state"] == "Up"
                    && detection_ms.is_some_and(|ms| ms <= slowest.as_millis() as f64)
            };
            let up = answer["sessions"]
                .as_array()
                .into_iter()
                .flatten()
                .any(is_up);
            if up == is_cut {
                let (near, state) = (self.name(node), if up { "still" } else { "not" });
                fail!("the BFD session of {near:?} with {name:?} is {state} Up");
            }
        }
        Ok(())
    }

    /// Fails while a Sidestep router has a neighbour across a cut. It gives one up only after its
    /// kernel has switched, which can be long after BFD's verdict if the kernel's lock is busy.
    pub(crate) fn check_switched(&self, node: usize) -> Result<()> {
        let answer = self.show(node, "neighbors")?;
        for Peer {
            name,
            address,
            is_cut,
        } in self.bfd_peers(node)?
        {
            let mut known = answer["neighbors"].as_array().into_iter().flatten();

            if is_cut && known.any(|neighbor| neighbor["address"] == address.as_str()) {
                fail!("{:?} still has {name:?} as a neighbour", self.name(node));
            }
        }
        Ok(())
    }

    /// Listens to every BFD session of a whole network, and returns once all are Up.
    pub fn watch_bfd(&self) -> Result<BfdWatch> {
        let mut watch = BfdWatch::default();
        for node in self.blueprint.routers() {
            // A raw socket gets a copy of each UDP packet that the router receives.
            let tap = self.socket(node, Domain::IPV4, Type::RAW, Protocol::UDP)?;
            tap.set_nonblocking(true)
                .and_then(|()| tap.set_recv_buffer_size(1 << 22))
                .trying_to("listen to BFD")?;
            watch.taps.push(tap.into());
            for (peer, segment) in self.blueprint.bfd_peers(node) {
                let ends = [peer, node].map(|end| self.blueprint.port_address(end, segment));
                watch.directions.insert(ends, Direction::default());
            }
        }
        wait_for("every BFD session to come up", || {
            watch.listen();
            match watch.directions.iter().find(|(_, heard)| !heard.up) {
                Some(([from, to], _)) => fail!("that of {from} with {to} is not Up"),
                None => Ok(()),
            }
        })?;
        watch.packets = 0;
        (watch.directions.values_mut()).for_each(|heard| heard.falls = 0);
        Ok(watch)
    }
}

/// Counts sessions that go down, from their packets, and so alike for any software.
#[derive(Default)]
pub struct BfdWatch {
    taps: Vec<UdpSocket>,
    /// By sender and receiver.
    directions: BTreeMap<[Ipv4Addr; 2], Direction>,
    packets: usize,
}

#[derive(Default)]
struct Direction {
    up: bool,
    falls: usize,
}

impl BfdWatch {
    /// Reads the packets that have arrived. Call it several times a second.
    pub fn listen(&mut self) {
        let mut buffer = [0; 128];
        for tap in &self.taps {
            while let Ok(length) = tap.recv(&mut buffer) {
                if let Some((ends, up)) = parse(&buffer[..length])
                    && let Some(heard) = self.directions.get_mut(&ends)
                {
                    heard.falls += usize::from(heard.up && !up);
                    heard.up = up;
                    self.packets += 1;
                }
            }
        }
    }

    /// How many sessions there are. One has two ends.
    pub fn sessions(&self) -> usize {
        self.directions.len() / 2
    }

    /// How many BFD packets have been heard.
    pub fn packets(&self) -> usize {
        self.packets
    }

    /// How often a session has left the state Up. Its two ends doing so count once.
    pub fn alarms(&self) -> usize {
        let falls = |ends| self.directions[&ends].falls;
        let sessions = self.directions.keys().filter(|[a, b]| a < b);
        sessions
            .map(|&[a, b]| falls([a, b]).max(falls([b, a])))
            .sum()
    }
}

/// The sender and receiver of an IP packet that holds BFD, and whether the sender's state is Up.
pub(crate) fn parse(packet: &[u8]) -> Option<([Ipv4Addr; 2], bool)> {
    let address = |at: usize| Some(Ipv4Addr::from(*packet.get(at..)?.first_chunk::<4>()?));
    let udp = packet.get(usize::from(packet.first()? & 0x0f) * 4..)?;
    let state = udp.get(9).filter(|_| udp[2..4] == PORT.to_be_bytes())? >> 6;
    Some(([address(12)?, address(16)?], state == STATE_UP))
}
