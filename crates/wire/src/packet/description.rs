//! The database description packet (RFC 2328 A.3.3).

use bytes::BufMut;

use crate::reader::{Decoded, Reader, flag};
use crate::{LsaHeader, Options};

const INIT: u8 = 0x04;
const MORE: u8 = 0x02;
const MASTER: u8 = 0x01;

/// One step of the exchange in which two routers list their databases.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    /// The largest IP packet that the sender's interface carries whole.
    pub mtu: u16,
    /// What the sender is capable of.
    pub options: Options,
    /// This is the first packet of the exchange.
    pub init: bool,
    /// More packets follow.
    pub more: bool,
    /// The sender leads the exchange.
    pub master: bool,
    /// Set by the master and echoed by the slave.
    pub sequence: u32,
    /// Part of the sender's database.
    pub headers: Vec<LsaHeader>,
}

impl Description {
    /// The length of the fields before the LSA headers.
    pub const EMPTY_LENGTH: usize = 8;

    pub(super) fn decode(bytes: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(bytes, "truncated database description");
        let (mtu, options, flags) = (reader.u16()?, Options(reader.u8()?), reader.u8()?);
        Ok(Self {
            mtu,
            options,
            init: flags & INIT != 0,
            more: flags & MORE != 0,
            master: flags & MASTER != 0,
            sequence: reader.u32()?,
            headers: reader.list(LsaHeader::decode)?,
        })
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_u16(self.mtu);
        out.put_u8(self.options.0);
        out.put_u8(flag(self.init, INIT) | flag(self.more, MORE) | flag(self.master, MASTER));
        out.put_u32(self.sequence);
        self.headers.iter().for_each(|header| header.encode(out));
    }
}
