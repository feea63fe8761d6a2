//! The OSPF lines of an `interface` section.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_wire::AreaId;

use super::bfd::Profile;
use super::keys::{self, Key, Mode};
use super::report::Line;
use super::report::Outcome::{self, Carried, Harmless, Lost};
use super::{area_id, number};

/// A Linux interface that the file names.
pub(super) struct Link<'a> {
    pub(super) first_line: Line<'a>,
    pub(super) addresses: Vec<Ipv4Net>,
    /// Each address that has a peer, and the peer.
    pub(super) peers: Vec<(Ipv4Addr, Ipv4Addr, Line<'a>)>,
    /// The commands that were carried, each with the one address that it is for, if any.
    commands: Vec<(Option<Ipv4Addr>, Line<'a>, Vec<&'a str>)>,
}

/// What is set for one address of an interface.
#[derive(Clone, Default)]
pub(super) struct Settings<'a> {
    pub(super) area: Option<Membership<'a>>,
    pub(super) network: Option<(&'static str, Line<'a>)>,
    pub(super) passive: Option<bool>,
    pub(super) cost: Option<u16>,
    pub(super) bandwidth: Option<u32>,
    pub(super) priority: Option<u8>,
    pub(super) hello: Option<u16>,
    pub(super) dead: Option<(u16, Line<'a>)>,
    pub(super) retransmit: Option<u16>,
    pub(super) mtu_ignore: bool,
    pub(super) bfd: Option<(Profile, Line<'a>)>,
    pub(super) bfd_profile: Option<(&'a str, Line<'a>)>,
    pub(super) mode: Option<Mode<'a>>,
    pub(super) password: Option<&'a str>,
    pub(super) md5_keys: Vec<Key<'a>>,
}

/// An `ip ospf area` line.
#[derive(Clone, Copy)]
pub(super) struct Membership<'a> {
    pub(super) area: AreaId,
    pub(super) instance: u16,
    pub(super) line: Line<'a>,
}

impl<'a> Link<'a> {
    pub(super) fn new(first_line: Line<'a>) -> Self {
        Self {
            first_line,
            addresses: Vec::new(),
            peers: Vec::new(),
            commands: Vec::new(),
        }
    }

    pub(super) fn read(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        let command = match *words {
            ["no", "ip", "ospf", ref rest @ ..] => [&["no"], rest].concat(),
            ["ip", "ospf", ref rest @ ..] | ["ospf", ref rest @ ..] => rest.to_vec(),
            _ => words.to_vec(),
        };
        self.add(line, command)
    }

    /// `[no] passive-interface NAME [ADDRESS]`, the older spelling of `[no] ip ospf passive`.
    pub(super) fn read_passive(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match *words {
            ["no", _, _, ref address @ ..] => {
                self.add(line, [&["no", "passive"], address].concat())
            }
            _ => self.add(line, [&["passive"], words.get(2..)?].concat()),
        }
    }

    fn add(&mut self, line: Line<'a>, mut command: Vec<&'a str>) -> Option<Outcome> {
        let attempt = |words: &[&'a str]| Settings::default().apply(line, words);
        let address = match attempt(&command) {
            Some(_) => None,
            None => Some(command.pop()?.parse().ok()?),
        };
        let outcome = attempt(&command)?;
        self.commands.push((address, line, command));
        Some(outcome)
    }

    /// The number of its first `ip ospf area` line.
    pub(super) fn first_membership(&self) -> Option<usize> {
        let mut commands = self.commands.iter();
        let found =
            commands.find(|(_, _, words)| matches!(words[..], ["area", _] | [_, "area", _]));
        found.map(|(_, line, _)| line.number)
    }

    /// The addresses that have settings of their own.
    pub(super) fn singled_out(&self) -> BTreeSet<Ipv4Addr> {
        self.commands
            .iter()
            .filter_map(|command| command.0)
            .collect()
    }

    /// The settings of the interface as a whole, overridden by those for one address.
    pub(super) fn settings(&self, address: Option<Ipv4Addr>) -> Settings<'a> {
        let mut settings = Settings::default();
        for scope in [None].into_iter().chain(address.map(Some)) {
            for (_, line, command) in self.commands.iter().filter(|command| command.0 == scope) {
                settings.apply(*line, command);
            }
        }
        settings
    }
}

impl<'a> Settings<'a> {
    pub(super) fn apply(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        let membership = |instance: &str, area| {
            let (instance, area) = (instance.parse().ok()?, area_id(area)?);
            Some(Membership {
                area,
                instance,
                line,
            })
        };
        match *words {
            ["area", area] => self.area = Some(membership("0", area)?),
            [instance, "area", area] => self.area = Some(membership(instance, area)?),
            ["network", kind] => self.network = Some((network(kind)?, line)),
            ["passive"] => self.passive = Some(true),
            ["no", "passive"] => self.passive = Some(false),
            ["cost", cost] => self.cost = Some(number(cost, 1..=u16::MAX)?),
            ["bandwidth", speed] => self.bandwidth = Some(number(speed, 1..=u32::MAX)?),
            ["priority", priority] => self.priority = Some(priority.parse().ok()?),
            ["hello-interval", time] => self.hello = Some(number(time, 1..=u16::MAX)?),
            ["dead-interval", time] => self.dead = Some((number(time, 1..=u16::MAX)?, line)),
            ["retransmit-interval", time] => self.retransmit = Some(number(time, 1..=3600)?),
            ["mtu-ignore"] => self.mtu_ignore = true,
            ["no", "mtu-ignore"] => self.mtu_ignore = false,
            ["bfd"] => self.bfd = Some((Profile::default(), line)),
            ["bfd", "profile", name] => self.bfd_profile = Some((name, line)),
            ["bfd", count, receive, transmit] => {
                self.bfd = Some((Profile::inline(count, receive, transmit)?, line));
            }
            ["authentication"] => self.mode = Some(Mode::Simple),
            ["authentication", "null"] => self.mode = Some(Mode::Null),
            ["authentication", "message-digest"] => self.mode = Some(Mode::Digest),
            ["authentication", "key-chain", name] => self.mode = Some(Mode::Chain(name, line)),
            ["authentication-key", secret] => self.password = Some(keys::cut(secret, 8)?),
            ["message-digest-key", id, "md5", secret] => {
                let key = Key::new(id.parse().ok()?, "md5", secret)?;
                self.md5_keys.retain(|old| old.id() != key.id());
                self.md5_keys.push(key);
            }
            _ => return left_out(words),
        }
        Some(Carried)
    }
}

fn network(kind: &str) -> Option<&'static str> {
    match kind {
        "broadcast" => Some("broadcast"),
        "non-broadcast" => Some("nbma"),
        "point-to-point" => Some("point-to-point"),
        "point-to-multipoint" => Some("point-to-multipoint"),
        _ => None,
    }
}

fn left_out(words: &[&str]) -> Option<Outcome> {
    Some(match *words {
        ["transmit-delay", _] => Harmless("an LSA always ages by one second on each link"),
        ["retransmit-window", _] => Harmless("it tunes only FRR's inner workings"),
        ["graceful-restart", "hello-delay", _] => {
            Harmless("hellos are not delayed after a restart")
        }
        ["dead-interval", "minimal", ..] => {
            Lost("hellos are whole seconds; use BFD instead, at both ends of the link")
        }
        ["network", _, ..] => Lost("this kind of link is not supported; set network by hand"),
        ["prefix-suppression"] => Lost("an interface's prefixes are always announced"),
        ["mpls", "ldp-sync", ..] => Lost("costs do not follow LDP"),
        _ => return None,
    })
}
