//! Packets and LSAs against bytes laid out from the RFCs, and against other routers' captures.
//!
//! The checksums and digests in these files were computed apart from this crate, the digests with
//! Python's `hashlib` and `hmac`.

#![allow(clippy::unwrap_used)]

mod authentication;
mod bfd;
mod captures;
mod lsas;
mod packets;
mod random;
mod repair;

use std::net::Ipv4Addr;

use sidestep_wire::{AreaId, Body, LsType, Lsa, LsaKey, Options, Packet, RouterId, Sequence};

const US: RouterId = RouterId(0x0a00_0001);
const THEM: RouterId = RouterId(0x0a00_0002);
const MASK: Ipv4Addr = Ipv4Addr::new(255, 255, 255, 0);
const ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);

fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

fn packet(body: Body) -> Packet {
    Packet {
        router_id: US,
        area: AreaId(1),
        body,
    }
}

fn lsa(ls_type: LsType, id: impl Into<Ipv4Addr>, body: &[u8]) -> Lsa {
    let key = LsaKey {
        ls_type,
        id: id.into(),
        router: US,
    };
    Lsa::new(key, Options::EXTERNAL, Sequence::INITIAL, body)
}

/// A packet around any body. A digest stands in for the checksum, and decoding does not verify it.
fn unchecked(kind: u8, body: &[u8]) -> Vec<u8> {
    let [high, low] = (24 + body.len() as u16).to_be_bytes();
    let header = hex("0a000001 00000001 0000 0002 00000100 00000000");
    [&[2, kind, high, low], &header[..], body].concat()
}

fn lsa_bytes(lsa: &Lsa) -> Vec<u8> {
    packet(Body::Update(vec![lsa.clone()]))
        .encode(None)
        .split_off(28)
}

fn received(lsa: &[u8]) -> Lsa {
    match Packet::decode(&unchecked(4, &[&[0, 0, 0, 1], lsa].concat()))
        .unwrap()
        .0
        .body
    {
        Body::Update(mut lsas) => lsas.remove(0),
        other => panic!("{other:?}"),
    }
}
