//! The hello packet (RFC 2328 A.3.2).

use std::net::Ipv4Addr;

use bytes::BufMut;

use crate::reader::{Decoded, Reader};
use crate::{Options, RouterId};

/// Finds and keeps neighbours, and elects the designated router.
#[derive(Clone, Debug, PartialEq)]
pub struct Hello {
    /// The network mask of the sender's interface.
    pub mask: Ipv4Addr,
    /// Seconds between the sender's hellos.
    pub hello_interval: u16,
    /// The kind of area that the sender takes this to be.
    pub options: Options,
    /// The sender's priority in the election; 0 stays out of it.
    pub priority: u8,
    /// Seconds of silence after which a neighbour is down.
    pub dead_interval: u32,
    /// The address of the designated router, as the sender sees it.
    pub dr: Option<Ipv4Addr>,
    /// The address of its backup.
    pub bdr: Option<Ipv4Addr>,
    /// The routers that the sender hears.
    pub neighbors: Vec<RouterId>,
}

impl Hello {
    pub(super) fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated hello");
        let specified = |address: Ipv4Addr| Some(address).filter(|a| !a.is_unspecified());
        Ok(Self {
            mask: reader.address()?,
            hello_interval: reader.u16()?,
            options: Options(reader.u8()?),
            priority: reader.u8()?,
            dead_interval: reader.u32()?,
            dr: specified(reader.address()?),
            bdr: specified(reader.address()?),
            neighbors: reader.list(Reader::router_id)?,
        })
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_u32(self.mask.to_bits());
        out.put_u16(self.hello_interval);
        out.put_u8(self.options.0);
        out.put_u8(self.priority);
        out.put_u32(self.dead_interval);
        out.put_u32(self.dr.map_or(0, Ipv4Addr::to_bits));
        out.put_u32(self.bdr.map_or(0, Ipv4Addr::to_bits));
        self.neighbors.iter().for_each(|id| out.put_u32(id.0));
    }
}
