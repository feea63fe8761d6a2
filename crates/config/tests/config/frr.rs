use std::path::Path;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sidestep_config::frr::Conversion;
use sidestep_config::{Config, Interface, Source};
use sidestep_wire::{Algorithm, AreaId, Hmac, Key};

use crate::mutated;

const BORDER: &str = include_str!("border.frr.conf");
pub(crate) const TRANSIT: &str = include_str!("transit.frr.conf");

/// Converts lines that have `|` between them.
pub(crate) fn convert(lines: &str) -> Conversion {
    Conversion::parse(
        &lines.replace(" | ", "\n"),
        "frr.conf",
        Some([1, 1, 1, 1].into()),
    )
    .unwrap()
}

pub(crate) fn config(lines: &str) -> Config {
    let conversion = convert(lines);
    assert!(conversion.is_complete(), "{:?}", conversion.findings);
    Config::parse(&conversion.toml, "").unwrap()
}

fn at<'a>(config: &'a Config, name: &str, address: &str) -> Option<&'a Interface> {
    config.interface(name, address.parse().unwrap())
}

/// The lines that are reported, each with whether routing depends on it.
pub(crate) fn reported(conversion: &Conversion) -> Vec<(usize, bool)> {
    let findings = conversion.findings.iter();
    findings
        .map(|f| (f.line.unwrap_or(0), f.changes_routing))
        .collect()
}

#[test]
fn a_border_router_converts_whole_however_it_is_laid_out() {
    let flat: String = BORDER
        .lines()
        .filter(|line| line.trim() != "exit")
        .map(|line| format!("{}\r\n", line.trim()))
        .collect();
    for text in [BORDER, &flat] {
        let conversion = Conversion::parse(text, "frr.conf", None).unwrap();
        assert_eq!(conversion.toml, include_str!("border.toml"));
        assert_eq!(conversion.findings.len(), 2, "housekeeping and addresses");
    }
}

#[test]
fn an_old_code_page_does_no_harm_in_a_description() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        [b"interface e9\n description Z\xfcrich\n", BORDER.as_bytes()].concat(),
    )
    .unwrap();
    let conversion = Conversion::load(file.path(), None).unwrap();
    assert_eq!(conversion.toml, include_str!("border.toml"));
}

#[test]
fn the_longest_network_statement_decides_the_area() {
    let config = config(
        "interface e1 | ospf cost 5 | router ospf | network 10.0.0.0/8 area 0 | network 10.1.0.9/16 area 1",
    );
    let place = |name, address| at(&config, name, address).map(|i| (i.area.0, i.cost));
    assert_eq!(place("e1", "10.1.0.1"), Some((1, Some(5))));
    assert_eq!(place("e1", "10.2.0.1"), Some((0, Some(5))));
    assert_eq!(place("e2", "10.1.0.1"), Some((1, None)));
    assert_eq!(place("e1", "11.0.0.1"), None);
}

#[test]
fn of_the_two_ways_to_choose_an_area_the_first_counts() {
    let (by_name, by_network) = (
        "interface e1 | ip ospf area 2",
        "router ospf | network 10.0.0.0/8 area 0",
    );
    for (first, second, area) in [(by_name, by_network, 2), (by_network, by_name, 0)] {
        let lines = format!("{first} | {second}");
        assert_eq!(
            at(&config(&lines), "e1", "10.0.0.1").unwrap().area,
            AreaId(area)
        );
        assert_eq!(reported(&convert(&lines)), [(4, false)]);
    }
}

#[test]
fn passive_by_default_has_exceptions_in_both_spellings() {
    let config = config(
        "interface e2 | no ip ospf passive | router ospf | passive-interface default | no passive-interface e1 | network 0.0.0.0/0 area 0",
    );
    let passive = ["e1", "e2", "e3"].map(|name| at(&config, name, "10.0.0.1").unwrap().passive);
    assert_eq!(passive, [false, false, true]);
}

#[test]
fn a_line_may_be_for_one_address() {
    let config = config(
        "interface e1 | ip ospf cost 9 10.0.0.1 | ip ospf cost 5 | ip ospf area 0.0.0.1 | router ospf",
    );
    let costs = ["10.0.0.1", "10.0.1.1"].map(|address| at(&config, "e1", address).unwrap().cost);
    assert_eq!(costs, [Some(9), Some(5)]);
}

#[test]
fn defaults_are_those_of_frr() {
    let config = config(
        "interface e1 | ip ospf area 0 | ip ospf hello-interval 2 | ip ospf bfd | router ospf | default-metric 33 | default-information originate | redistribute kernel",
    );
    let e1 = &config.interfaces[0];
    assert_eq!(config.reference_bandwidth, Some(100_000));
    assert_eq!(e1.dead_interval.as_secs(), 8);
    assert_eq!(e1.bfd.unwrap().interval.as_millis(), 300);
    let sources: Vec<_> = config
        .redistribute
        .iter()
        .map(|r| (r.source, r.metric.metric))
        .collect();
    assert_eq!(sources, [(Source::Static, 33), (Source::Kernel, 33)]);
    assert_eq!(config.default_route.unwrap().metric.metric, 10);
}

#[test]
fn a_key_counts_only_where_authentication_is_on() {
    let key = |lines: &str| {
        let config = config(&format!(
            "interface e1 | ip ospf area 0 | {lines} | router ospf"
        ));
        config.interfaces[0]
            .authentication
            .clone()
            .map(|keys| keys.send)
    };
    let password = |secret: &[u8]| Some(Key::new(0, Algorithm::Simple, secret));
    assert_eq!(key("ip ospf authentication-key abc"), None);
    assert_eq!(key("ip ospf authentication message-digest"), None);
    assert_eq!(key("ip ospf authentication"), password(b"\0"));
    assert_eq!(
        key("ip ospf authentication | ip ospf authentication-key a\"\\'567890"),
        password(b"a\"\\'5678")
    );
    assert_eq!(
        key("ip ospf authentication null | router ospf | area 0 authentication"),
        None
    );
}

#[test]
fn a_secret_between_digest_and_block_length_gets_plain_hmac() {
    for (bits, digest, block) in [(1, 20, 64), (256, 32, 64), (384, 48, 128), (512, 64, 128)] {
        let hmac = |length| {
            let secret = "k".repeat(length);
            let config = config(&format!(
                "key chain c | key 1 | key-string {secret} | cryptographic-algorithm hmac-sha-{bits} | interface e1 | ip ospf area 0 | ip ospf authentication key-chain c | router ospf"
            ));
            let keys = config.interfaces[0].authentication.as_ref();
            keys.unwrap().send.hmac
        };
        assert_eq!(
            [digest, digest + 1, block, block + 1].map(hmac),
            [Hmac::Rfc5709, Hmac::Rfc2104, Hmac::Rfc2104, Hmac::Rfc5709]
        );
    }
}

#[test]
fn a_cisco_access_list_looks_at_the_address_alone() {
    let config = config(
        "access-list 1 permit 10.2.0.0 0.0.0.255 | router ospf | network 0.0.0.0/0 area 0 | redistribute connected | distribute-list 1 out connected",
    );
    let permits = |prefix: &str| config.redistribute[0].permits(prefix.parse().unwrap());
    let prefixes = ["10.2.0.128/25", "10.2.0.0/15", "10.0.0.0/14", "10.2.1.0/24"];
    assert_eq!(prefixes.map(permits), [true, true, false, false]);
}

#[test]
fn what_would_change_routing_is_reported_by_line() {
    for lines in [
        "area 0 virtual-link 2.2.2.2 message-digest-key 1 md5 QQ",
        "area 1 virtual-link 2.2.2.2 message-digest-key 1 sha QQ",
        "area 1 virtual-link 2.2.2.2 hello-interval",
        "area 1 virtual-link 2.2.2.2 cost 5",
        "area 1 virtual-link 1.1.1.1",
        "area 1 virtual-link 0.0.0.0",
        "area 1 virtual-link",
        "area 1 stub | area 1 virtual-link 2.2.2.2",
        "area 1 nssa | area 1 virtual-link 2.2.2.2",
        "network 11.0.0.0/8 area 1 | area 1 virtual-link 2.2.2.2 hello-interval 40",
        "network 11.0.0.0/8 area 1 | area 1 virtual-link 2.2.2.2 authentication key-chain absent",
        "redistribute static route-map m",
        "redistribute bgp",
        "default-information originate route-map m",
        "area 1 filter-list prefix p in",
        "area 1 nssa translate-never",
        "area 0 stub",
        "summary-address 10.0.0.0/8",
        "netwrk 10.0.0.0/8 area 0",
        "router ospf vrf red",
        "router bgp 1 |  redistribute ospf",
        "router bgp 1 |  neighbor 2.2.2.2 update-source lo",
        "ip protocol ospf route-map m",
        "interface e1 | ip ospf cost 0",
        "interface e1 | ip address 1.1.1.1 peer 10.0.0.2/32",
        "interface e1 | ip ospf dead-interval 3",
        "interface e1 | ip ospf network non-broadcast",
        "interface e1 | ip ospf authentication key-chain absent",
        "interface e1 | ip ospf 2 area 0",
        "interface e1 | ip ospf autentication-key QQ",
        "exit | ip ospf cost 5",
    ] {
        let conversion = convert(&format!(
            "router ospf | network 10.0.0.0/8 area 0 | {lines}"
        ));
        let last = 2 + lines.split(" | ").count();
        assert!(reported(&conversion).contains(&(last, true)), "{lines}");
        assert!(
            conversion
                .toml
                .contains(&format!("# TO SETTLE (line {last})"))
        );
        assert!(!format!("{conversion:?}").contains('Q'), "{lines}");
    }
}

#[test]
fn a_route_map_lets_nothing_leak() {
    let conversion = convert("router ospf | redistribute static route-map m");
    let config = Config::parse(&conversion.toml, "").unwrap();
    assert_eq!(config.redistribute[0].filter, Some(Vec::new()));
}

#[test]
fn other_protocols_are_mentioned_once_and_leave_no_trace() {
    let ours = "router ospf | network 10.0.0.0/8 area 0";
    let conversion = convert(&format!(
        "{ours} | router bgp 1 | redistribute connected | router bgp 2 vrf a | mpls ldp |   interface e1 |   router-id 9.9.9.9"
    ));
    assert_eq!(reported(&conversion), [(3, false), (6, false)]);
    assert_eq!(conversion.toml, convert(ours).toml);
    assert!(Conversion::parse("router ospf6", "", None).is_err());
}

#[test]
fn a_missing_router_id_is_taken_from_the_loopback_or_asked_for() {
    let ospf = "router ospf\nnetwork 10.0.0.0/8 area 0";
    let addressed =
        format!("interface lo\nip address 2.2.2.2/32\ninterface e1\nip address 10.0.0.1/8\n{ospf}");
    let conversion = Conversion::parse(&addressed, "", None).unwrap();
    assert!(conversion.is_complete() && conversion.toml.contains("router-id = \"2.2.2.2\""));
    assert_eq!(
        reported(&Conversion::parse(ospf, "", None).unwrap()),
        [(0, true)]
    );
}

#[test]
fn a_damaged_file_still_converts_to_a_valid_one() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for sample in [BORDER, BORDER, TRANSIT].repeat(1500) {
        let text = mutated(sample, &mut rng);
        match Conversion::parse(&text, "frr.conf", None) {
            Ok(conversion) => assert!(Config::parse(&conversion.toml, "").is_ok()),
            Err(error) => assert!(
                error.message().contains("no `router ospf`"),
                "{error}\n{text}"
            ),
        }
    }
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_converts() {
    let folder = Path::new(&std::env::var_os("SIDESTEP_DATA").unwrap()).join("frr-configs");
    let load = |name: &str| Conversion::load(&folder.join(format!("{name}.conf")), None);
    // The file, its interface tables, and the lines to settle, where 0 is a missing router ID.
    let expected: [(&str, usize, &[usize]); 9] = [
        ("cndcn-stub-leaf01.frr", 5, &[]),
        ("containerlab-frr01-router1.frr", 4, &[]),
        ("cumulus-unnumbered-spine01.frr", 5, &[]),
        ("frr-bfd-dualstack-rt1.frr", 3, &[]),
        ("frr-nssa-rt2.ospfd", 4, &[]),
        ("kathara-complex-bb3.frr", 1, &[0]),
        ("kathara-multiarea-bb1.frr", 6, &[0]),
        ("kathara-quagga-bb0.ospfd", 3, &[0]),
        ("ospfwatcher-router3.frr", 6, &[63]),
    ];
    for (name, tables, unsettled) in expected {
        let conversion = load(name).unwrap();
        let config = Config::parse(&conversion.toml, name).unwrap();
        let lost = reported(&conversion).into_iter().filter(|&(_, lost)| lost);
        let lost: Vec<_> = lost.map(|(line, _)| line).collect();
        assert_eq!(
            (config.interfaces.len(), &lost[..]),
            (tables, unsettled),
            "{name}"
        );
    }
    assert!(
        load("cumulus-ipv6-leaf01.frr")
            .unwrap_err()
            .message()
            .contains("only OSPFv2")
    );
}
