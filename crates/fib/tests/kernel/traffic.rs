//! Real packets through repairs, and against the guard.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsRawFd;
use std::thread;
use std::time::Duration;

use sidestep_fib::TUNNEL_PORT;

use crate::namespace::{Namespace, isolated, settle, via, wait_until};
use crate::triangle::{B, NOT_VIA, PORT, Triangle, only, receive, socket};

/// Makes an IP packet of 1500 bytes.
const FULL_SIZE: [u8; 1472] = [7; 1472];

fn sender(namespace: &Namespace, discovery: libc::c_int) -> UdpSocket {
    let socket = socket(namespace, 0);
    let (value, len) = (
        (&raw const discovery).cast(),
        size_of_val(&discovery) as libc::socklen_t,
    );
    // SAFETY: `value` points at `len` readable bytes for the length of the call.
    let status = unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::IPPROTO_IP,
            libc::IP_MTU_DISCOVER,
            value,
            len,
        )
    };
    assert_eq!(status, 0);
    socket.connect((B, PORT)).unwrap();
    socket
}

fn unwrapped(namespace: &Namespace) -> u64 {
    let links = namespace.show("stats show dev sidestep0 group link");
    links[0]["stats64"]["rx"]["packets"].as_u64().unwrap()
}

#[test]
fn full_size_df_packets_cross_a_repair_with_no_daemon() {
    isolated(|| {
        let net = Triangle::new();
        let senders = [
            sender(&net.host, libc::IP_PMTUDISC_DO),
            sender(&net.a.namespace, libc::IP_PMTUDISC_DO),
        ];
        net.set_carrier(false);
        for sender in senders.iter().cycle().take(10) {
            sender.send(&FULL_SIZE).unwrap();
            assert_eq!(receive(&net.sink), FULL_SIZE);
        }
        assert_eq!(unwrapped(&net.b.namespace), 10);
    });
}

#[test]
fn tcp_from_the_router_and_through_it_carries_on_over_a_repair() {
    isolated(|| {
        let net = Triangle::new();
        net.b.namespace.enter();
        let listener = TcpListener::bind((B, PORT)).unwrap();
        let connections = [&net.host, &net.a.namespace].map(|client| {
            client.enter();
            (
                TcpStream::connect((B, PORT)).unwrap(),
                listener.accept().unwrap().0,
            )
        });
        net.set_carrier(false);
        for (mut client, mut server) in connections {
            server
                .set_read_timeout(Some(Duration::from_secs(20)))
                .unwrap();
            let upload = thread::spawn(move || client.write_all(&vec![7; 2_000_000]).unwrap());
            assert_eq!(io::copy(&mut server, &mut io::sink()).unwrap(), 2_000_000);
            upload.join().unwrap();
        }
    });
}

#[test]
fn a_connected_socket_leaves_a_failed_hop_at_once() {
    isolated(|| {
        let mut net = Triangle::new();
        let sender = sender(&net.a.namespace, libc::IP_PMTUDISC_WANT);
        sender.send(b"direct").unwrap();
        assert_eq!(receive(&net.sink), b"direct");
        net.a.fib.fail_next_hop(net.ab, B.parse().unwrap()).unwrap();
        sender.send(b"repaired").unwrap();
        assert_eq!(receive(&net.sink), b"repaired");
        assert_eq!(unwrapped(&net.b.namespace), 1);
    });
}

#[test]
fn a_not_via_address_is_never_a_source() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a
            .fib
            .set_repair_addresses(&["240.0.0.9".parse().unwrap()]);
        settle(&mut net.a.fib);
        net.set_carrier(false);
        let source = || net.a.namespace.list(&format!("route get {B}"), "prefsrc");
        assert_eq!(source(), ["10.255.0.1"]);

        // Nor does the device's last address take the tunnel's next hops with it.
        net.a.fib.set_repair_addresses(&[]);
        settle(&mut net.a.fib);
        assert_eq!(net.a.namespace.buckets(B), "240.0.0.1=12");
    });
}

#[test]
fn neighbours_are_resolved_before_any_packet_needs_them() {
    isolated(|| {
        let net = Triangle::new();
        let resolved = || {
            !net.a
                .namespace
                .list("neighbour show 10.255.0.3", "lladdr")
                .is_empty()
        };
        wait_until("ARP has an answer", resolved);
    });
}

/// A tunnel packet that holds a UDP datagram from the host to `b`.
fn wrapped(payload: u8) -> Vec<u8> {
    let gpe = [0x0c, 0, 0, 1, 0, 0, 1, 0];
    let mut ip = [
        0x45, 0, 0, 29, 0, 0, 0, 0, 64, 17, 0, 0, 10, 1, 0, 2, 10, 255, 0, 2,
    ];
    let sum: u16 = ip
        .as_chunks()
        .0
        .iter()
        .map(|&word| u16::from_be_bytes(word))
        .sum();
    ip[10..12].copy_from_slice(&(!sum).to_be_bytes());
    [
        &gpe[..],
        &ip,
        &[0, 1],
        &PORT.to_be_bytes(),
        &[0, 9, 0, 0, payload],
    ]
    .concat()
}

pub(crate) fn assert_gets_in(net: &Triangle, from: &Namespace, to: &str) {
    let sender = socket(from, 0);
    sender.send_to(&wrapped(1), (to, TUNNEL_PORT)).unwrap();
    assert_eq!(receive(&net.sink), [1]);
}

/// Ordinary packets go before the tunnel packet, to resolve the hops, and after, to end the wait.
#[track_caller]
pub(crate) fn assert_kept_out(net: &Triangle, from: &Namespace, to: &str) {
    let sender = socket(from, 0);
    let before = unwrapped(&net.b.namespace);
    sender.send_to(b"before", (B, PORT)).unwrap();
    assert_eq!(receive(&net.sink), b"before");
    sender.send_to(&wrapped(1), (to, TUNNEL_PORT)).unwrap();
    sender.send_to(b"after", (B, PORT)).unwrap();
    assert_eq!(receive(&net.sink), b"after");
    assert_eq!(unwrapped(&net.b.namespace), before);
}

#[test]
fn only_neighbours_get_in_and_only_by_a_not_via_address() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a
            .route(1, "10.255.0.2/32", only(via(net.ac, "10.255.0.3")));
        assert_gets_in(&net, &net.c.namespace, NOT_VIA);
        assert_kept_out(&net, &net.c.namespace, B);
        assert_kept_out(&net, &net.host, B);
        assert_kept_out(&net, &net.host, NOT_VIA);

        net.b.fib.set_trusted_interfaces(&[]);
        settle(&mut net.b.fib);
        assert_kept_out(&net, &net.c.namespace, NOT_VIA);
    });
}

#[test]
fn the_tunnel_is_closed_to_ipv6() {
    isolated(|| {
        let net = Triangle::new();
        net.b.namespace.enter();
        // A kernel without IPv6 has no such door.
        if let Ok(sender) = UdpSocket::bind("[::1]:0") {
            sender.send_to(&wrapped(1), ("::1", TUNNEL_PORT)).unwrap();
        }
        net.sink.send_to(b"end", (B, PORT)).unwrap();
        assert_eq!(receive(&net.sink), b"end");
        assert_eq!(unwrapped(&net.b.namespace), 0);
    });
}

#[test]
fn an_unknown_pool_address_does_not_follow_the_default_route() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.route(5, "0.0.0.0/0", only(via(net.ab, B)));
        let sender = socket(&net.a.namespace, 0);
        sender.connect(("192.0.2.1", PORT)).unwrap();
        let refusal = sender.connect(("240.7.7.7", PORT)).unwrap_err();
        assert_eq!(refusal.raw_os_error(), Some(libc::EHOSTUNREACH));
    });
}

#[test]
fn repairs_keep_arriving_while_a_successor_converges() {
    isolated(|| {
        let mut net = Triangle::new();
        net.b.fib = net.b.namespace.fib();
        net.b.fib.set_trusted_interfaces(&[]);
        net.b.fib.set_repair_addresses(&[]);
        settle(&mut net.b.fib);
        assert_gets_in(&net, &net.c.namespace, NOT_VIA);
        net.b.fib.drop_leftovers();
        settle(&mut net.b.fib);
        assert!(
            net.b
                .namespace
                .list("route show table local dev sidestep0", "dst")
                .is_empty()
        );
    });
}
