//! What we say in our repair LSAs.

use std::collections::{BTreeMap, BTreeSet};

use sidestep_lsdb::Scope;
use sidestep_spf::{Alternates, Protect};
use sidestep_wire::AreaId;
use sidestep_wire::repair::{self, Abilities, Announcement};

use crate::Router;
use crate::interface::Interface;
use crate::origin::{Content, area_options};
use crate::routing::Protection;

impl Router {
    pub(super) fn announce_repairs(&mut self) {
        let mut lsas = BTreeMap::new();
        for (area, kind) in self.active_areas() {
            let mtus = (self.speakers_in(area)).map(|i| (i.link_data(), i.attachment.mtu));
            let bodies = (self.announcement(area)).encode_with_mtus(&Vec::from_iter(mtus));
            for (part, body) in (0..=u16::MAX).zip(bodies) {
                let place = (Scope::Area(area), repair::key(self.config.router_id, part));
                lsas.insert(place, Content::new(area_options(kind), body));
            }
        }
        self.own.replace(repair::is_key, lsas);
    }

    fn announcement(&self, area: AreaId) -> Announcement {
        let classes = self.routing.table.classes();
        let key_links = classes.filter_map(|(forwarding, _)| match &forwarding.protection {
            Protection::Tunnel(need) if need.area == area => Some(&need.key_link),
            _ => None,
        });
        let clashes = self.repairs.claims.lost_to_other_area.iter();
        let plan = self.repairs.coordination.get(&area).and_then(|c| c.plan());
        Announcement {
            abilities: self.abilities(),
            interfaces: self.announced_interfaces(area),
            key_links: BTreeSet::from_iter(key_links)
                .into_iter()
                .cloned()
                .collect(),
            addresses: self.repairs.owned.in_area(area).collect(),
            reserved: clashes
                .filter(|clash| clash.0 == area)
                .map(|clash| clash.1)
                .collect(),
            target: self.config.protection.availability_target,
            plan: plan.map(|(figures, _)| *figures),
            chosen: plan.map(|(_, links)| links.clone()).unwrap_or_default(),
        }
    }

    fn abilities(&self) -> Abilities {
        let (protection, convergence) = (&self.config.protection, &self.config.convergence);
        // A rank must outlast the back-off, which may hold one router and not the next.
        let spf_delays = [
            convergence.spf_initial_delay,
            convergence.spf_short_delay,
            convergence.spf_long_delay,
        ];
        let rank_time = spf_delays
            .into_iter()
            .fold(convergence.rank_time, |time, delay| time.max(2 * delay));
        Abilities {
            repairs: protection.repairs,
            alternates: protection.alternates != Alternates::Off,
            downstream_only: protection.alternates == Alternates::Downstream,
            protects_nodes: protection.protect == Protect::Node,
            ordered: convergence.ordered_updates,
            drained: self.drain.router,
            rank_time: rank_time.as_millis().try_into().unwrap_or(u16::MAX),
        }
    }

    /// Those that are down stay, so that a failure changes as little as it can.
    fn speakers_in(&self, area: AreaId) -> impl Iterator<Item = &Interface> {
        (self.real_interfaces())
            .filter(move |i| i.attachment.area() == area && !i.attachment.settings.passive)
    }

    fn announced_interfaces(&self, area: AreaId) -> Vec<repair::Interface> {
        let classes = self.routing.table.classes();
        let exposed: BTreeSet<_> = classes.filter_map(|(f, _)| f.exposed_interface()).collect();
        self.speakers_in(area)
            .map(|interface| {
                let attachment = &interface.attachment;
                repair::Interface {
                    link_data: interface.link_data(),
                    exposed: exposed.contains(&attachment.index),
                    drained: interface.avoidance.drained,
                    failure_probability: attachment.settings.failure_probability,
                    risk_groups: attachment.settings.srlg.clone(),
                }
            })
            .collect()
    }
}
