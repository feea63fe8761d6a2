//! The five OSPF packets and their common header (RFC 2328 A.3).

mod description;
mod hello;

use std::net::Ipv4Addr;

use bytes::BufMut;

pub use description::Description;
pub use hello::Hello;

use crate::reader::{Decoded, Reader};
use crate::{
    Algorithm, AreaId, LsType, Lsa, LsaHeader, LsaKey, Malformed, RouterId, Seal, Signer, checksum,
};

/// OSPF's IP protocol number.
pub const IP_PROTOCOL: u8 = 89;
/// The multicast group of all OSPF routers on a link.
pub const ALL_SPF_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 5);
/// The multicast group of a link's designated router and its backup.
pub const ALL_D_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 6);

const VERSION: u8 = 2;
const LENGTH_AT: usize = 2;
const CHECKSUM_AT: usize = 12;
const AUTHENTICATION_AT: usize = 16;

/// An OSPFv2 packet, without its IP header.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    /// The sender.
    pub router_id: RouterId,
    /// The area of the sender's interface.
    pub area: AreaId,
    /// What it says.
    pub body: Body,
}

/// What follows the common header.
#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// Finds and keeps neighbours.
    Hello(Hello),
    /// Lists part of the database.
    Description(Description),
    /// Asks for LSAs.
    Request(Vec<LsaKey>),
    /// Carries LSAs. Only their lengths have been checked: see [`Lsa::check`].
    Update(Vec<Lsa>),
    /// Acknowledges LSAs.
    Ack(Vec<LsaHeader>),
}

impl Packet {
    /// The length of the common header.
    pub const HEADER_LENGTH: usize = 24;

    /// Decodes an IP payload. Bytes after the packet and its digest, such as RFC 5613's
    /// link-local signalling, are ignored.
    pub fn decode(bytes: &[u8]) -> Result<(Self, Seal<'_>), Malformed> {
        let mut header = Reader::new(bytes, "shorter than an OSPF header");
        if header.u8()? != VERSION {
            return Err(Malformed("not OSPF version 2"));
        }
        let kind = header.u8()?;
        let length = usize::from(header.u16()?);
        let router_id = header.router_id()?;
        let area = AreaId(header.u32()?);
        let (_checksum, seal_kind, field) = (header.u16()?, header.u16()?, header.array()?);
        let (packet, trailer) = bytes
            .split_at_checked(length)
            .filter(|_| length >= Self::HEADER_LENGTH)
            .ok_or(Malformed("wrong packet length"))?;

        let seal = decode_seal(seal_kind, field, packet, trailer)?;
        if !matches!(seal, Seal::Digest { .. }) && packet_checksum(packet) != 0 {
            return Err(Malformed("wrong packet checksum"));
        }
        let body = Body::decode(kind, &packet[Self::HEADER_LENGTH..])?;
        let packet = Self {
            router_id,
            area,
            body,
        };
        Ok((packet, seal))
    }

    /// Encodes the packet, authenticated if there is a signer.
    pub fn encode(&self, signer: Option<Signer<'_>>) -> Vec<u8> {
        let mut out = vec![VERSION, self.body.kind(), 0, 0];
        out.put_u32(self.router_id.0);
        out.put_u32(self.area.0);
        out.put_u16(0);
        encode_seal(&mut out, signer);
        self.body.encode(&mut out);
        let length = out.len() as u16;
        out[LENGTH_AT..][..2].copy_from_slice(&length.to_be_bytes());

        match signer.filter(|signer| signer.key.algorithm != Algorithm::Simple) {
            Some(signer) => out.extend(signer.key.digest(&out)),
            None => {
                let checksum = packet_checksum(&out);
                out[CHECKSUM_AT..][..2].copy_from_slice(&checksum.to_be_bytes());
            }
        }
        out
    }
}

fn packet_checksum(packet: &[u8]) -> u16 {
    checksum::internet(&[
        &packet[..AUTHENTICATION_AT],
        &packet[Packet::HEADER_LENGTH..],
    ])
}

fn decode_seal<'a>(
    kind: u16,
    field: [u8; 8],
    packet: &'a [u8],
    trailer: &'a [u8],
) -> Decoded<Seal<'a>> {
    match kind {
        0 => Ok(Seal::None),
        1 => Ok(Seal::Password(field)),
        2 => {
            let [_, _, key_id, length, sequence @ ..] = field;
            Ok(Seal::Digest {
                key_id,
                sequence: u32::from_be_bytes(sequence),
                packet,
                digest: Reader::new(trailer, "truncated digest").take(length.into())?,
            })
        }
        _ => Err(Malformed("unknown authentication type")),
    }
}

fn encode_seal(out: &mut Vec<u8>, signer: Option<Signer<'_>>) {
    match signer {
        None => out.put_bytes(0, 10),
        Some(Signer { key, .. }) if key.algorithm == Algorithm::Simple => {
            out.put_u16(1);
            out.put_slice(&key.password());
        }
        Some(Signer { key, sequence }) => {
            out.put_u16(2);
            out.put_slice(&[0, 0, key.id, key.algorithm.digest_length() as u8]);
            out.put_u32(sequence);
        }
    }
}

impl Body {
    /// The length of one entry of a request.
    pub const REQUEST_LENGTH: usize = 12;
    /// The length of an update without its LSAs.
    pub const EMPTY_UPDATE_LENGTH: usize = 4;

    fn kind(&self) -> u8 {
        match self {
            Self::Hello(_) => 1,
            Self::Description(_) => 2,
            Self::Request(_) => 3,
            Self::Update(_) => 4,
            Self::Ack(_) => 5,
        }
    }

    fn decode(kind: u8, bytes: &[u8]) -> Decoded<Self> {
        match kind {
            1 => Hello::decode(bytes).map(Self::Hello),
            2 => Description::decode(bytes).map(Self::Description),
            3 => Reader::new(bytes, "truncated request")
                .list(decode_request)
                .map(Self::Request),
            4 => {
                let mut reader = Reader::new(bytes, "truncated update");
                let lsas = (0..reader.u32()?).map(|_| Lsa::decode(&mut reader));
                lsas.collect::<Decoded<_>>().map(Self::Update)
            }
            5 => Reader::new(bytes, "truncated acknowledgement")
                .list(LsaHeader::decode)
                .map(Self::Ack),
            _ => Err(Malformed("unknown packet type")),
        }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Hello(hello) => hello.encode(out),
            Self::Description(description) => description.encode(out),
            Self::Request(keys) => {
                for key in keys {
                    out.put_u32(key.ls_type.0.into());
                    out.put_u32(key.id.to_bits());
                    out.put_u32(key.router.0);
                }
            }
            Self::Update(lsas) => {
                out.put_u32(lsas.len() as u32);
                lsas.iter().for_each(|lsa| lsa.encode(out));
            }
            Self::Ack(headers) => headers.iter().for_each(|header| header.encode(out)),
        }
    }
}

fn decode_request(reader: &mut Reader<'_>) -> Decoded<LsaKey> {
    let ls_type = u8::try_from(reader.u32()?).map_err(|_| Malformed("LS type out of range"))?;
    Ok(LsaKey {
        ls_type: LsType(ls_type),
        id: reader.address()?,
        router: reader.router_id()?,
    })
}
