//! Two virtual machines, behind the example firewall, among routers in namespaces.
//!
//! ```text
//! client ─── a ═════ b ─── server
//!           ╱ ╲     ╱
//!        frr   ╰ c ╯
//! ```
//!
//! `a` and `b` are the machines, and two wires join them. The link from `c` to `b` is dear, so `a`
//! needs a tunnel for each of its links to them, which crosses the other.

use std::time::Duration;

use sidestep_lab::{Bfd, Blueprint, Lab, Network, Result, Software, wait_for};
use sidestep_netns_tests::{same, sidestep};

use crate::guest::Guest;

pub(crate) const A: usize = 0;
pub(crate) const B: usize = 1;
pub(crate) const C: usize = 2;
const FRR: usize = 3;
pub(crate) const CLIENT: usize = 4;
pub(crate) const SERVER: usize = 5;
pub(crate) const CONFIGURATION: &str = "/etc/sidestep/sidestep.toml";
const FIREWALL: &str = include_str!("../../../../examples/firewall.nft");

/// In both machines `eth0` and `eth1` are the wires, `eth2` leads to `c`, and `eth3` to a host.
fn blueprint() -> Blueprint {
    let mut site = Blueprint::default();
    for name in ["a", "b", "c"] {
        site.add_node(name, Some(Software::Sidestep));
    }
    site.add_node("frr", Some(Software::Frr));
    for name in ["client", "server"] {
        site.add_node(name, None);
    }
    let links = [
        (A, B, 1),
        (A, B, 1),
        (A, C, 1),
        (C, B, 3),
        (A, CLIENT, 1),
        (B, SERVER, 1),
        (A, FRR, 1),
    ];
    for (near, far, cost) in links {
        site.add_segment(Network::PointToPoint, &[(near, cost), (far, cost)]);
    }
    // A repair then stays in use for long enough to be seen.
    site.rank_time = Some(Duration::from_secs(2));
    site.dead_interval = 10;
    site.with_bfd(Bfd {
        interval: Duration::from_millis(200),
        multiplier: 3,
    })
}

pub(crate) struct Site {
    pub(crate) lab: Lab,
    pub(crate) guests: [Guest; 2],
}

impl Site {
    /// Installs a package in each machine, and starts all routers.
    pub(crate) fn start(packages: [&str; 2]) -> Result<Self> {
        let lab = Lab::build(None, blueprint(), sidestep())?;
        let accelerator = std::env::var("SIDESTEP_VM_ACCEL").unwrap_or("tcg".into());
        let [a, b] = [A, B].map(|node| Guest::boot(&lab, node, &accelerator));
        let site = Self {
            guests: [a?, b?],
            lab,
        };
        for (node, package) in [A, B].into_iter().zip(packages) {
            site.prepare(node, package)?;
        }
        let helping = site.lab.blueprint().configuration(FRR) + " graceful-restart helper enable\n";
        site.lab.start_router_with(FRR, &helping)?;
        site.lab.start_router(C)?;
        println!(
            "{}",
            site.guests[A]
                .run("uname -sr; systemctl --version | head -n 1; systemd-detect-virt")?
        );
        site.converge().map(|()| site)
    }

    fn prepare(&self, node: usize, package: &str) -> Result<()> {
        let (guest, blueprint) = (&self.guests[node], self.lab.blueprint());
        let core = if node == A {
            r#""eth4", "eth0", "across", "#
        } else {
            r#""eth0", "across", "#
        };
        let firewall = FIREWALL.replace(r#""eth1", "#, core).replace(
            "ip saddr $trusted tcp dport 22",
            // What GRE and WireGuard are carried in.
            "ip saddr 192.168.77.0/24",
        );
        guest.write("/etc/nftables.conf", &firewall)?;
        let mut script = format!(
            "systemctl is-system-running --wait || true
             sysctl -qw net.ipv4.ip_forward=1 net.ipv4.conf.all.ignore_routes_with_linkdown=1
             nft -f /etc/nftables.conf; dpkg -i /share/{package}.deb
             ip address add {}/32 dev lo",
            blueprint.address(node)
        );
        for (port, (segment, _)) in blueprint.ports_of(node).enumerate() {
            let address = blueprint.port_address(node, segment);
            script +=
                &format!("\nip address add {address}/24 dev eth{port}; ip link set eth{port} up");
        }
        guest.run(&script)?;
        guest.write(CONFIGURATION, &self.configuration(node))?;
        guest.run("systemctl enable --now sidestep").map(drop)
    }

    /// OSPF does not run on the second wire.
    pub(crate) fn configuration(&self, node: usize) -> String {
        let tables = self.lab.blueprint().configuration(node);
        let tables = tables
            .split("[[interface]]")
            .filter(|table| !table.contains("\"eth1\""));
        format!(
            "control-group = \"adm\"\n{}",
            Vec::from_iter(tables).join("[[interface]]")
        )
    }

    /// Waits until the three Sidestep routers rest with so many adjacencies.
    pub(crate) fn settle(&self, adjacencies: [u64; 3]) -> Result<()> {
        let rests = |node: usize| {
            let show = |topic| match self.guests.get(node) {
                Some(guest) => guest.show(topic),
                None => self.lab.show(node, topic),
            };
            let (status, bfd) = (show("status")?, show("bfd")?);
            let sessions = bfd["sessions"].as_array().into_iter().flatten();
            let up = sessions.filter(|session| session["state"] == "Up").count() as u64;
            let found = (
                status["adjacencies"].as_u64(),
                up,
                status["settled"].as_bool(),
            );
            same(
                (node, found),
                (
                    node,
                    (Some(adjacencies[node]), adjacencies[node], Some(true)),
                ),
            )
        };
        let all_rest = || [A, B, C, A, B, C].into_iter().try_for_each(rests);
        self.explained(wait_for("the routers to settle", all_rest))
    }

    pub(crate) fn converge(&self) -> Result<()> {
        self.settle([3, 2, 2])
    }

    /// Adds the machines' state to a failure.
    pub(crate) fn explained<T>(&self, outcome: Result<T>) -> Result<T> {
        let report = "journalctl --unit sidestep --lines 40; ip -brief address; ip route; sidestep show neighbors || true";
        outcome.inspect_err(|_| {
            (self.guests.iter())
                .for_each(|guest| eprintln!("{}", guest.run(report).unwrap_or_default()));
        })
    }
}
