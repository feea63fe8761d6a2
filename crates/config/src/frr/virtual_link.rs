//! The `area AREA virtual-link ID` lines, of which several may describe one link.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use sidestep_wire::AreaId;

use super::interface::Settings;
use super::report::Outcome::{self, Carried, Harmless};
use super::report::{Line, Report};
use super::sections::File;
use super::write::{self, Table};
use crate::AreaKind;

/// In seconds. Unlike an interface's, it does not follow the hello interval.
const DEFAULT_DEAD_INTERVAL: u16 = 40;

#[derive(Default)]
pub(super) struct VirtualLinks<'a> {
    /// By transit area and neighbour.
    links: BTreeMap<(AreaId, Ipv4Addr), VirtualLink<'a>>,
}

struct VirtualLink<'a> {
    first_line: Line<'a>,
    settings: Settings<'a>,
}

impl<'a> VirtualLinks<'a> {
    pub(super) fn read(
        &mut self,
        line: Line<'a>,
        area: AreaId,
        neighbor: &str,
        mut options: &[&'a str],
    ) -> Option<Outcome> {
        let link = self
            .links
            .entry((area, neighbor.parse().ok()?))
            .or_insert_with(|| VirtualLink {
                first_line: line,
                settings: Settings::default(),
            });
        let mut outcome = Carried;
        while !options.is_empty() {
            let option;
            (option, options) = options.split_at_checked(length_of_first(options)?)?;
            match link.apply(line, option)? {
                Carried => {}
                left_out => outcome = left_out,
            }
        }
        Some(outcome)
    }

    /// `own_areas` are those that the result has interfaces in.
    pub(super) fn tables(
        &self,
        file: &File<'_>,
        router_id: Ipv4Addr,
        own_areas: &BTreeSet<AreaId>,
        report: &mut Report,
    ) -> Vec<Table> {
        let mut tables = Vec::new();
        for (&(area, neighbor), link) in &self.links {
            let is_normal =
                (file.router.areas.get(&area)).is_none_or(|area| area.kind == AreaKind::Normal);
            let line = link.first_line;
            if area == AreaId::BACKBONE || !is_normal {
                let reason = "a virtual link cannot cross the backbone, a stub area or an NSSA";
                report.lose(line, reason);
            } else if neighbor == router_id || neighbor.is_unspecified() {
                report.lose(line, "it must name the router ID of the other end");
            } else if !own_areas.contains(&area) {
                report.note(line, "no interface is in its area, so it never comes up");
            } else {
                let mut table = Table::new("[[virtual-link]]");
                table.text("area", Some(area));
                table.text("neighbor", Some(neighbor));
                write::timers(&mut table, &link.settings, report);
                // The link belongs to the backbone, so the transit area's setting does not count.
                let keys = write::authentication(file, &link.settings, AreaId::BACKBONE, report);
                table.set("authentication", keys);
                tables.push(table);
            }
        }
        tables
    }
}

impl<'a> VirtualLink<'a> {
    /// The options are spelled as on an interface.
    fn apply(&mut self, line: Line<'a>, option: &[&'a str]) -> Option<Outcome> {
        let settings = &mut self.settings;
        match *option {
            // FRR writes these defaults beside any timer that is set.
            ["transmit-delay", "1"] | ["retransmit-window", "50"] => return Some(Carried),
            ["hello-interval", _] => _ = settings.dead.get_or_insert((DEFAULT_DEAD_INTERVAL, line)),
            ["message-digest-key", id, ..]
                if (settings.md5_keys.iter()).any(|key| Ok(key.id()) == id.parse()) =>
            {
                return Some(Harmless("FRR refuses a second key with this number"));
            }
            _ => {}
        }
        settings.apply(line, option)
    }
}

/// How many words the first option has.
fn length_of_first(options: &[&str]) -> Option<usize> {
    Some(match *options {
        ["message-digest-key", ..] => 4,
        ["authentication", "key-chain", ..] => 3,
        ["authentication", "message-digest" | "null", ..] => 2,
        ["authentication", ..] => 1,
        [
            "authentication-key"
            | "hello-interval"
            | "dead-interval"
            | "retransmit-interval"
            | "retransmit-window"
            | "transmit-delay",
            ..,
        ] => 2,
        _ => return None,
    })
}
