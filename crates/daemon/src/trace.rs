//! Sending probes along a backup while the primary still works.
//!
//! The probes are pings with a rising TTL. For an alternate they are handed to that neighbour. For
//! a tunnel they first go to the not-via address, and then through the tunnel, wrapped as the
//! kernel would wrap them.

use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use etherparse::{Icmpv4Type, LaxSlicedPacket, PacketBuilder, TransportSlice};
use serde::Serialize;
use sidestep_fib::TUNNEL_PORT;
use sidestep_router::report::{BackupKind, Destination, Hop};
use socket2::{Domain, Protocol, Socket, Type};

use crate::Error;
use crate::error::Context;

const MAX_TTL: u8 = 64;
const PATIENCE: Duration = Duration::from_secs(1);
const MAX_SILENT_HOPS: usize = 3;
/// VXLAN-GPE: the identifier is valid, IPv4 follows, and the identifier is 1.
const TUNNEL_HEADER: [u8; 8] = [0x0c, 0, 0, 0x01, 0, 0, 1, 0];

/// One stretch of a backup.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Leg {
    /// How the probes set out, in words.
    pub way: String,
    /// Where they were sent.
    pub target: Ipv4Addr,
    /// Who answered at each TTL, if anyone did.
    pub hops: Vec<Option<Answer>>,
    /// The target answered.
    pub arrived: bool,
}

/// The answer to one probe.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// Its sender.
    pub address: Ipv4Addr,
    /// The time there and back.
    pub round_trip_ms: f64,
}

/// How a probe leaves.
#[derive(Clone, Copy)]
enum Way<'a> {
    Routed,
    Through(&'a Hop),
    Tunnelled(Ipv4Addr),
}

/// Follows a destination's backup to an address in it. It needs `CAP_NET_RAW`.
pub fn trace(destination: &Destination, target: Ipv4Addr) -> Result<Vec<Leg>, Error> {
    let legs = match (destination.tunnel, destination.backup) {
        (Some(not_via), _) => vec![(Way::Routed, not_via), (Way::Tunnelled(not_via), target)],
        (None, BackupKind::EqualCost) => destination
            .primary
            .iter()
            .map(|hop| (Way::Through(hop), target))
            .collect(),
        (None, _) => destination
            .alternate
            .iter()
            .map(|hop| (Way::Through(hop), target))
            .collect(),
    };
    let mut prober =
        Prober::new(target).trying_to("open the sockets for probes, which needs root")?;
    let follow = |(way, target)| {
        prober
            .follow(way, target)
            .trying_to(format_args!("probe {target}"))
    };
    legs.into_iter().map(follow).collect()
}

struct Prober {
    answers: Socket,
    source: Ipv4Addr,
    id: u16,
    sequence: u16,
}

impl Prober {
    fn new(target: Ipv4Addr) -> io::Result<Self> {
        // Connecting sends nothing, and makes the kernel choose our address.
        let chooser = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        chooser.connect(&SocketAddrV4::new(target, TUNNEL_PORT).into())?;
        let source = chooser
            .local_addr()?
            .as_socket_ipv4()
            .ok_or(io::ErrorKind::AddrNotAvailable)?;
        Ok(Self {
            answers: Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::ICMPV4))?,
            source: *source.ip(),
            id: std::process::id() as u16,
            sequence: 0,
        })
    }

    fn follow(&mut self, way: Way<'_>, target: Ipv4Addr) -> io::Result<Leg> {
        let mut leg = Leg {
            way: match way {
                Way::Routed => "to the end of the tunnel".into(),
                Way::Through(hop) => format!("through {} on {}", hop.address, hop.interface),
                Way::Tunnelled(_) => "through the tunnel".into(),
            },
            target,
            hops: Vec::new(),
            arrived: false,
        };
        for ttl in 1..=MAX_TTL {
            self.sequence += 1;
            let sent = Instant::now();
            self.send(way, target, ttl)?;
            let reply = self.await_answer(sent)?;
            leg.hops.push(reply.map(|(answer, _)| answer));
            let silent = leg
                .hops
                .iter()
                .rev()
                .take_while(|hop| hop.is_none())
                .count();
            match reply.map(|(_, outcome)| outcome) {
                Some(Outcome::Arrived) => leg.arrived = true,
                Some(Outcome::Expired) | None if silent < MAX_SILENT_HOPS => continue,
                _ => {}
            }
            break;
        }
        Ok(leg)
    }

    fn send(&self, way: Way<'_>, target: Ipv4Addr, ttl: u8) -> io::Result<()> {
        let mut probe = Vec::new();
        PacketBuilder::ipv4(self.source.octets(), target.octets(), ttl)
            .icmpv4_echo_request(self.id, self.sequence)
            .write(&mut probe, &[])
            .map_err(io::Error::other)?;
        if let Way::Tunnelled(not_via) = way {
            let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?;
            return socket
                .send_to(
                    &[&TUNNEL_HEADER, &probe[..]].concat(),
                    (not_via, TUNNEL_PORT),
                )
                .map(drop);
        }
        // Such a socket routes by the address that it is given, whatever the packet says.
        let socket = Socket::new(Domain::IPV4, Type::RAW, Some(libc::IPPROTO_RAW.into()))?;
        let mut first = target;
        if let Way::Through(hop) = way {
            socket.bind_device(Some(hop.interface.as_bytes()))?;
            first = hop.address;
        }
        socket
            .send_to(&probe, &SocketAddrV4::new(first, 0).into())
            .map(drop)
    }

    fn await_answer(&self, sent: Instant) -> io::Result<Option<(Answer, Outcome)>> {
        let mut buffer = [0; 1500];
        // A timeout that rounds to zero would mean none.
        while let Some(left) = PATIENCE
            .checked_sub(sent.elapsed())
            .filter(|left| left.as_millis() > 0)
        {
            self.answers.set_read_timeout(Some(left))?;
            let length = (&self.answers).read(&mut buffer).unwrap_or(0);
            if let Some((address, outcome)) = self.recognise(&buffer[..length]) {
                let round_trip_ms = sent.elapsed().as_micros() as f64 / 1000.0;
                return Ok(Some((
                    Answer {
                        address,
                        round_trip_ms,
                    },
                    outcome,
                )));
            }
        }
        Ok(None)
    }

    /// The sender and meaning of a packet, if it answers the latest probe.
    fn recognise(&self, packet: &[u8]) -> Option<(Ipv4Addr, Outcome)> {
        let (sender, kind, quoted) = icmp(packet)?;
        let (outcome, about) = match kind {
            Icmpv4Type::EchoReply(_) => (Outcome::Arrived, kind),
            Icmpv4Type::TimeExceeded(_) => (Outcome::Expired, icmp(quoted)?.1),
            Icmpv4Type::DestinationUnreachable(_) => (Outcome::Refused, icmp(quoted)?.1),
            _ => return None,
        };
        let (Icmpv4Type::EchoReply(echo) | Icmpv4Type::EchoRequest(echo)) = about else {
            return None;
        };
        ((echo.id, echo.seq) == (self.id, self.sequence)).then_some((sender, outcome))
    }
}

#[derive(Clone, Copy)]
enum Outcome {
    Arrived,
    Expired,
    Refused,
}

fn icmp(packet: &[u8]) -> Option<(Ipv4Addr, Icmpv4Type, &[u8])> {
    let sliced = LaxSlicedPacket::from_ip(packet).ok()?;
    let (etherparse::LaxNetSlice::Ipv4(ip), TransportSlice::Icmpv4(icmp)) =
        (sliced.net?, sliced.transport?)
    else {
        return None;
    };
    Some((ip.header().source_addr(), icmp.icmp_type(), icmp.payload()))
}
