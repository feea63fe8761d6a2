//! The raw IP sockets: one for each interface, and one that sends for all virtual links.

use std::io::{self, IoSlice, Read};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use nix::sys::socket::{ControlMessage, MsgFlags, SockaddrIn, sendmsg, setsockopt, sockopt};
use sidestep_router::{Datagram, Endpoint, Transmit};
use sidestep_wire::{ALL_D_ROUTERS, ALL_SPF_ROUTERS, IP_PROTOCOL};
use socket2::{Domain, InterfaceIndexOrAddress, Protocol, SockFilter, Socket, Type};

/// RFC 2328 A.1: the precedence of internetwork control.
pub(crate) const NETWORK_CONTROL: u32 = 0xc0;
/// Room for a neighbour that floods a whole database at once. Only what is used costs memory.
const BUFFER_BYTES: usize = 8 << 20;

/// One socket for all interfaces would stop at the kernel's limit of 20 multicast memberships.
pub(crate) struct OspfSocket {
    socket: Socket,
    endpoint: Endpoint,
}

impl OspfSocket {
    pub(crate) fn open(endpoint: Endpoint) -> io::Result<Self> {
        let socket = raw_socket()?;
        socket.bind_device_by_index_v4(NonZeroU32::new(endpoint.interface))?;
        // Until it was bound, it heard every interface.
        while (&socket).read(&mut [0]).is_ok() {}

        let interface = InterfaceIndexOrAddress::Index(endpoint.interface);
        socket.join_multicast_v4_n(&ALL_SPF_ROUTERS, &interface)?;
        socket.join_multicast_v4_n(&ALL_D_ROUTERS, &interface)?;
        socket.set_multicast_loop_v4(false)?;
        socket.set_multicast_ttl_v4(1)?;
        socket.set_ttl_v4(1)?;
        // On a point-to-multipoint link, our route to a new neighbour may lead through another.
        setsockopt(&socket, sockopt::DontRoute, &true)?;
        // Going past the system's limit is not allowed in a user namespace.
        if setsockopt(&socket, sockopt::RcvBufForce, &BUFFER_BYTES).is_err() {
            socket.set_recv_buffer_size(BUFFER_BYTES)?;
        }
        if setsockopt(&socket, sockopt::SndBufForce, &BUFFER_BYTES).is_err() {
            socket.set_send_buffer_size(BUFFER_BYTES)?;
        }
        Ok(Self { socket, endpoint })
    }

    pub(crate) fn endpoint(&self) -> Endpoint {
        self.endpoint
    }

    pub(crate) fn send(&self, transmit: &Transmit) -> io::Result<()> {
        send(&self.socket, transmit)
    }

    /// The next packet, if one is waiting. The kernel has checked and reassembled it.
    pub(crate) fn receive<'a>(&self, buffer: &'a mut [u8]) -> Option<Datagram<'a>> {
        let length = (&self.socket).read(buffer).ok()?;
        let packet = &buffer[..length];
        let address = |at: usize| Some(Ipv4Addr::from(*packet.get(at..)?.first_chunk::<4>()?));
        let header_length = usize::from(packet.first()? & 0x0f) * 4;
        Some(Datagram {
            interface: self.endpoint.interface,
            from: address(12)?,
            to: address(16)?,
            bytes: packet.get(header_length..)?,
        })
    }
}

impl AsFd for OspfSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// Sends by the forwarding table. The answers arrive on the interfaces' sockets.
pub(crate) struct RoutedSocket(Socket);

impl RoutedSocket {
    pub(crate) fn open() -> io::Result<Self> {
        let socket = raw_socket()?;
        let drop_all = SockFilter::new((libc::BPF_RET | libc::BPF_K) as u16, 0, 0, 0);
        socket.attach_filter(&[drop_all])?;
        socket.set_ttl_v4(u8::MAX.into())?;
        Ok(Self(socket))
    }

    pub(crate) fn send(&self, transmit: &Transmit) -> io::Result<()> {
        send(&self.0, transmit)
    }
}

fn raw_socket() -> io::Result<Socket> {
    let protocol = Protocol::from(i32::from(IP_PROTOCOL));
    let socket = Socket::new(Domain::IPV4, Type::RAW.nonblocking(), Some(protocol))?;
    socket.set_tos_v4(NETWORK_CONTROL)?;
    Ok(socket)
}

fn send(socket: &Socket, Transmit { from, to, bytes }: &Transmit) -> io::Result<()> {
    let address = |address: Ipv4Addr| libc::in_addr {
        s_addr: address.to_bits().to_be(),
    };
    let source = libc::in_pktinfo {
        ipi_ifindex: from.interface.cast_signed(),
        ipi_spec_dst: address(from.address),
        ipi_addr: address(Ipv4Addr::UNSPECIFIED),
    };
    sendmsg(
        socket.as_raw_fd(),
        &[IoSlice::new(bytes)],
        &[ControlMessage::Ipv4PacketInfo(&source)],
        MsgFlags::empty(),
        Some(&SockaddrIn::from(SocketAddrV4::new(*to, 0))),
    )?;
    Ok(())
}
