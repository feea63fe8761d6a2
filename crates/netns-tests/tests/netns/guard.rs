//! The repair tunnel lets no one in, and repairs nothing twice.

use std::net::{Ipv4Addr, UdpSocket};

use sidestep_lab::{Error, Lab, Network, Result, wait_for};
use sidestep_netns_tests::{RING, converged, network, same, shell};

const TUNNEL_PORT: u16 = 4790;
/// VXLAN-GPE with network identifier 1, carrying IPv4.
const TUNNEL_HEADER: [u8; 8] = [0x0c, 0, 0, 1, 0, 0, 1, 0];

/// The router's addresses on the devices that `ip address show` selects with these words.
fn addresses(lab: &Lab, node: usize, selection: &str) -> Result<Vec<Ipv4Addr>> {
    let listing = shell(lab, node, &format!("ip -4 -brief address show {selection}"))?;
    let words = listing.split_whitespace();
    Ok(words
        .filter_map(|word| word.split_once('/')?.0.parse().ok())
        .collect())
}

/// A tunnel's payload that holds a UDP packet.
fn wrapped(from: Ipv4Addr, to: Ipv4Addr, port: u16, text: &str) -> Vec<u8> {
    let length = 8 + text.len() as u16;
    let halves = |address: Ipv4Addr| [(address.to_bits() >> 16) as u16, address.to_bits() as u16];
    let mut ip = [
        &[0x4500, 20 + length, 0, 0, 0x4011, 0][..],
        &halves(from),
        &halves(to),
    ]
    .concat();
    let sum: u32 = ip.iter().copied().map(u32::from).sum();
    ip[5] = !((sum % 0xffff) as u16);
    let headers = ip.into_iter().chain([port, port, length, 0]);
    let headers = headers.flat_map(u16::to_be_bytes);
    TUNNEL_HEADER
        .into_iter()
        .chain(headers)
        .chain(text.bytes())
        .collect()
}

fn send(socket: &UdpSocket, bytes: &[u8], to: Ipv4Addr, port: u16) {
    socket.send_to(bytes, (to, port)).expect("a route");
}

fn receive(socket: &UdpSocket) -> Result<String> {
    let mut buffer = [0; 100];
    let length = socket.recv(&mut buffer).map_err(Error::new)?;
    Ok(String::from_utf8_lossy(&buffer[..length]).into())
}

#[test]
fn only_a_neighbour_gets_into_the_tunnel() -> Result<()> {
    let mut blueprint = network(RING);
    let host = blueprint.add_node("host", None);
    blueprint.add_segment(Network::PointToPoint, &[(0, 1), (host, 1)]);
    let lab = converged(blueprint)?;
    assert_eq!(lab.lost_pairs()?, [].into());
    let outsider = lab.udp_socket(host)?;

    // The host's own router, and one that its packets reach over a link with a Full neighbour.
    for (router, neighbour) in [(0, 1), (3, 2)] {
        let (listener, insider) = (lab.udp_socket(router)?, lab.udp_socket(neighbour)?);
        let port = listener.local_addr().expect("a port").port();
        let [from, to] = [host, router].map(|node| lab.blueprint().address(node));
        let tunnel = |socket, end, text: &str| {
            send(socket, &wrapped(from, to, port, text), end, TUNNEL_PORT)
        };
        // An address that was needed only while the ring came up lingers for a while.
        let not_via = wait_for("one address for each link", || {
            let found = addresses(&lab, router, "sidestep0")?;
            same(found.len(), 2).map(|()| found)
        })?;
        let ordinary = addresses(&lab, router, "scope global")?;
        assert!(ordinary.len() >= 3, "{ordinary:?}");

        for &address in &not_via {
            tunnel(&outsider, address, &format!("wrapped, to {address}"));
            send(&outsider, b"plain, to a not-via address", address, port);
        }
        for &address in &ordinary {
            tunnel(&outsider, address, &format!("wrapped, to {address}"));
            tunnel(&insider, address, &format!("a neighbour's, to {address}"));
        }

        // Packets that do get in show that those above were well formed, and have had their time.
        let next = || wait_for("a packet", || receive(&listener));
        send(&outsider, b"ordinary", to, port);
        same(next()?.as_str(), "ordinary")?;
        for &address in &not_via {
            tunnel(&insider, address, "repaired");
            same(next()?.as_str(), "repaired")?;
        }
        assert_eq!(receive(&listener).ok(), None);
    }
    Ok(())
}

#[test]
fn a_repaired_packet_is_not_repaired_again() -> Result<()> {
    // The tunnel from a to b goes by e and d, and x is the way round their link.
    let lab = converged(network("a b, b c, c d, d e, e f, f a, d x, x e"))?;
    let [a, b, d, e] = [0, 1, 3, 4];
    let [first, second] = [
        lab.blueprint().between(a, b)?,
        lab.blueprint().between(d, e)?,
    ];
    let is_lost = |pair| Ok(lab.lost_pairs()?.contains(&pair));
    lab.while_frozen(|| {
        lab.cut(&first)?;
        wait_for("the tunnel to take over", || same(is_lost((a, b))?, false))?;
        lab.cut(&second)?;
        wait_for("ordinary packets to go by x", || {
            same(is_lost((e, d))?, false)
        })?;
        same(is_lost((a, b))?, true)
    })
}
