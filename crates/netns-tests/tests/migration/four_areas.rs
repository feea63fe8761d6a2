//! One network with every kind of area, which must route alike whichever daemons run it.
//!
//! ```text
//!   e ─── f       area 1: a range, a password, and f redistributes
//!   │     │
//!   a ═══ b ─╮
//!   │     ║  g    area 2: a stub, to which c gives only a default route
//!   d ═══ c ─╯
//!   │     │
//!   i ─── h       area 3: an NSSA, in which i redistributes
//! ```
//!
//! The backbone is a b c d, with MD5, and a announces a default route. Of a double link, one is in
//! the backbone. A host on a LAN with e and f is the gateway of one of f's external routes.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, UdpSocket};

use sidestep_lab::Software::{self, Bird, Frr, Sidestep};
use sidestep_lab::{Blueprint, Error, Lab, Network, Result, wait_for};
use sidestep_netns_tests::observe::{
    Routes, has_adjacencies, has_routes, primary_routes, udp_socket, with_logs,
};
use sidestep_netns_tests::setup::{edit, import, software, with_default_timers};
use sidestep_netns_tests::{same, shell, sidestep};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;
const E: usize = 4;
const F: usize = 5;
const G: usize = 6;
const H: usize = 7;
const I: usize = 8;
const HOST: usize = 9;

/// Area, ends and cost. Link N is 10.0.N.0/24.
///
/// As the forwarding address of i's route, FRR gives an interface's and Sidestep the loopback's.
/// With these costs the shortest paths to the two are the same.
const LINKS: [(u32, usize, usize, u16); 15] = [
    (0, A, B, 10),
    (0, B, C, 10),
    (0, C, D, 10),
    (0, D, A, 10),
    (1, A, E, 10),
    (1, E, F, 10),
    (1, F, B, 12),
    (1, B, A, 20),
    (2, B, G, 10),
    (2, G, C, 10),
    (2, C, B, 30),
    (3, C, H, 10),
    (3, H, I, 10),
    (3, I, D, 15),
    (3, D, C, 20),
];
const LAN: usize = LINKS.len();

/// Addresses outside OSPF, and the node at which each ends.
const EXTERNALS: [(Ipv4Addr, usize); 4] = [
    (Ipv4Addr::new(172, 16, 1, 1), F),
    (Ipv4Addr::new(172, 16, 2, 1), HOST),
    (Ipv4Addr::new(172, 17, 1, 1), I),
    (Ipv4Addr::new(192, 0, 2, 1), A),
];

#[test]
fn routes_are_the_same_with_frr_everywhere_on_every_other_router_and_nowhere() -> Result<()> {
    let reference = start(|_| Frr)?;
    for sidesteps in [
        &[A, C, E, G, I][..],
        &[B, D, F, H],
        &[A, B, C, D, E, F, G, H, I],
    ] {
        let lab = start(|node| choose(sidesteps, node, Frr))?;
        await_routes_of(&reference, &lab)?;
    }
    Ok(())
}

#[test]
fn routes_are_the_same_beside_frr_with_its_default_timers() -> Result<()> {
    let reference = start(|_| Frr)?;
    let files = with_default_timers(frr_everywhere());
    let lab = start_from(&files, |node| choose(&[A, C, D, F], node, Frr))?;
    await_routes_of(&reference, &lab)
}

#[test]
fn routes_are_the_same_with_bird_on_either_side_of_the_borders() -> Result<()> {
    let reference = start(|_| Frr)?;
    for sidesteps in [&[A, B, C, D][..], &[E, F, G, H, I]] {
        let lab = start(|node| choose(sidesteps, node, Bird))?;
        await_routes_of(&reference, &lab)?;
    }
    Ok(())
}

#[test]
fn with_the_daemons_stopped_a_cut_loses_neither_inter_area_nor_external_traffic() -> Result<()> {
    let lab = start(|_| Sidestep)?;
    let traffic = Traffic::open(&lab)?;
    for (link, (_, near, ..)) in LINKS.into_iter().enumerate() {
        with_logs(&lab, wait_for("the network to settle", || is_settled(&lab)))?;
        let cable = lab.blueprint().cable(near, link);
        lab.while_frozen(|| {
            lab.cut(&cable)?;
            let what = format!("traffic to get round link {link}");
            with_logs(&lab, wait_for(&what, || traffic.all_arrives()))
        })?;
        lab.mend(&cable)?;
    }
    Ok(())
}

fn choose(sidesteps: &[usize], node: usize, otherwise: Software) -> Software {
    match sidesteps.contains(&node) {
        true => Sidestep,
        false => otherwise,
    }
}

fn start(choice: impl Fn(usize) -> Software) -> Result<Lab> {
    start_from(&frr_everywhere(), choice)
}

/// Sidestep routers run what the import makes of FRR's configuration.
fn start_from(frr: &Blueprint, choice: impl Fn(usize) -> Software) -> Result<Lab> {
    let bird = bird_everywhere();
    let mut blueprint = wiring(Frr);
    for node in A..=I {
        blueprint.nodes[node].software = Some(choice(node));
    }
    let lab = Lab::build(None, blueprint, sidestep())?;
    add_externals(&lab)?;
    for node in A..=I {
        let configuration = match choice(node) {
            Frr => frr.configuration(node),
            Bird => bird.configuration(node),
            _ => import(&lab, node, &frr.configuration(node))?,
        };
        lab.start_router_with(node, &configuration)?;
    }
    Ok(lab)
}

fn wiring(software: Software) -> Blueprint {
    let mut blueprint = Blueprint::default();
    for name in ["a", "b", "c", "d", "e", "f", "g", "h", "i"] {
        blueprint.add_node(name, Some(software));
    }
    blueprint.add_node("host", None);
    for (area, near, far, cost) in LINKS {
        let link = blueprint.add_segment(Network::PointToPoint, &[(near, cost), (far, cost)]);
        blueprint.segments[link].area = area;
    }
    blueprint.add_segment(Network::Broadcast, &[(E, 40), (F, 40), (HOST, 1)]);
    blueprint.segments[LAN].area = 1;
    blueprint
}

fn add_externals(lab: &Lab) -> Result<()> {
    for (address, node) in EXTERNALS {
        shell(lab, node, &format!("ip route add local {address} dev lo"))?;
    }
    let kernel_routes = "ip route add blackhole 172.16.1.0/24
                         ip route add 172.16.2.0/24 via 10.0.15.3
                         ip route add blackhole 172.16.9.0/24";
    shell(lab, F, kernel_routes)?;
    let connected = "ip link add outside up type veth peer name far
                     ip link set far up
                     ip address add 172.17.1.2/24 dev outside";
    shell(lab, I, connected).map(drop)
}

fn frr_everywhere() -> Blueprint {
    let mut blueprint = wiring(Frr);
    for (link, (area, near, far, _)) in LINKS.into_iter().enumerate() {
        let authentication = match area {
            0 => " ip ospf message-digest-key 1 md5 backbone",
            1 => " ip ospf authentication\n ip ospf authentication-key first",
            _ => continue,
        };
        for node in [near, far] {
            edit(&mut blueprint, node).interface(link, authentication);
        }
    }
    let lines: [(&[usize], &str); 9] = [
        (&[A, B, C, D], " area 0 authentication message-digest"),
        (&[A], " default-information originate always"),
        (&[A, B], " area 1 range 10.0.4.0/22"),
        (&[B, G], " area 2 stub"),
        (&[C], " area 2 stub no-summary\n area 2 default-cost 5"),
        (&[C, D, H, I], " area 3 nssa"),
        (&[C, D], " area 3 range 10.0.14.0/24 not-advertise"),
        (&[I], " redistribute connected metric 7 metric-type 1"),
        (
            &[F],
            " redistribute kernel\n distribute-list public out kernel\n\
             access-list public seq 5 deny 172.16.9.0/24\n\
             access-list public seq 10 permit any",
        ),
    ];
    for (nodes, line) in lines {
        for &node in nodes {
            edit(&mut blueprint, node).append(line);
        }
    }
    // The other way to say which interfaces take part.
    edit(&mut blueprint, E)
        .replace(" ip ospf area 0.0.0.1\n", "")
        .append(" network 10.0.0.0/8 area 1");
    blueprint
}

fn bird_everywhere() -> Blueprint {
    let mut blueprint = wiring(Bird);
    for (link, (area, near, far, _)) in LINKS.into_iter().enumerate() {
        let authentication = match area {
            0 => r#"authentication cryptographic; password "backbone" { id 1; };"#,
            1 => r#"authentication simple; password "first";"#,
            _ => continue,
        };
        for node in [near, far] {
            edit(&mut blueprint, node).interface(link, authentication);
        }
    }
    let areas: [(&[usize], u32, &str); 6] = [
        (&[A, B], 1, "networks { 10.0.4.0/22; };"),
        (&[B, G], 2, "stub; summary yes; default cost 1;"),
        (&[C], 2, "stub; summary no; default cost 5;"),
        (&[C, D, H, I], 3, "nssa; summary yes;"),
        (&[C, D], 3, "default nssa; default cost 1;"),
        (&[C, D], 3, "networks { 10.0.14.0/24 hidden; };"),
    ];
    for (nodes, area, settings) in areas {
        for &node in nodes {
            edit(&mut blueprint, node).bird_area(area, settings);
        }
    }
    let routes = [
        (A, "route 0.0.0.0/0 blackhole;"),
        (F, "route 172.16.1.0/24 blackhole;"),
        (F, "route 172.16.2.0/24 via 10.0.15.3;"),
        (I, "route 172.17.1.0/24 blackhole { ospf_metric1 = 7; };"),
    ];
    // BIRD refuses to export routes from inside a stub area.
    edit(&mut blueprint, G).replace("export where source = RTS_STATIC;", "export none;");
    for (node, route) in routes {
        edit(&mut blueprint, node).append(&format!("protocol static {{ ipv4; {route} }}"));
    }
    blueprint
}

/// Routes worked out by hand, one for each feature. Without them two empty networks would agree.
fn has_landmarks(lab: &Lab) -> Result<()> {
    let range_and_what_it_hides = [("10.0.4.0/22", "10.0.3.2 eth1"), ("10.0.5.0/24", "")];
    has_routes(lab, D, &range_and_what_it_hides)?;
    let externals = [
        ("default", "10.0.4.1 eth0"),
        ("172.16.1.0/24", "10.0.5.2 eth1"),
        ("172.16.2.0/24", "10.0.15.3 eth2"),
        ("172.16.9.0/24", ""),
        ("172.17.1.0/24", "10.0.4.1 eth0"),
        ("10.0.14.0/24", ""),
    ];
    has_routes(lab, E, &externals)?;
    let stub = [
        ("default", "10.0.8.1 eth0"),
        ("10.255.0.4", "10.0.8.1 eth0"),
        ("172.16.1.0/24", ""),
    ];
    has_routes(lab, G, &stub)?;
    let nssa = [
        ("default", "10.0.11.1 eth0"),
        ("172.17.1.0/24", "10.0.12.2 eth1"),
        ("172.16.1.0/24", ""),
    ];
    has_routes(lab, H, &nssa)?;
    has_routes(lab, A, &[("10.255.0.3", "10.0.0.2 eth0, 10.0.3.1 eth1")])
}

fn await_routes_of(reference: &Lab, lab: &Lab) -> Result<()> {
    let outcome = wait_for("the routes that FRR has", || {
        has_landmarks(reference).map_err(|why| Error::new(format!("FRR: {why}")))?;
        let mut differences = Vec::new();
        for node in A..=I {
            let (mut theirs, ours) = (primary_routes(reference, node)?, primary_routes(lab, node)?);
            // BIRD installs no discard route for a range.
            if software(lab.blueprint(), node) == Bird && [A, B].contains(&node) {
                theirs.remove("10.0.4.0/22");
            }
            let only_in = |routes: &Routes, other: &Routes| {
                let routes = routes.clone().into_iter();
                Vec::from_iter(routes.filter(|(prefix, hops)| other.get(prefix) != Some(hops)))
            };
            if theirs != ours {
                let name = &lab.blueprint().nodes[node].name;
                differences.push((name, only_in(&ours, &theirs), only_in(&theirs, &ours)));
            }
        }
        same(differences, Vec::new())?;
        is_settled(lab)
    });
    with_logs(lab, outcome)?;
    let traffic = Traffic::open(lab)?;
    wait_for("all traffic", || traffic.all_arrives())
}

/// Every Sidestep router has all its neighbours, all links at their own cost, and no work left.
fn is_settled(lab: &Lab) -> Result<()> {
    let blueprint = lab.blueprint();
    let sidesteps = || (A..=I).filter(|&node| software(blueprint, node) == Sidestep);
    for node in sidesteps() {
        has_adjacencies(lab, node, blueprint.ports_of(node).count())?;
    }
    // News may reach the first router while the last one answers.
    for node in sidesteps().chain(sidesteps()) {
        let status = lab.show(node, "status")?;
        same((node, status["settled"].as_bool()), (node, Some(true)))?;
    }
    has_landmarks(lab)
}

/// Full-size packets from every router to every other, and to every external address.
struct Traffic {
    senders: Vec<UdpSocket>,
    receivers: Vec<UdpSocket>,
}

impl Traffic {
    fn open(lab: &Lab) -> Result<Self> {
        let open = |(address, node)| udp_socket(lab, node, address);
        let routers = || (A..=I).map(|node| (lab.blueprint().address(node), node));
        Ok(Self {
            senders: routers().map(open).collect::<Result<_>>()?,
            receivers: routers()
                .chain(EXTERNALS)
                .map(open)
                .collect::<Result<_>>()?,
        })
    }

    fn all_arrives(&self) -> Result<()> {
        let address = |socket: &UdpSocket| socket.local_addr().expect("a bound socket");
        let mut lost = Vec::new();
        for receiver in &self.receivers {
            let arrivals = || std::iter::from_fn(|| Some(receiver.recv_from(&mut []).ok()?.1));
            arrivals().for_each(drop);
            for sender in &self.senders {
                // A packet that the kernel refuses is lost like any other.
                let _ = sender.send_to(&[0; 1472], address(receiver));
            }
            let heard = BTreeSet::from_iter(arrivals());
            let unheard = self.senders.iter().map(address);
            let unheard = unheard.filter(|sender| !heard.contains(sender));
            lost.extend(unheard.map(|sender| (sender.ip(), address(receiver).ip())));
        }
        same(lost, Vec::new())
    }
}
