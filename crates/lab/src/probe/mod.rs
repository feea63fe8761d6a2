//! Traffic that shows what the network delivers.

mod pace;
mod pairs;
mod stream;

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;

use nix::errno::Errno;
use socket2::{Domain, Protocol, Type};

pub(crate) use pairs::Pair;
pub use pairs::Tally;
pub(crate) use stream::ask_to_be_punctual;
pub use stream::{Flow, Loss, Stream};

use crate::Lab;
use crate::error::{Context, Result};

/// A UDP socket that never blocks, and sets DF on all that it sends.
struct Endpoint {
    socket: UdpSocket,
    address: SocketAddr,
}

impl Endpoint {
    fn open(lab: &Lab, node: usize, address: Ipv4Addr) -> Result<Self> {
        let socket = lab.socket(node, Domain::IPV4, Type::DGRAM, Protocol::UDP)?;
        let prepare = || {
            socket.bind(&SocketAddr::from((address, 0)).into())?;
            socket.set_nonblocking(true)?;
            socket.set_recv_buffer_size(1 << 22)?;
            let socket = UdpSocket::from(socket);
            forbid_fragments(&socket)?;
            let address = socket.local_addr()?;
            std::io::Result::Ok(Self { socket, address })
        };
        prepare().trying_to(format_args!("listen on {address} in {:?}", lab.name(node)))
    }

    /// Sends a packet that starts with a number. One that the kernel refuses is lost like any other.
    fn send(&self, number: usize, packet: &mut [u8], to: &Self) {
        packet[..8].copy_from_slice(&(number as u64).to_be_bytes());
        let _ = self.socket.send_to(packet, to.address);
    }

    /// The numbers of the packets that have arrived.
    fn arrivals(&self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(|| {
            let mut number = [0; 8];
            self.socket.recv(&mut number).ok()?;
            usize::try_from(u64::from_be_bytes(number)).ok()
        })
    }
}

fn forbid_fragments(socket: &UdpSocket) -> nix::Result<()> {
    let mode: libc::c_int = libc::IP_PMTUDISC_DO;
    let (value, size) = (
        (&raw const mode).cast(),
        size_of_val(&mode) as libc::socklen_t,
    );
    // SAFETY: the pointer and size describe `mode`, which outlives the call.
    let result = unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::IPPROTO_IP,
            libc::IP_MTU_DISCOVER,
            value,
            size,
        )
    };
    Errno::result(result).map(drop)
}
