//! The `[[interface]]` tables: which addresses FRR runs OSPF on, and with what.
//!
//! FRR takes the area from a `network` statement and the rest from the interface's section. Our
//! tables do not inherit, so an interface with settings gets one for each network it may be in.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_wire::AreaId;

use super::interface::{Link, Membership, Settings};
use super::report::Report;
use super::sections::File;
use super::write::{self, Table, list, quoted};
use crate::interfaces::is_name_or_pattern;

/// Some addresses, and their area.
type Place = (Option<Ipv4Net>, AreaId);

struct Selection<'a, 'r> {
    file: &'r File<'a>,
    report: &'r mut Report,
    /// The most specific first, since it wins.
    networks: Vec<(Ipv4Net, AreaId)>,
    listed_neighbors: BTreeSet<Ipv4Addr>,
}

/// Each table, with its area.
pub(super) fn tables(file: &File<'_>, report: &mut Report) -> Vec<(AreaId, Table)> {
    let networks = networks(file, report);
    let mut selection = Selection {
        file,
        report,
        networks,
        listed_neighbors: BTreeSet::new(),
    };
    let mut tables = Vec::new();
    for (name, link) in &file.links {
        tables.extend(selection.named(name, link));
    }
    for (net, area) in selection.networks.clone() {
        let table = selection.table("*", (Some(net), area), &Settings::default(), &[]);
        tables.push((area, table));
    }
    for (address, &line) in &file.router.neighbors {
        if !selection.listed_neighbors.contains(address) {
            selection
                .report
                .note(line, "no non-broadcast interface leads to it");
        }
    }
    if tables.is_empty() {
        let reason =
            "no interface is in an area; if FRR has more files, join them and convert that";
        selection.report.add(None, reason, true);
    }
    tables
}

/// Of `network` and `ip ospf area`, FRR obeys the kind that it meets first.
fn networks(file: &File<'_>, report: &mut Report) -> Vec<(Ipv4Net, AreaId)> {
    let statements = &file.router.networks;
    let lines = || statements.values().map(|&(_, line)| line);
    let first_membership = file.links.values().filter_map(Link::first_membership).min();
    if first_membership.is_some_and(|first| lines().all(|line| first < line.number)) {
        lines().for_each(|line| report.note(line, "FRR refuses it after `ip ospf area`"));
        return Vec::new();
    }
    let mut networks: Vec<_> = statements
        .iter()
        .map(|(&net, &(area, _))| (net, area))
        .collect();
    networks.sort_by_key(|(net, _)| Reverse(net.prefix_len()));
    networks
}

impl Selection<'_, '_> {
    fn named(&mut self, name: &str, link: &Link<'_>) -> Vec<(AreaId, Table)> {
        let mut tables = Vec::new();
        let singled_out = link.singled_out();
        for address in singled_out.iter().copied().map(Some).chain([None]) {
            let settings = link.settings(address);
            for place in self.places(link, address, &settings) {
                let table = self.table(name, place, &settings, &link.addresses);
                let by_pattern = self.table(name, place, &Settings::default(), &[]);
                if self.networks.is_empty() || address.is_some() || table != by_pattern {
                    tables.push((place.1, table));
                }
            }
        }
        if !tables.is_empty() && (!is_name_or_pattern(name) || name.contains(['*', '?', '[', '{']))
        {
            self.report.lose(
                link.first_line,
                "its interface has no name that Linux allows",
            );
            tables.clear();
        }
        tables
    }

    fn places(
        &mut self,
        link: &Link<'_>,
        address: Option<Ipv4Addr>,
        settings: &Settings<'_>,
    ) -> Vec<Place> {
        let subnet = address.map(Ipv4Net::from);
        if let Some(Membership {
            area,
            instance,
            line,
        }) = settings.area
        {
            if Some(instance) != self.file.instance {
                self.report
                    .lose(line, "this is not the instance that was converted");
            } else if self.networks.is_empty() {
                return vec![(subnet, area)];
            } else {
                self.report
                    .note(line, "FRR refuses it after a `network` line");
            }
        }
        let network_of = |address| self.networks.iter().find(|(net, _)| net.contains(&address));
        for &(own, peer, line) in &link.peers {
            if network_of(own) != network_of(peer) {
                let reason = "FRR matches `network` to the peer, Sidestep to its own address; give this interface a table by name";
                self.report.lose(line, reason);
            }
        }
        if let Some(address) = address {
            return Vec::from_iter(network_of(address).map(|&(_, area)| (subnet, area)));
        }
        let known: Vec<_> = link
            .addresses
            .iter()
            .map(Ipv4Net::addr)
            .filter_map(network_of)
            .collect();
        let possible = |network: &&(Ipv4Net, AreaId)| known.is_empty() || known.contains(network);
        let networks = self.networks.iter().filter(possible);
        networks.map(|&(net, area)| (Some(net), area)).collect()
    }

    fn table(
        &mut self,
        name: &str,
        (subnet, area): Place,
        settings: &Settings<'_>,
        addresses: &[Ipv4Net],
    ) -> Table {
        let mut table = Table::new("[[interface]]");
        table.text("name", Some(name));
        table.text("subnet", subnet);
        table.text("area", Some(area));
        table.set("cost", self.cost(settings));
        if name == "lo" || settings.passive.unwrap_or(self.file.router.passive) {
            table.set("passive", Some(true));
            return table;
        }
        self.network(&mut table, settings, subnet, addresses);
        table.set("priority", settings.priority);
        write::timers(&mut table, settings, self.report);
        table.set("mtu-ignore", settings.mtu_ignore.then_some(true));
        table.set("bfd", self.bfd(settings));
        let keys = write::authentication(self.file, settings, area, self.report);
        table.set("authentication", keys);
        table
    }

    fn cost(&self, settings: &Settings<'_>) -> Option<u64> {
        let reference = u64::from(self.file.router.reference_bandwidth());
        let rounded = |speed: u64| ((reference + speed / 2) / speed).clamp(1, 65_535);
        let by_bandwidth = settings.bandwidth.map(u64::from).map(rounded);
        settings.cost.map(u64::from).or(by_bandwidth)
    }

    fn network(
        &mut self,
        table: &mut Table,
        settings: &Settings<'_>,
        subnet: Option<Ipv4Net>,
        addresses: &[Ipv4Net],
    ) {
        let Some((kind, line)) = settings.network else {
            return table.text("network", Some("auto"));
        };
        if kind != "nbma" {
            return table.text("network", Some(kind));
        }
        // FRR lists neighbours for the router as a whole. Without addresses, any may be here.
        let on_link = |neighbor: &Ipv4Addr| match addresses {
            [] => subnet.is_none_or(|net| net.prefix_len() == 32 || net.contains(neighbor)),
            _ => addresses.iter().any(|net| net.contains(neighbor)),
        };
        let neighbors: Vec<_> = self
            .file
            .router
            .neighbors
            .keys()
            .copied()
            .filter(on_link)
            .collect();
        if neighbors.is_empty() {
            table.set("passive", Some(true));
            let place = subnet.map(|net| format!(" in {net}")).unwrap_or_default();
            self.report.lose(line, &format!("no neighbor is listed{place}, so the interface was made passive there; add neighbors"));
            return;
        }
        table.text("network", Some(kind));
        table.set("neighbors", Some(list(neighbors.iter().map(quoted))));
        self.listed_neighbors.extend(neighbors);
    }

    fn bfd(&mut self, settings: &Settings<'_>) -> Option<String> {
        let Some((mut profile, mut line)) = settings.bfd else {
            self.report.note(
                settings.bfd_profile?.1,
                "without `ip ospf bfd` it has no effect",
            );
            return None;
        };
        if let Some((name, named_at)) = settings.bfd_profile {
            match self.file.profiles.get(name) {
                Some(&named) => (profile, line) = (named, named_at),
                None => self.report.note(named_at, "the file has no such profile (is it in bfdd.conf?), so FRR's default timing is used"),
            }
        }
        if profile.is_lopsided() {
            self.report.note(
                line,
                "BFD uses the longer of its two intervals in both directions",
            );
        }
        profile.toml()
    }
}
