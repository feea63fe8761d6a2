//! Virtual links, in our own file and in FRR's.

use sidestep_config::frr::Conversion;
use sidestep_config::{Config, VirtualLink};
use sidestep_wire::{Algorithm, AreaId, Hmac, Key, RouterId};

use crate::eth1;
use crate::frr::{TRANSIT, config, convert, reported};
use crate::refused::refuses;

const IN_AREA_1: &str = "router ospf | network 10.0.0.0/8 area 1";

/// A router in area 1 whose virtual link has these lines, from line 6 on.
fn link(lines: &str) -> Result<Config, String> {
    eth1(&format!("area = 1\n[[virtual-link]]\n{lines}"))
}

fn milliseconds(link: &VirtualLink) -> [u128; 3] {
    [
        link.hello_interval,
        link.dead_interval,
        link.retransmit_interval,
    ]
    .map(|time| time.as_millis())
}

fn signing_key(link: &VirtualLink) -> Option<Key> {
    link.authentication.clone().map(|keys| keys.send)
}

#[test]
fn keys_reach_their_fields() {
    let config = Config::parse(include_str!("everything.toml"), "").unwrap();
    let link = &config.virtual_links[0];
    assert_eq!(
        (link.area, link.neighbor),
        (AreaId(2), RouterId(0x0aff_0002))
    );
    assert_eq!(milliseconds(link), [3000, 11_000, 700]);
    let mut key = Key::new(3, Algorithm::HmacSha1, b"QQQQQQQQ");
    key.hmac = Hmac::Rfc2104;
    assert_eq!(signing_key(link), Some(key));
}

#[test]
fn one_neighbour_may_be_reached_through_two_areas_with_every_default() {
    let config = link(
        "area = 1\nneighbor = '0.0.0.9'\n[[virtual-link]]\narea = 2\nneighbor = '0.0.0.9'\n\
         [[interface]]\nname = 'eth2'\narea = 2",
    );
    assert_eq!(
        config.unwrap().virtual_links,
        [1, 2].map(|area| VirtualLink::new(AreaId(area), RouterId(9)))
    );
}

#[test]
fn a_link_that_could_never_come_up_is_refused() {
    refuses(
        link,
        r#"
        neighbor = "2.2.2.2" => 5: area is missing; add area = "0.0.0.1" to [[virtual-link]]
        area = 1 => 5: neighbor is missing
        area = 0 => 6: area (0) must be the area that the virtual link crosses, and not the backbone
        area = 1 | [[area]] | id = 1 | kind = "stub" => 6: area (1) must be a normal area
        area = 1 | [[area]] | id = 1 | kind = "nssa" => 6: area (1) must be a normal area
        area = 2 => 6: area (2) must be one that this router is in, but no [[interface]] has it
        area = 1 | neighbor = "r2" => 7: neighbor ("r2") must be the router ID of the other end, such as
        area = 1 | neighbor = "0.0.0.0" => 7: neighbor ("0.0.0.0") must be the router ID of the other end, which is never
        area = 1 | neighbor = "10.0.0.1" => 7: neighbor ("10.0.0.1") must be the router ID of the other end, and not this router's own
        neighbors = ["2.2.2.2"] => 6: unknown key "neighbors"; did you mean "neighbor"?
        cost = 5 => 6: unknown key "cost" here; it belongs in [[interface]]
        dead-interval = "5s" => 6: dead-interval (5s) must be longer than hello-interval (10s)
        area = 1 | neighbor = "2.2.2.2" | authentication = "QQ" => 8: authentication must be one table
        area = 1 | neighbor = "2.2.2.2" | [[virtual-link]] | area = "0.0.0.1" | neighbor = "2.2.2.2" => 8: this entry of virtual-link is already covered by the one on line 5
    "#,
    );
}

#[test]
fn every_form_of_frr_is_imported() {
    let conversion = Conversion::parse(TRANSIT, "frr.conf", None).unwrap();
    assert_eq!(conversion.findings, []);
    let links = Config::parse(&conversion.toml, "").unwrap().virtual_links;
    assert_eq!(
        Vec::from_iter(links.iter().map(signing_key)),
        [
            Some(Key::new(1, Algorithm::Md5, b"newer")),
            Some(Key::new(4, Algorithm::HmacSha256, b"chained")),
            Some(Key::new(0, Algorithm::Simple, b"12345678")),
            None,
            Some(Key::new(7, Algorithm::Md5, b"inline")),
        ]
    );
    assert_eq!(links[0].authentication.as_ref().unwrap().accept.len(), 2);
    assert_eq!(milliseconds(&links[0]), [2000, 9000, 3000]);
    assert_eq!(milliseconds(&links[1]), [10_000, 40_000, 5000]);
}

#[test]
fn frr_keeps_a_dead_interval_of_40_s_whatever_the_hello() {
    let timers = |options: &str| {
        let config = config(&format!(
            "{IN_AREA_1} | area 1 virtual-link 2.2.2.2 {options}"
        ));
        milliseconds(&config.virtual_links[0])
    };
    assert_eq!(timers("hello-interval 2"), [2000, 40_000, 5000]);
    assert_eq!(
        timers("dead-interval 7 hello-interval 2"),
        [2000, 7000, 5000]
    );
}

#[test]
fn in_frr_the_backbones_authentication_counts_and_not_the_transit_areas() {
    let key = |area| {
        let config = config(&format!(
            "{IN_AREA_1} | area 1 virtual-link 2.2.2.2 authentication-key a | area {area} authentication"
        ));
        signing_key(&config.virtual_links[0])
    };
    assert_eq!(
        [0, 1].map(key),
        [Some(Key::new(0, Algorithm::Simple, b"a")), None]
    );
}

#[test]
fn what_routes_do_not_depend_on_gets_a_note() {
    let start = "area 1 virtual-link 2.2.2.2";
    let first =
        format!("{IN_AREA_1} | {start} authentication message-digest message-digest-key 1 md5 a");
    for line in [
        format!("{start} message-digest-key 1 md5 b"),
        format!("{start} transmit-delay 3"),
        format!("{start} retransmit-window 70"),
        "area 2 virtual-link 2.2.2.2".into(),
    ] {
        let conversion = convert(&format!("{first} | {line}"));
        assert_eq!(reported(&conversion), [(4, false)], "{line}");
        assert_eq!(conversion.toml, convert(&first).toml, "{line}");
    }
}
