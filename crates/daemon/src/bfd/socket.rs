//! BFD's UDP sockets (RFC 5881 4 and 5).

use std::io::{self, IoSliceMut};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::os::fd::AsRawFd;

use nix::sys::socket::{ControlMessageOwned, MsgFlags, SockaddrIn, recvmsg, setsockopt, sockopt};
use sidestep_router::{Datagram, Endpoint};
use sidestep_wire::bfd::PORT;
use socket2::{Domain, Socket, Type};

use crate::ospf_socket::NETWORK_CONTROL;

const SOURCE_PORTS: RangeInclusive<u16> = 49152..=65535;

pub(super) fn listen() -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT))?;
    socket.set_nonblocking(true)?;
    setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
    setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
    Ok(socket)
}

/// One for each session, so that packets which queue for a dead neighbour block no other.
pub(super) fn sender(from: Endpoint) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
    socket.bind_device_by_index_v4(NonZeroU32::new(from.interface))?;
    // The packet must cross this link, and never take a backup route to the same neighbour.
    setsockopt(&socket, sockopt::DontRoute, &true)?;
    socket.set_ttl_v4(255)?;
    socket.set_tos_v4(NETWORK_CONTROL)?;
    for port in SOURCE_PORTS {
        match socket.bind(&SocketAddrV4::new(from.address, port).into()) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
            outcome => return outcome.map(|()| socket.into()),
        }
    }
    Err(io::ErrorKind::AddrInUse.into())
}

/// The next packet and its TTL, if one is waiting.
pub(super) fn receive<'a>(socket: &UdpSocket, buffer: &'a mut [u8]) -> Option<(Datagram<'a>, u8)> {
    let mut control = nix::cmsg_space!(libc::in_pktinfo, libc::c_int);
    let mut slices = [IoSliceMut::new(buffer)];
    let message = recvmsg::<SockaddrIn>(
        socket.as_raw_fd(),
        &mut slices,
        Some(&mut control),
        MsgFlags::empty(),
    )
    .ok()?;
    let (mut arrival, mut ttl) = (None, 0);
    for item in message.cmsgs().ok()? {
        match item {
            ControlMessageOwned::Ipv4PacketInfo(info) => arrival = Some(info),
            ControlMessageOwned::Ipv4Ttl(value) => ttl = value as u8,
            _ => {}
        }
    }
    let (from, length) = (message.address?.ip(), message.bytes);
    let datagram = Datagram {
        interface: arrival?.ipi_ifindex.cast_unsigned(),
        from,
        to: u32::from_be(arrival?.ipi_addr.s_addr).into(),
        bytes: buffer.get(..length)?,
    };
    Some((datagram, ttl))
}
