//! Other routers' packets, from the collections of PacketLife.net and the Tcpdump Group.

use std::fs;
use std::path::{Path, PathBuf};

use pcap_parser::{Block, Linktype, PcapBlockOwned, PcapCapture, PcapNGSlice};
use sidestep_wire::{Algorithm, Body, GraceLsa, IP_PROTOCOL, Key, Lsa, Malformed, Packet, Seal};

const GRE: u8 = 47;
/// Each holds one packet whose checksum has its bytes the wrong way round, as tshark also reports.
const SWAPPED_CHECKSUM: [&str; 2] = ["ospf-sr.pcapng", "ospf-sr2.pcapng"];
/// Its one LSA has the number 0x80000000, which RFC 2328 12.1.6 reserves.
const RESERVED_SEQUENCE: &str = "ospf_graceful_restart_rfc3623.pcap";

fn folder() -> PathBuf {
    Path::new(&std::env::var_os("SIDESTEP_DATA").unwrap()).join("captures")
}

fn frames(file: &[u8]) -> Vec<(Linktype, &[u8])> {
    if let Ok(capture) = PcapCapture::from_file(file) {
        let link = capture.header.network;
        return capture
            .blocks
            .iter()
            .map(|block| (link, block.data))
            .collect();
    }
    let (mut links, mut frames) = (Vec::new(), Vec::new());
    for block in PcapNGSlice::from_slice(file).unwrap() {
        match block.unwrap() {
            PcapBlockOwned::NG(Block::InterfaceDescription(port)) => links.push(port.linktype),
            PcapBlockOwned::NG(Block::EnhancedPacket(frame)) => {
                frames.push((links[frame.if_id as usize], frame.data))
            }
            _ => {}
        }
    }
    frames
}

fn ipv4(link: Linktype, frame: &[u8]) -> Option<&[u8]> {
    const CISCO_HDLC: Linktype = Linktype(104);
    const FRAME_RELAY: Linktype = Linktype(107);
    match link {
        Linktype::ETHERNET => frame[12..].strip_prefix(&[8, 0]),
        Linktype::NULL => Some(&frame[4..]),
        CISCO_HDLC | FRAME_RELAY => match &frame[2..] {
            [8, 0, ip @ ..] | [3, 0xcc, ip @ ..] => Some(ip),
            _ => None,
        },
        other => panic!("link type {other}"),
    }
}

fn ospf(ip: &[u8]) -> Option<&[u8]> {
    let length = u16::from_be_bytes([ip[2], ip[3]]);
    let payload = &ip[4 * usize::from(ip[0] & 0x0f)..length.into()];
    match ip[9] {
        IP_PROTOCOL => Some(payload),
        GRE => ospf(payload.strip_prefix(&[0, 0, 8, 0])?),
        _ => None,
    }
}

fn packets(path: &Path) -> Vec<Vec<u8>> {
    let file = fs::read(path).unwrap();
    let payloads = frames(&file)
        .into_iter()
        .filter_map(|(link, frame)| ospf(ipv4(link, frame)?));
    payloads.map(Vec::from).collect()
}

fn rebuilt(lsa: &Lsa) -> Lsa {
    let header = lsa.header();
    let body = lsa.body().unwrap().encode();
    Lsa::new(header.key, header.options, header.sequence, &body).aged(header.age)
}

/// Checks one packet, and returns its LSAs.
fn encodes_again(bytes: &[u8], file: &str) -> Vec<Lsa> {
    let (packet, seal) = Packet::decode(bytes).expect(file);
    let encoded = packet.encode(None);
    let start = match seal {
        Seal::None => 0,
        _ => Packet::HEADER_LENGTH,
    };
    assert_eq!(encoded[start..], bytes[start..encoded.len()], "{file}");
    match packet.body {
        Body::Update(lsas) => lsas,
        _ => Vec::new(),
    }
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_decodes_and_encodes_to_the_same_bytes() {
    let list = |folder| {
        fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
    };
    let (mut packet_count, mut lsa_count) = (0, 0);
    for path in list(folder()).flat_map(list) {
        let file = path.file_name().unwrap().to_str().unwrap();
        for mut bytes in packets(&path) {
            packet_count += 1;
            if SWAPPED_CHECKSUM.contains(&file) {
                let fault = Packet::decode(&bytes).err().unwrap();
                assert_eq!(fault.reason(), "wrong packet checksum");
                bytes.swap(12, 13);
            }
            for lsa in encodes_again(&bytes, file) {
                lsa_count += 1;
                let expected =
                    (file == RESERVED_SEQUENCE).then_some("reserved LSA sequence number");
                assert_eq!(lsa.check().err().map(Malformed::reason), expected, "{file}");
                assert_eq!(rebuilt(&lsa), lsa, "{file}");
            }
        }
    }
    // As tshark 4.0 counts them.
    assert_eq!((packet_count, lsa_count), (639, 230));
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_has_a_password_and_a_grace_lsa_that_read_right() {
    let first = |name| packets(&folder().join(name)).remove(0);
    let bytes = first("packetlife/ospf_simple_password_authentication.cap");
    let (_, seal) = Packet::decode(&bytes).unwrap();
    assert!(Key::new(0, Algorithm::Simple, b"cisco").opens(&seal));

    let bytes = first("tcpdump/ospf_graceful_restart_rfc3623.pcap");
    let (packet, _) = Packet::decode(&bytes).unwrap();
    let Body::Update(lsas) = packet.body else {
        panic!("{packet:?}")
    };
    assert_eq!(lsas[0].header().key, GraceLsa::key(packet.router_id));
    let grace = GraceLsa::decode(lsas[0].body_bytes()).unwrap();
    assert_eq!(grace.encode(), lsas[0].body_bytes());
}
