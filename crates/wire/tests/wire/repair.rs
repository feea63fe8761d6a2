use sidestep_wire::repair::{
    self, Abilities, Announcement, Interface, KeyLink, LinkName, NotVia, Plan, Risk,
};
use sidestep_wire::{LsType, Malformed, RouterId};

use crate::{ADDRESS, THEM, US, hex};

/// Routers of different versions share networks, so these bytes may never change their meaning.
pub(crate) const GOLDEN: &str = "
    53535450 01 000000
    0001 0004 1b 00 0064
    0006 0008 3fe8000000000000
    0002 0018 01 000000 c0000201 3fc0000000000000 00000007 00000008
    0004 0020 f0000001  0002 0008 0a000002 c0000201  0003 0004 c0000201  0004 0004 0a000002
    0003 0020 01 000000 0a000002  0001 000c 0a000001 c0000201 0a000002  0005 0004 00000007
    0005 0004 f0000002
    0007 001c 01 000000 3fec000000000000 3fb0000000000000 3ff0000000000000
    0008 000c 0a000001 c0000201 00000000";

fn golden() -> Announcement {
    let link = |neighbor| LinkName {
        router: US,
        link_data: ADDRESS,
        neighbor,
    };
    Announcement {
        abilities: Abilities {
            repairs: true,
            alternates: true,
            downstream_only: false,
            protects_nodes: true,
            ordered: true,
            drained: false,
            rank_time: 100,
        },
        interfaces: vec![Interface {
            link_data: ADDRESS,
            exposed: true,
            drained: false,
            failure_probability: 0.125,
            risk_groups: vec![7, 8],
        }],
        key_links: vec![KeyLink {
            end: THEM,
            avoid: vec![Risk::Link(link(Some(THEM))), Risk::Group(7)],
            chosen: true,
        }],
        addresses: vec![NotVia {
            address: [240, 0, 0, 1].into(),
            avoid: vec![
                Risk::Interface(THEM, ADDRESS),
                Risk::Lan(ADDRESS),
                Risk::Router(THEM),
            ],
        }],
        reserved: vec![[240, 0, 0, 2].into()],
        target: Some(0.75),
        plan: Some(Plan {
            availability: 0.875,
            error: 0.0625,
            ceiling: 1.0,
            met: true,
        }),
        chosen: vec![link(None)],
    }
}

fn absorbed(parts: &[Vec<u8>]) -> Result<Announcement, Malformed> {
    let mut announcement = Announcement::default();
    parts
        .iter()
        .try_for_each(|part| announcement.absorb(part))?;
    Ok(announcement)
}

fn followed_by(more: &str) -> Result<Announcement, Malformed> {
    absorbed(&[hex(&format!("{GOLDEN} {more}"))])
}

#[test]
fn the_encoding_is_fixed() {
    assert_eq!(golden().encode(), [hex(GOLDEN)]);
    assert_eq!(followed_by(""), Ok(golden()));
    let key = repair::key(US, 258);
    assert_eq!((key.ls_type, key.id.octets()), (LsType(10), [201, 0, 1, 2]));
    assert!(repair::is_key(key));
}

#[test]
fn what_a_later_version_adds_is_passed_over() {
    let unknown_tlv = "7777 0005 0102030405 000000";
    let longer_tlv = "0006 000c 3fe8000000000000 ffffffff";
    let address_with_unknown_risk = "0004 0014 f0000009  0004 0004 0a000002  7777 0004 00000000";
    let more = [unknown_tlv, longer_tlv, address_with_unknown_risk].concat();
    assert_eq!(followed_by(&more), Ok(golden()));
}

#[test]
fn nonsense_is_refused() {
    let reason = |more| followed_by(more).unwrap_err().reason();
    assert_eq!(
        reason("0006 0008 7ff8000000000000"),
        "probability outside 0 to 1"
    );
    assert_eq!(reason("0005 0002 f0000000"), "truncated TLV");
    assert_eq!(reason("0005 0008 f0000000"), "truncated repair LSA");
    for preamble in ["53535450 02000000", "00010004 01000000"] {
        assert!(absorbed(&[hex(preamble)]).is_err());
    }
}

#[test]
fn a_long_announcement_fills_several_parts_that_each_fit_a_frame() {
    let mut long = golden();
    long.key_links.extend((1..500).map(|n| KeyLink {
        end: RouterId(n),
        avoid: (0..n % 65).map(Risk::Group).collect(),
        chosen: n % 2 == 0,
    }));
    let parts = long.encode();
    assert!(parts.len() > 1);
    assert!(
        parts
            .iter()
            .all(|part| part.len() <= 1200 && part.len() % 4 == 0)
    );
    assert_eq!(absorbed(&parts), Ok(long));
}
