//! Which section each line belongs to. FRR goes by a line's words, so files need not be indented.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::access_list::AccessLists;
use super::bfd::Profile;
use super::interface::Link;
use super::keys::KeyChain;
use super::report::Outcome::{self, Carried, Harmless, Lost};
use super::report::{Line, Report};
use super::router::Router;

const FOREIGN: &str = "not OSPFv2, so left to FRR";
const UNSEEN: &str = "zebra cannot use Sidestep's routes, so this must not depend on OSPF's";
const ADDRESSES: &str = "Sidestep sets no addresses; keep zebra, or set them another way";
const HOUSEKEEPING: &str = "left out, like FRR's other settings for itself";
const STATICS: &str = "Sidestep adds no static routes; keep staticd, or add them another way";

/// All that the file says about OSPF.
#[derive(Default)]
pub(super) struct File<'a> {
    /// The number of the first `router ospf`, or 0 if it has none.
    pub(super) instance: Option<u16>,
    pub(super) router: Router<'a>,
    pub(super) zebra_router_id: Option<Ipv4Addr>,
    pub(super) links: BTreeMap<&'a str, Link<'a>>,
    pub(super) profiles: BTreeMap<&'a str, Profile>,
    pub(super) key_chains: BTreeMap<&'a str, KeyChain<'a>>,
    pub(super) access_lists: AccessLists<'a>,
}

#[derive(Clone, Copy)]
enum Section<'a> {
    Top,
    Router,
    Interface(&'a str),
    LinkParameters(&'a str),
    Bfd,
    Profile(&'a str),
    /// A BFD peer, with the indentation of its first line.
    Peer(usize),
    KeyChain(&'a str),
    /// With the indentation of its first line.
    Foreign(usize),
}

struct Reader<'a, 'r> {
    file: File<'a>,
    section: Section<'a>,
    report: &'r mut Report,
}

pub(super) fn read<'a>(text: &'a str, report: &mut Report) -> File<'a> {
    let mut reader = Reader {
        file: File::default(),
        section: Section::Top,
        report,
    };
    for (number, text) in (1..).zip(text.lines()) {
        let is_comment = |word: &&str| word.starts_with(['!', '#']);
        let words: Vec<_> = text.split_whitespace().collect();
        if words.first().is_some_and(|word| !is_comment(word)) {
            let line = Line { number, text };
            let outcome = reader.line(line, &words);
            reader.report.record(line, outcome);
        }
    }
    reader.file
}

fn indentation(line: Line<'_>) -> usize {
    line.text.len() - line.text.trim_start().len()
}

impl<'a> Reader<'a, '_> {
    fn line(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        if matches!(self.section, Section::Peer(depth) if indentation(line) <= depth)
            && words[0] == "profile"
        {
            self.section = Section::Bfd;
        }
        if matches!(self.section, Section::Foreign(_))
            && matches!(
                words,
                ["redistribute", "ospf", ..]
                    | ["neighbor", _, "update-source" | "ebgp-multihop", ..]
            )
        {
            return Some(Lost(UNSEEN));
        }
        // Other daemons have `interface` and `bfd` lines of their own.
        let nested = matches!(self.section, Section::Foreign(depth) if indentation(line) > depth);
        if nested && words[0] != "router" {
            return Some(Carried);
        }
        self.opening(line, words)
            .or_else(|| self.global(line, words))
            .or_else(|| self.inside(line, words))
    }

    /// A line that starts or ends a section.
    fn opening(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        let words = words.strip_suffix(&["vrf", "default"]).unwrap_or(words);
        let is_interface = |word: &str| word.len() >= 3 && "interface".starts_with(word);
        let foreign = Section::Foreign(indentation(line));
        let (section, outcome) = match *words {
            ["router", "ospf", ref rest @ ..] if self.is_ours(rest) => (Section::Router, Carried),
            ["router", "ospf", ..] => (
                foreign,
                Lost("one Sidestep runs one instance, in the default VRF"),
            ),
            ["router", protocol, ..] => {
                (foreign, self.mention(line, &format!("router {protocol}")))
            }
            [word, name] if is_interface(word) => (Section::Interface(name), Carried),
            ["interface", _, "vrf", _] => (foreign, self.mention(line, "vrf")),
            ["bfd"] => (Section::Bfd, Carried),
            ["key", "chain", name] => (Section::KeyChain(name), Carried),
            ["line", "vty"] => (foreign, Carried),
            [
                word @ ("vrf" | "route-map" | "pbr-map" | "nexthop-group"),
                _,
                ..,
            ]
            | [word @ ("segment-routing" | "rpki")] => (foreign, self.mention(line, word)),
            ["mpls", "ldp"] => (foreign, self.mention(line, "mpls ldp")),
            ["exit" | "quit" | "exit-link-params" | "exit-vrf"] => (self.section.closed(), Carried),
            ["end"] => (Section::Top, Carried),
            _ => return None,
        };
        self.section = section;
        Some(outcome)
    }

    fn is_ours(&mut self, after_router_ospf: &[&str]) -> bool {
        let instance = match after_router_ospf {
            [] => Some(0),
            [number] => number.parse().ok(),
            _ => None,
        };
        instance.is_some_and(|instance| *self.file.instance.get_or_insert(instance) == instance)
    }

    fn mention(&mut self, line: Line<'_>, subject: &str) -> Outcome {
        self.report.mention(line, subject, FOREIGN);
        Carried
    }

    /// A line that means the same wherever it stands.
    fn global(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match *words.strip_prefix(&["no"]).unwrap_or(words) {
            ["access-list", name, ref rule @ ..] if words[0] != "no" => {
                self.file.access_lists.read(name, rule, line);
            }
            ["ip", "protocol", "ospf" | "any", ..] => {
                return Some(Lost("Sidestep installs every route, with no route-map"));
            }
            ["ip", "route", ..] => self.report.mention(line, "ip route", STATICS),
            ["ip", "prefix-list", ..] => self.report.mention(line, "ip prefix-list", FOREIGN),
            ["ip" | "ipv6", "forwarding"]
            | [
                "frr" | "hostname" | "domainname" | "log" | "debug" | "service" | "banner",
                ..,
            ]
            | ["password" | "username" | "agentx", ..]
            | ["enable", "password", ..] => {
                self.report.once(line, HOUSEKEEPING, HOUSEKEEPING);
            }
            _ => return None,
        }
        Some(Carried)
    }

    fn inside(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match (self.section, words) {
            (
                Section::Router,
                ["passive-interface", name, ..] | ["no", "passive-interface", name, ..],
            ) if *name != "default" => self.link(name, line).read_passive(line, words),
            (Section::Router, _) => self.file.router.read(line, words),
            (Section::Interface(name), ["link-params"]) => {
                self.section = Section::LinkParameters(name);
                Some(Harmless("traffic engineering is not announced"))
            }
            (Section::Interface(name), _)
            | (Section::LinkParameters(name), ["ip" | "ospf", ..]) => {
                self.interface(name, line, words)
            }
            (Section::Bfd | Section::Profile(_), ["profile", name]) => {
                self.file.profiles.entry(name).or_default();
                self.section = Section::Profile(name);
                Some(Carried)
            }
            (Section::Bfd | Section::Profile(_) | Section::Peer(_), ["peer", ..]) => {
                self.section = Section::Peer(indentation(line));
                Some(Harmless(
                    "Sidestep's BFD watches only OSPF neighbours, with the interface's timing",
                ))
            }
            (Section::Profile(name), _) => self.file.profiles.entry(name).or_default().read(words),
            (Section::KeyChain(name), _) => {
                self.file
                    .key_chains
                    .entry(name)
                    .or_default()
                    .read(line, words);
                Some(Carried)
            }
            (Section::Top, ["router-id", id] | ["ip", "router-id", id]) => {
                self.file.zebra_router_id = Some(id.parse().ok()?);
                Some(Carried)
            }
            (Section::Top | Section::Bfd, _) => self.stray(line, words),
            (Section::Foreign(_) | Section::LinkParameters(_) | Section::Peer(_), _) => {
                Some(Carried)
            }
        }
    }

    fn link(&mut self, name: &'a str, line: Line<'a>) -> &mut Link<'a> {
        self.file
            .links
            .entry(name)
            .or_insert_with(|| Link::new(line))
    }

    fn interface(&mut self, name: &'a str, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match *words {
            ["description", ..] => Some(Carried),
            ["ip", "address", address, ref rest @ ..] => {
                self.report.mention(line, "ip address", ADDRESSES);
                let address: Ipv4Net = address
                    .parse()
                    .or(address.parse::<Ipv4Addr>().map(Into::into))
                    .ok()?;
                let link = self.link(name, line);
                link.addresses.push(address);
                if let ["peer", peer, ..] = rest {
                    let peer: Ipv4Net = peer.parse().ok()?;
                    link.peers.push((address.addr(), peer.addr(), line));
                }
                Some(Carried)
            }
            ["ip", "ospf", ..] | ["no", "ip", "ospf", ..] | ["ospf" | "bandwidth", ..] => {
                self.link(name, line).read(line, words)
            }
            _ => self.stray(line, words),
        }
    }

    /// A line that nothing knows is another daemon's, unless it has OSPF's words.
    fn stray(&mut self, line: Line<'a>, words: &[&str]) -> Option<Outcome> {
        let has = |wanted: &str| words.iter().any(|word| word.eq_ignore_ascii_case(wanted));
        let suspects = [
            "ospf",
            "area",
            "interface",
            "redistribute",
            "passive-interface",
        ];
        if !has("ipv6") && suspects.into_iter().any(has) {
            return None;
        }
        let length = if matches!(words[0], "ip" | "ipv6" | "no") {
            2
        } else {
            1
        };
        Some(self.mention(line, &words[..length.min(words.len())].join(" ")))
    }
}

impl Section<'_> {
    /// The section after an `exit`. A key chain stays open, since each of its keys has one too.
    fn closed(self) -> Self {
        match self {
            Self::LinkParameters(name) => Self::Interface(name),
            Self::Profile(_) | Self::Peer(_) => Self::Bfd,
            Self::KeyChain(_) => self,
            _ => Self::Top,
        }
    }
}
