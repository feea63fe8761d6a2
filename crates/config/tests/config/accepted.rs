use std::fs;
use std::time::Duration;

use sidestep_config::{AreaKind, Config, Interface, Network, Source, Translate};
use sidestep_spf::{Alternates, Protect};
use sidestep_wire::{Algorithm, AreaId, Key, MetricType, RouterId};

use crate::{EXAMPLE, eth1, router};

fn everything() -> Config {
    Config::parse(include_str!("everything.toml"), "everything.toml").unwrap()
}

#[test]
fn what_is_not_written_has_its_default() {
    let mut expected = Config::new(RouterId(0x0a00_0001));
    expected.interfaces.push(Interface::new("eth1"));
    assert_eq!(
        eth1("[protection]\n[convergence]\n[restart]\n[kernel]"),
        Ok(expected)
    );
}

#[test]
fn router_keys_reach_their_fields() {
    let config = everything();
    assert_eq!(config.reference_bandwidth, Some(100_000));
    assert!(config.rfc1583_compatible);
    assert_eq!(config.control_group.unwrap(), "netops");
    assert_eq!(config.metrics_address.unwrap().port(), 9189);
    let protection = config.protection;
    assert_eq!(
        (protection.alternates, protection.protect),
        (Alternates::Downstream, Protect::Node)
    );
    assert_eq!(protection.repair_pool.to_string(), "100.64.0.0/16");
    assert_eq!(protection.availability_target, Some(0.999));
    assert_eq!(protection.carrier_interval.unwrap().as_millis(), 5);
    let c = config.convergence;
    let times = [
        c.rank_time,
        c.local_delay,
        c.spf_initial_delay,
        c.spf_short_delay,
        c.spf_long_delay,
        c.spf_time_to_learn,
        c.spf_holddown,
        c.lsa_interval,
        c.lsa_arrival,
    ];
    assert_eq!(
        times.map(|time| time.as_millis()),
        [1, 2, 3, 4, 5, 6, 7, 8, 9]
    );
    let restart = config.restart;
    assert_eq!(
        [
            protection.repairs,
            c.ordered_updates,
            c.flap_damping,
            restart.graceful,
            restart.helper
        ],
        [false; 5]
    );
    assert_eq!(restart.grace_period.as_secs(), 300);
    let kernel = config.kernel;
    assert_eq!(
        (kernel.table, kernel.protocol, kernel.metric),
        (Some(100), Some(210), Some(50))
    );
}

#[test]
fn area_keys_reach_their_fields() {
    let area = everything().area(AreaId(1));
    assert_eq!(
        (area.kind, area.translate),
        (AreaKind::Nssa, Translate::Always)
    );
    assert_eq!((area.summaries, area.default_cost), (false, 7));
    let ranges: Vec<_> = area.ranges.iter().map(|r| (r.advertise, r.cost)).collect();
    assert_eq!(ranges, [(true, None), (true, Some(5)), (false, None)]);
}

#[test]
fn interface_keys_reach_their_fields() {
    let config = everything();
    assert_eq!(config.interface("eth0", [10, 2, 0, 1].into()), None);
    let eth = config.interface("eth0", [10, 1, 0, 1].into()).unwrap();
    assert_eq!((eth.area, eth.network), (AreaId(1), Network::Nbma));
    assert_eq!((eth.cost, eth.priority), (Some(65535), 0));
    assert!(eth.passive && eth.mtu_ignore);
    let bfd = eth.bfd.unwrap();
    let times = [
        eth.hello_interval,
        eth.dead_interval,
        eth.retransmit_interval,
        bfd.interval,
    ];
    assert_eq!(times.map(|time| time.as_millis()), [2000, 7000, 500, 20]);
    assert_eq!((bfd.multiplier, eth.failure_probability), (5, 0.0001));
    assert_eq!((&eth.srlg[..], eth.neighbors.len()), (&[7, 8][..], 1));
    let keys = eth.authentication.as_ref().unwrap();
    assert_eq!(keys.send, Key::new(2, Algorithm::HmacSha256, b"QQQQQQQQQ"));
    assert_eq!(
        keys.accept,
        [Key::new(1, Algorithm::Md5, b"QQQQQQQQ"), keys.send.clone()]
    );
    assert!(!format!("{config:?}").contains("QQ"));
}

#[test]
fn the_first_matching_rule_of_a_filter_decides() {
    let config = everything();
    let statics = &config.redistribute[0];
    let metric = statics.metric;
    assert_eq!(statics.source, Source::Static);
    assert_eq!(
        (metric.metric, metric.metric_type, metric.tag),
        (30, MetricType::Type1, 99)
    );
    let prefixes = [
        "10.1.0.0/16",
        "10.9.1.0/24",
        "10.0.0.0/8",
        "10.1.1.0/25",
        "11.0.0.0/16",
    ];
    let permitted = prefixes.map(|prefix| statics.permits(prefix.parse().unwrap()));
    assert_eq!(permitted, [true, false, false, false, false]);
    assert!(
        config
            .default_route
            .is_some_and(|route| route.always && route.metric.metric == 1)
    );
}

#[test]
fn the_dead_interval_follows_the_hello_interval() {
    let config = eth1("hello-interval = \"3s\"").unwrap();
    assert_eq!(config.interfaces[0].dead_interval, Duration::from_secs(12));
}

#[test]
fn equal_things_may_be_spelled_differently() {
    let same = |a, b| assert_eq!(eth1(a).unwrap(), eth1(b).unwrap());
    same("area = 256", "area = \"0.0.1.0\"");
    same("area = \"0\"", "area = 0");
    same("srlg = 7", "srlg = [7]");
    same(
        "bfd = true",
        "bfd = { interval = \"50ms\", multiplier = 3 }",
    );
    same(
        "failure-probability = 0.0007",
        "failure-probability = \"0.07%\"",
    );
}

#[test]
fn an_exact_name_wins_over_an_earlier_pattern() {
    let config =
        router("interface = [{ name = '*', cost = 1 }, { name = 'eth1', cost = 2 }]").unwrap();
    let cost = |name| config.interface(name, [10, 0, 0, 1].into()).unwrap().cost;
    assert_eq!((cost("eth0"), cost("eth1")), (Some(1), Some(2)));
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let windows = format!("\u{feff}{}", EXAMPLE.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in [
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(EXAMPLE, u16::to_le_bytes),
        EXAMPLE.replace('\n', "\r").into_bytes(),
        windows.into_bytes(),
    ] {
        fs::write(&file, bytes).unwrap();
        assert_eq!(
            Config::load(file.path()).unwrap(),
            Config::parse(EXAMPLE, "").unwrap()
        );
    }
}

#[test]
fn a_secret_file_is_found_beside_the_configuration() {
    let folder = tempfile::tempdir().unwrap();
    let text = EXAMPLE.replace("# authentication", "authentication");
    fs::write(folder.path().join("r.toml"), text).unwrap();
    fs::write(folder.path().join("eth2.key"), "\u{feff}open sesame\r\n").unwrap();
    let config = Config::load(&folder.path().join("r.toml")).unwrap();
    let keys = config.interfaces[2].authentication.as_ref().unwrap();
    assert_eq!(
        keys.send,
        Key::new(1, Algorithm::HmacSha256, b"open sesame")
    );
}
