use sidestep_wire::{Body, Description, Hello, LsType, Lsa, Options, Packet, Seal};

use crate::{ADDRESS, MASK, THEM, hex, lsa, packet, unchecked};

const SUMMARY_HEADER: &str = "0000 02 04 0a000009 0a000001 80000001 52e6 001c";

fn summary() -> Lsa {
    lsa(
        LsType::ASBR_SUMMARY,
        [10, 0, 0, 9],
        &hex("00000000 00000005"),
    )
}

#[track_caller]
fn is_exactly(body: Body, start: &str, checksum: &str, rest: &str) {
    let bytes = hex(&format!(
        "{start} 0a000001 00000001 {checksum} 0000 0000000000000000 {rest}"
    ));
    let packet = packet(body);
    assert_eq!(packet.encode(None), bytes);
    let (decoded, seal) = Packet::decode(&bytes).unwrap();
    assert_eq!(decoded, packet);
    assert!(matches!(seal, Seal::None));
}

#[test]
fn hello() {
    let hello = Hello {
        mask: MASK,
        hello_interval: 10,
        options: Options::EXTERNAL,
        priority: 1,
        dead_interval: 40,
        dr: Some(ADDRESS),
        bdr: None,
        neighbors: vec![THEM],
    };
    let rest = "ffffff00 000a 02 01 00000028 c0000201 00000000 0a000002";
    is_exactly(Body::Hello(hello), "02 01 0030", "2695", rest);
}

#[test]
fn description() {
    let description = Description {
        mtu: 1500,
        options: Options::EXTERNAL | Options::OPAQUE,
        init: true,
        more: false,
        master: true,
        sequence: 0x0102_0304,
        headers: vec![summary().header()],
    };
    let rest = format!("05dc 42 05 01020304 {SUMMARY_HEADER}");
    is_exactly(Body::Description(description), "02 02 0034", "bece", &rest);
}

#[test]
fn request() {
    let body = Body::Request(vec![summary().header().key]);
    is_exactly(body, "02 03 0024", "dfc8", "00000004 0a000009 0a000001");
}

#[test]
fn update() {
    let rest = format!("00000001 {SUMMARY_HEADER} 00000000 00000005");
    is_exactly(Body::Update(vec![summary()]), "02 04 0038", "0aaa", &rest);
}

#[test]
fn acknowledgement() {
    is_exactly(
        Body::Ack(vec![summary().header()]),
        "02 05 002c",
        "0abb",
        SUMMARY_HEADER,
    );
}

#[test]
fn bytes_after_the_packet_are_passed_over() {
    let packet = packet(Body::Ack(Vec::new()));
    let bytes = [packet.encode(None), hex("fff60003 00010004 00000001")].concat();
    assert_eq!(Packet::decode(&bytes).unwrap().0, packet);
}

#[test]
fn each_fault_has_its_reason() {
    let reason = |bytes: &[u8]| Packet::decode(bytes).err().unwrap().reason();
    let good = packet(Body::Ack(Vec::new())).encode(None);
    for (at, byte, expected) in [
        (0, 3, "not OSPF version 2"),
        (3, 23, "wrong packet length"),
        (3, 25, "wrong packet length"),
        (4, 11, "wrong packet checksum"),
        (15, 3, "unknown authentication type"),
    ] {
        let mut bytes = good.clone();
        bytes[at] = byte;
        assert_eq!(reason(&bytes), expected);
    }
    assert_eq!(reason(&good[..23]), "shorter than an OSPF header");
    for (kind, body, expected) in [
        (1, "ffffff00", "truncated hello"),
        (2, "05dc4205 01020304 00", "truncated database description"),
        (3, "00000100 0a000009 0a000001", "LS type out of range"),
        (4, "ffffffff", "truncated update"),
        (
            4,
            "00000001 00000204 0a000009 0a000001 80000001 52e60013",
            "LSA shorter than its header",
        ),
        (5, "00", "truncated acknowledgement"),
        (6, "", "unknown packet type"),
    ] {
        assert_eq!(reason(&unchecked(kind, &hex(body))), expected);
    }
}
