//! Additions to the configurations that the lab writes, in each daemon's own language.

use std::net::Ipv4Addr;
use std::process::Output;

use sidestep_lab::Software::{self, Bird, Frr, Sidestep};
use sidestep_lab::{Blueprint, Error, Job, Lab, Result, wait_for};

use crate::network;
use crate::observe::version;

/// For a shell. FRR may be installed or only unpacked, and its daemons are not on the search path.
pub(crate) const FRR_DAEMONS: &str = "\"$(dirname \"$(command -v vtysh)\")\"/../lib/frr";

/// The network in an edge list. Routers whose names begin with `frr` or `bird` run that.
pub fn mixed(edges: &str) -> Blueprint {
    let mut blueprint = network(edges);
    for node in &mut blueprint.nodes {
        let mut others = [Frr, Bird].into_iter();
        let namesake = others.find(|software| node.name.starts_with(software.name()));
        node.software = namesake.or(Some(Sidestep));
    }
    blueprint
}

/// The same network with FRR's own LSA and SPF timers, where the lab would set the shortest.
///
/// BIRD always has its own.
pub fn with_default_timers(mut blueprint: Blueprint) -> Blueprint {
    for node in 0..blueprint.nodes.len() {
        if blueprint.nodes[node].software == Some(Frr) {
            edit(&mut blueprint, node)
                .replace(" timers throttle spf 0 1 50\n", "")
                .replace(" timers throttle lsa all 0\n", "")
                .replace(" timers lsa min-arrival 0\n", "");
        }
    }
    blueprint
}

/// What a router runs.
pub fn software(blueprint: &Blueprint, node: usize) -> Software {
    blueprint.nodes[node].software.expect("a router")
}

/// One router's configuration, to be changed in place.
pub struct Editor<'a> {
    blueprint: &'a mut Blueprint,
    node: usize,
}

/// Opens a router's configuration.
pub fn edit(blueprint: &mut Blueprint, node: usize) -> Editor<'_> {
    Editor { blueprint, node }
}

impl Editor<'_> {
    /// Adds lines at the end, which for FRR is inside `router ospf`.
    pub fn append(&mut self, lines: &str) -> &mut Self {
        self.change(|text| format!("{text}{lines}\n"))
    }

    /// Adds lines at the beginning.
    pub fn prepend(&mut self, lines: &str) -> &mut Self {
        self.change(|text| format!("{lines}\n{text}"))
    }

    /// Replaces every `old`, of which there must be one.
    pub fn replace(&mut self, old: &str, new: &str) -> &mut Self {
        self.change(|text| {
            assert!(text.contains(old), "no {old:?} in:\n{text}");
            text.replace(old, new)
        })
    }

    /// Adds settings to an interface. They override those that it has.
    pub fn interface(&mut self, segment: usize, settings: &str) -> &mut Self {
        let name = self.blueprint.interface(self.node, segment);
        let stanza = self.stanza(&name);
        let changed = match software(self.blueprint, self.node) {
            Frr => format!("{stanza}{settings}\n"),
            Bird => stanza.replace("retransmit 2;", &format!("retransmit 2; {settings}")),
            _ => {
                let key = |line: &str| line.split(' ').next().map(str::to_owned);
                let is_kept = |old: &&str| settings.lines().all(|new| key(new) != key(old));
                let lines = stanza.lines().filter(is_kept).chain(settings.lines());
                lines.map(|line| format!("{line}\n")).collect()
            }
        };
        self.replace(&stanza, &changed)
    }

    /// Removes an interface's setting.
    pub fn unset(&mut self, segment: usize, setting: &str) -> &mut Self {
        let stanza = self.stanza(&self.blueprint.interface(self.node, segment));
        assert!(stanza.contains(setting), "no {setting:?} in:\n{stanza}");
        self.replace(&stanza, &stanza.replace(setting, ""))
    }

    /// Adds settings to one of BIRD's areas.
    pub fn bird_area(&mut self, area: u32, settings: &str) -> &mut Self {
        let opening = format!("area {} {{", Ipv4Addr::from(area));
        self.replace(&opening, &format!("{opening} {settings}"))
    }

    /// The configuration as it now is.
    pub fn text(&self) -> String {
        self.blueprint.configuration(self.node)
    }

    fn stanza(&self, interface: &str) -> String {
        let (opening, is_inside): (_, fn(&str) -> bool) = match software(self.blueprint, self.node)
        {
            Frr => (format!("interface {interface}\n"), |line| {
                line.starts_with(' ')
            }),
            Bird => (format!("interface \"{interface}\""), |_| false),
            _ => (format!("name = \"{interface}\""), |line| line != "\n"),
        };
        let text = self.text();
        let start = text.find(&opening).expect("the interface is configured");
        let mut lines = text[start..].split_inclusive('\n');
        let first = lines.next().into_iter();
        first
            .chain(lines.take_while(|line| is_inside(line)))
            .collect()
    }

    fn change(&mut self, change: impl FnOnce(String) -> String) -> &mut Self {
        let text = change(self.text());
        self.blueprint.nodes[self.node].configuration = Some(text);
        self
    }
}

/// What `sidestep import frr` makes of a configuration, which it must carry over completely.
pub fn import(lab: &Lab, node: usize, frr: &str) -> Result<String> {
    lab.write(node, "/run/frr.conf", frr)?;
    lab.run(node, &["sidestep", "import", "frr", "/run/frr.conf"])
}

/// Starts a further daemon in a router, which logs where the router's own do.
pub fn start_daemon<'lab>(lab: &'lab Lab, node: usize, command: &str) -> Result<Job<'lab>> {
    let line = format!("exec {command} >>/run/router.log 2>&1");
    let unused = tempfile::tempfile().map_err(Error::new)?;
    lab.spawn(node, &["sh", "-c", &line], &unused)
}

/// Starts one of FRR's daemons in a router that the lab has prepared for FRR.
pub fn start_frr_daemon<'lab>(
    lab: &'lab Lab,
    node: usize,
    daemon: &str,
    configuration: &str,
) -> Result<Job<'lab>> {
    let file = format!("/run/{daemon}.conf");
    lab.write(node, &file, configuration)?;
    let command = format!("{FRR_DAEMONS}/{daemon} -u root -g root -P 0 --log stdout");
    if !(matches!(daemon, "mgmtd" | "staticd") && frr_has_mgmtd(lab, node)?) {
        return start_daemon(lab, node, &format!("{command} -f {file}"));
    }
    // These two read no file of their own, and are told through vtysh.
    let job = start_daemon(lab, node, &command)?;
    let answers = ["vtysh", "-d", daemon, "-c", "show version"];
    wait_for(daemon, || lab.run(node, &answers))?;
    lab.run(node, &["vtysh", "-f", &file])?;
    Ok(job)
}

/// Whether FRR's `zebra` and `staticd` need a `mgmtd` beside them.
pub fn frr_has_mgmtd(lab: &Lab, node: usize) -> Result<bool> {
    Ok(version(lab, node, Frr)? >= (9, 0))
}

/// Gives a running Sidestep router a new file, and returns what `sidestep reload` made of it.
pub fn reload(lab: &Lab, node: usize, configuration: &str) -> Result<Output> {
    lab.write(node, "/run/router.conf", configuration)?;
    lab.output(node, &["sidestep", "reload"])
}
