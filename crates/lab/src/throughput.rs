//! What one TCP stream gets through a repair, beside the same detour routed plainly.
//!
//! ```text
//! client ─── a ──╳── b ─── server
//!            ╰── c ──╯
//! ```
//!
//! The way from `c` to `b` is dear, so `c` is no alternate for `a`, which needs a tunnel.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use socket2::{Domain, Protocol, Socket, Type};

use crate::error::{Context, Result};
use crate::netlink::Netlink;
use crate::sandbox::Place;
use crate::{Blueprint, Lab, Network, Software};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const CLIENT: usize = 3;
const SERVER: usize = 4;
const HOST_MTU: u32 = 1500;
const LARGEST_BURST: u32 = 65_535;
const TIMEOUT: Duration = Duration::from_secs(10);

/// What the links of a measurement are like.
#[derive(Clone, Copy, Debug)]
pub struct Cabling {
    /// That of the links between routers. Hosts send 1500 bytes.
    pub mtu: u32,
    /// Links pass a burst of packets as one, as between containers, where a wire passes each.
    pub bursts: bool,
}

/// The rates of one round, in Mbit/s.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Throughput {
    /// After the routers have converged on the detour.
    pub plain: f64,
    /// In the tunnel, with the routers stopped.
    pub repaired: f64,
}

impl Cabling {
    /// Builds the network twice, and streams through each in turn, so that both meet the same noise.
    pub fn measure(
        self,
        sidestep: &Path,
        rounds: usize,
        duration: Duration,
    ) -> Result<Vec<Throughput>> {
        let (plain, repaired) = (self.start(sidestep)?, self.start(sidestep)?);
        let cable = plain.blueprint.between(A, B)?;
        plain.converge()?;
        plain.cut(&cable)?;
        plain.converge()?;
        repaired.converge()?;
        repaired.while_frozen(|| {
            repaired.cut(&cable)?;
            let round = |_| {
                Ok(Throughput {
                    plain: plain.stream_tcp(duration)?,
                    repaired: repaired.stream_tcp(duration)?,
                })
            };
            (0..rounds).map(round).collect()
        })
    }

    fn start(self, sidestep: &Path) -> Result<Lab> {
        let lab = Lab::build(None, blueprint(), sidestep)?;
        let (blueprint, hub) = (&lab.blueprint, Netlink::open(&lab.sandbox, Place::Hub)?);
        let burst = if self.bursts { LARGEST_BURST } else { 1 };
        for node in 0..blueprint.nodes.len() {
            let inside = Netlink::open(&lab.sandbox, Place::Node(node))?;
            for (segment, _) in blueprint.ports_of(node) {
                let joins_routers = blueprint.router_ports(segment).count() > 1;
                let mtu = if joins_routers { self.mtu } else { HOST_MTU };
                (inside.set_sizes(blueprint.interface_index(node, segment), mtu, burst))
                    .and_then(|()| hub.set_sizes(blueprint.cable_index(node, segment), mtu, burst))
                    .trying_to("set a link's MTU")?;
            }
        }
        lab.start_routers()?;
        Ok(lab)
    }
}

fn blueprint() -> Blueprint {
    let mut blueprint = Blueprint::default();
    for name in ["a", "b", "c"] {
        blueprint.add_node(name, Some(Software::Sidestep));
    }
    for name in ["client", "server"] {
        blueprint.add_node(name, None);
    }
    for (near, far, cost) in [
        (A, B, 1),
        (A, C, 1),
        (C, B, 3),
        (A, CLIENT, 1),
        (B, SERVER, 1),
    ] {
        blueprint.add_segment(Network::PointToPoint, &[(near, cost), (far, cost)]);
    }
    blueprint
}

impl Lab {
    fn stream_tcp(&self, duration: Duration) -> Result<f64> {
        let open = |node| self.socket(node, Domain::IPV4, Type::STREAM, Protocol::TCP);
        let (client, listener) = (open(CLIENT)?, open(SERVER)?);
        let address = SocketAddr::from((self.blueprint.address(SERVER), 0));
        transfer(&client, &listener, address, duration).trying_to("stream over the detour")
    }
}

fn transfer(
    client: &Socket,
    listener: &Socket,
    at: SocketAddr,
    duration: Duration,
) -> io::Result<f64> {
    listener.bind(&at.into())?;
    listener.listen(1)?;
    client.connect_timeout(&listener.local_addr()?, TIMEOUT)?;
    client.set_write_timeout(Some(TIMEOUT))?;
    let (mut server, _) = listener.accept()?;
    server.set_read_timeout(Some(TIMEOUT))?;
    let began = Instant::now();
    thread::scope(|scope| {
        // If sending fails, the reader runs out of time and says so.
        scope.spawn(move || {
            let (mut client, data) = (client, vec![0; 1 << 17]);
            while began.elapsed() < duration {
                client.write_all(&data)?;
            }
            client.shutdown(Shutdown::Write)
        });
        let (mut buffer, mut bytes) = (vec![0; 1 << 17], 0);
        loop {
            match server.read(&mut buffer)? {
                0 => return Ok(8e-6 * bytes as f64 / began.elapsed().as_secs_f64()),
                count => bytes += count,
            }
        }
    })
}
