use std::net::Ipv4Addr;

use sidestep_wire::{
    Age, Algorithm, Body, ExternalLsa, GraceLsa, Key, LinkKind, LsType, Lsa, LsaBody, MetricType,
    NetworkLsa, Options, RouterLink, RouterLsa, Sequence, Signer, SummaryLsa,
};

use crate::{ADDRESS, MASK, THEM, US, hex, lsa, lsa_bytes, packet, received};

const NETWORK: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 0);

#[track_caller]
fn is_exactly(ls_type: LsType, id: impl Into<Ipv4Addr>, body: LsaBody, bytes: &str) {
    assert_eq!(lsa_bytes(&lsa(ls_type, id, &body.encode())), hex(bytes));
    let received = received(&hex(bytes));
    assert_eq!((received.check(), received.body()), (Ok(()), Ok(body)));
}

#[test]
fn router() {
    let link = RouterLink {
        kind: LinkKind::POINT_TO_POINT,
        id: THEM.into(),
        data: ADDRESS,
        cost: 10,
    };
    let stub = RouterLink::stub("192.0.2.1/24".parse().unwrap(), RouterLink::MAX_COST);
    let body = RouterLsa {
        border: true,
        boundary: true,
        virtual_endpoint: false,
        translator: true,
        links: vec![link, stub],
    };
    let bytes = "0000 02 01 0a000001 0a000001 80000001 601f 0030  13 00 0002
                 0a000002 c0000201 01 00 000a  c0000200 ffffff00 03 00 ffff";
    is_exactly(LsType::ROUTER, US, LsaBody::Router(body), bytes);
}

#[test]
fn network() {
    let body = NetworkLsa {
        mask: MASK,
        routers: vec![US, THEM],
    };
    let bytes = "0000 02 02 c0000201 0a000001 80000001 1262 0020  ffffff00 0a000001 0a000002";
    is_exactly(LsType::NETWORK, ADDRESS, LsaBody::Network(body), bytes);
}

#[test]
fn summaries() {
    let body = |mask, metric| LsaBody::Summary(SummaryLsa { mask, metric });
    let bytes = "0000 02 03 c0000200 0a000001 80000001 6326 001c  ffffff00 00 010203";
    is_exactly(LsType::SUMMARY, NETWORK, body(MASK, 0x01_0203), bytes);
    let bytes = "0000 02 04 0a000009 0a000001 80000001 52e6 001c  00000000 00 000005";
    is_exactly(
        LsType::ASBR_SUMMARY,
        [10, 0, 0, 9],
        body(Ipv4Addr::UNSPECIFIED, 5),
        bytes,
    );
}

#[test]
fn externals() {
    let body = |metric_type, forwarding_address, tag| {
        LsaBody::External(ExternalLsa {
            mask: MASK,
            metric_type,
            metric: 20,
            forwarding_address,
            tag,
        })
    };
    // This checksum's second byte is zero in its other spelling.
    let bytes = "0000 02 05 c0000200 0a000001 80000001 e9ff 0024
                 ffffff00 80 000014 00000000 00000007";
    is_exactly(
        LsType::EXTERNAL,
        NETWORK,
        body(MetricType::Type2, None, 7),
        bytes,
    );
    let bytes = "0000 02 07 c0000200 0a000001 80000001 b8a3 0024
                 ffffff00 00 000014 0a000009 00000000";
    is_exactly(
        LsType::NSSA,
        NETWORK,
        body(MetricType::Type1, Some([10, 0, 0, 9].into()), 0),
        bytes,
    );
}

#[test]
fn grace() {
    let grace = GraceLsa {
        period: 120,
        planned: true,
        address: Some(ADDRESS),
    };
    let key = GraceLsa::key(US);
    let bytes = "0000 02 09 03000000 0a000001 80000001 e705 002c
                 0001 0004 00000078  0002 0001 01000000  0003 0004 c0000201";
    is_exactly(key.ls_type, key.id, LsaBody::Other(grace.encode()), bytes);
    let with_unknown = [hex("7777 0003 aabbcc00"), grace.encode()].concat();
    assert_eq!(GraceLsa::decode(&with_unknown), Ok(grace));
    assert!(GraceLsa::decode(&hex("0002 0001 01000000")).is_err());
}

#[test]
fn metrics_for_other_types_of_service_are_passed_over() {
    let body = |text| lsa(LsType::ROUTER, US, &hex(text)).body().unwrap();
    assert_eq!(
        body("00000002 0a000002 c0000201 0101000a 08000063 c0000200 ffffff00 03000001"),
        body("00000002 0a000002 c0000201 0100000a c0000200 ffffff00 03000001")
    );
}

#[test]
fn the_checksum_covers_all_but_the_age() {
    let good = lsa_bytes(&lsa(LsType::SUMMARY, NETWORK, &hex("ffffff00 00000001")));
    for at in (0..18).chain(20..good.len()) {
        let mut bytes = good.clone();
        bytes[at] ^= 1;
        assert_eq!(received(&bytes).check().is_ok(), at < 2, "byte {at}");
    }
}

#[test]
fn ages_and_sequence_numbers_keep_to_their_ranges() {
    assert_eq!([Age::new(3601), Age::ZERO.after(u64::MAX)], [Age::MAX; 2]);
    assert_eq!(Age::new(0x8005).seconds(), 5);
    assert_eq!(Sequence::MAX.next(), None);
    let reserved = Lsa::new(GraceLsa::key(US), Options::NONE, Sequence(i32::MIN), &[]);
    assert_eq!(
        reserved.check().unwrap_err().reason(),
        "reserved LSA sequence number"
    );
}

#[test]
fn the_longest_lsa_fits_an_ip_packet() {
    let longest = lsa(
        LsType::OPAQUE_AREA,
        NETWORK,
        &vec![0xfe; Lsa::MAX_BODY_LENGTH],
    );
    assert_eq!(longest.check(), Ok(()));
    let key = &Key::new(1, Algorithm::HmacSha512, b"k");
    let bytes = packet(Body::Update(vec![longest])).encode(Some(Signer { key, sequence: 0 }));
    assert!(20 + bytes.len() <= 65_535);
}
