//! The wanted forwarding table, and the changes to it that have yet to be handed out.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_wire::MetricType;

use super::external::Offer;
use super::{Forwarding, Ways};
use crate::{Change, Group, GroupId, NextHop};

/// Rewriting a group waits for every core, which on a busy machine takes longer than moving so
/// many routes.
const SMALL_CLASS: usize = 8;

/// What the prefixes of one group have in common. It says where they are announced, never how to
/// get there, so a prefix keeps its class when the topology changes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    /// On one of our interfaces: it needs no route, and hides any external.
    Attached,
    Fixed(NextHop),
    Internal(Ways),
    External(Vec<Offer>),
}

impl Class {
    /// Only the differences between the origins' costs decide the way.
    pub(super) fn internal(ways: &Ways) -> Self {
        let mut ways = ways.clone();
        for way in &mut ways {
            let least = way.origins.iter().map(|&(_, cost)| cost).min().unwrap_or(0);
            way.origins.iter_mut().for_each(|(_, cost)| *cost -= least);
        }
        Self::Internal(ways)
    }

    pub(super) fn external(mut offers: Vec<Offer>) -> Option<Self> {
        for metric_type in [MetricType::Type1, MetricType::Type2] {
            let of_type = offers
                .iter()
                .filter(|offer| offer.metric_type == metric_type);
            let least = of_type.map(|offer| offer.metric).min().unwrap_or(0);
            for offer in offers
                .iter_mut()
                .filter(|offer| offer.metric_type == metric_type)
            {
                (offer.metric, offer.tag) = (offer.metric - least, 0);
            }
        }
        offers.sort_unstable();
        (!offers.is_empty()).then_some(Self::External(offers))
    }
}

#[derive(Debug)]
struct Members {
    class: Class,
    count: usize,
    forwarding: Forwarding,
    /// The kernel has dropped a hop, so the group must be set again even if it comes out the same.
    struck: bool,
}

impl Members {
    fn is_small(&self) -> bool {
        matches!(self.class, Class::Internal(..)) && self.count <= SMALL_CLASS
    }
}

type Routes = BTreeMap<Ipv4Net, GroupId>;

#[derive(Debug, Default)]
pub(crate) struct Table {
    ids: BTreeMap<Class, GroupId>,
    classes: BTreeMap<GroupId, Members>,
    last_id: u32,
    not_via: Routes,
    internal: Routes,
    external: Routes,
    new_classes: BTreeSet<GroupId>,
    classes_left: bool,

    published_groups: BTreeSet<GroupId>,
    changed_groups: BTreeSet<GroupId>,
    /// Groups in which only the standby has changed, until they are released.
    changed_standbys: BTreeSet<GroupId>,
    changed_prefixes: BTreeSet<Ipv4Net>,
    idle_groups: BTreeSet<GroupId>,
}

impl Table {
    fn join(&mut self, class: Class) -> GroupId {
        let id = *self.ids.entry(class.clone()).or_insert_with(|| {
            self.last_id = self.last_id.wrapping_add(1);
            self.new_classes.insert(GroupId(self.last_id));
            GroupId(self.last_id)
        });
        let members = self.classes.entry(id).or_insert_with(|| Members {
            class,
            count: 0,
            forwarding: Forwarding::default(),
            struck: false,
        });
        let was_small = members.count > 0 && members.is_small();
        members.count += 1;
        if was_small && !members.is_small() && self.published_groups.contains(&id) {
            self.changed_groups.insert(id);
        }
        id
    }

    fn leave(&mut self, id: GroupId) {
        if let Some(members) = self.classes.get_mut(&id) {
            members.count -= 1;
            if members.count == 0 {
                self.ids.remove(&members.class);
                self.classes.remove(&id);
                self.idle_groups.insert(id);
                self.classes_left = true;
            }
        }
    }

    /// Replaces all routes inside the AS.
    pub(super) fn set_internal(&mut self, routes: BTreeMap<Ipv4Net, Class>) {
        let old = std::mem::take(&mut self.internal);
        self.internal = self.replace(&old, routes);
    }

    /// Replaces the routes to all not-via addresses.
    pub(crate) fn set_not_via(&mut self, routes: Vec<(Ipv4Addr, NextHop)>) {
        let routes = routes
            .into_iter()
            .map(|(address, hop)| (address.into(), Class::Fixed(hop)));
        let old = std::mem::take(&mut self.not_via);
        self.not_via = self.replace(&old, routes.collect());
        // A hop that failed and is named again has come back.
        let struck = |id: &&GroupId| self.classes.get(id).is_some_and(|members| members.struck);
        self.new_classes
            .extend(self.not_via.values().filter(struck));
    }

    fn replace(&mut self, old: &Routes, wanted: BTreeMap<Ipv4Net, Class>) -> Routes {
        let keep_or_join = |(prefix, class)| {
            let is_right = |id: &&GroupId| self.classes.get(id).is_some_and(|m| m.class == class);
            let kept = old.get(&prefix).filter(is_right).copied();
            (
                prefix,
                kept.unwrap_or_else(|| {
                    self.changed_prefixes.insert(prefix);
                    self.join(class)
                }),
            )
        };
        let new: Routes = wanted.into_iter().map(keep_or_join).collect();
        // Leaving comes last, so that a class which only changes members keeps its group.
        for (&prefix, &id) in old
            .iter()
            .filter(|&(prefix, id)| new.get(prefix) != Some(id))
        {
            self.changed_prefixes.insert(prefix);
            self.leave(id);
        }
        new
    }

    pub(super) fn set_external(&mut self, prefix: Ipv4Net, class: Option<Class>) {
        let new = class.map(|class| self.join(class));
        let old = match new {
            Some(id) => self.external.insert(prefix, id),
            None => self.external.remove(&prefix),
        };
        if old != new {
            self.changed_prefixes.insert(prefix);
        }
        old.into_iter().for_each(|id| self.leave(id));
    }

    /// The new classes, and those that `outdated` picks.
    pub(super) fn unresolved(
        &self,
        outdated: fn(&Forwarding) -> bool,
    ) -> impl Iterator<Item = (GroupId, &Class)> {
        let picked = self.classes.iter().filter(move |(id, members)| {
            let follows_paths = !matches!(members.class, Class::Fixed(_));
            (follows_paths && outdated(&members.forwarding)) || self.new_classes.contains(id)
        });
        picked.map(|(&id, members)| (id, &members.class))
    }

    /// Returns whether any class has come or gone since the last call.
    pub(super) fn resolve(&mut self, resolved: Vec<(GroupId, Forwarding)>) -> bool {
        let mut reachability_changed = BTreeSet::new();
        for (id, forwarding) in resolved {
            let Some(members) = self.classes.get_mut(&id) else {
                continue;
            };
            let old = std::mem::replace(&mut members.forwarding, forwarding).group;
            let (new, struck) = (
                &members.forwarding.group,
                std::mem::take(&mut members.struck),
            );
            let both = old.as_ref().zip(new.as_ref());
            if !struck && both.is_some_and(|(old, new)| old.primary == new.primary) {
                self.changed_standbys.extend((old != *new).then_some(id));
            } else if old != *new || struck {
                self.changed_groups.insert(id);
            }
            if old.is_some() != new.is_some() && !self.new_classes.contains(&id) {
                reachability_changed.insert(id);
            }
        }
        self.review_members(&reachability_changed);
        let came = !std::mem::take(&mut self.new_classes).is_empty();
        std::mem::take(&mut self.classes_left) || came
    }

    pub(crate) fn release_standbys(&mut self) {
        self.changed_groups.append(&mut self.changed_standbys);
    }

    /// The one job that goes through all prefixes, and it is rare.
    fn review_members(&mut self, classes: &BTreeSet<GroupId>) {
        if !classes.is_empty() {
            let routes = self
                .not_via
                .iter()
                .chain(&self.internal)
                .chain(&self.external);
            let members = routes.filter(|(_, id)| classes.contains(id));
            self.changed_prefixes
                .extend(members.map(|(prefix, _)| prefix));
        }
    }

    /// Takes a failed hop, or all on an interface, out of every group, as the kernel does, so that
    /// no change which is still waiting can put it back. Returns how many prefixes used the hop
    /// and have another.
    pub(crate) fn strike(&mut self, interface: u32, gateway: Option<Ipv4Addr>) -> usize {
        let mut rescued = 0;
        let failed = |hop: &NextHop| match *hop {
            NextHop::Via {
                interface: on,
                gateway: to,
            } => on == interface && gateway.is_none_or(|gateway| gateway == to),
            NextHop::Tunnel(_) | NextHop::Discard => false,
        };
        for (id, members) in &mut self.classes {
            let Some(group) = &members.forwarding.group else {
                continue;
            };
            let in_use = group.primary.iter().any(failed);
            if !in_use && !group.standby.iter().any(failed) {
                continue;
            }
            members.struck = true;
            let primary = group.primary.iter().copied().filter(|hop| !failed(hop));
            match Group::of(primary.collect(), group.standby.filter(|hop| !failed(hop))) {
                Some(rest) => {
                    members.forwarding.group = Some(rest);
                    rescued += if in_use { members.count } else { 0 };
                }
                // Its routes stay wanted: the SPF that is due will most likely find them a way.
                None if self.published_groups.contains(id) => {
                    self.changed_groups.remove(id);
                    self.changed_standbys.remove(id);
                }
                None => {}
            }
        }
        rescued
    }

    fn group(&self, id: GroupId) -> Option<&Group> {
        self.classes.get(&id)?.forwarding.group.as_ref()
    }

    /// RFC 2328 16.4 (6a): a route inside the AS hides an external one.
    fn class_of(&self, prefix: Ipv4Net) -> Option<GroupId> {
        let by_preference = [&self.not_via, &self.internal, &self.external];
        by_preference
            .into_iter()
            .find_map(|routes| routes.get(&prefix).copied())
    }

    /// Groups, then routes, then the groups that no route needs any more: make before break.
    pub(crate) fn poll_change(&mut self) -> Option<Change> {
        while let Some(id) = self.changed_groups.pop_first() {
            self.changed_standbys.remove(&id);
            if let Some(group) = self.group(id).cloned() {
                self.published_groups.insert(id);
                let small = self.classes.get(&id).is_some_and(Members::is_small);
                return Some(Change::SetGroup { id, group, small });
            }
            self.idle_groups.insert(id);
        }
        if let Some(prefix) = self.changed_prefixes.pop_first() {
            return Some(
                match self.class_of(prefix).filter(|&id| self.group(id).is_some()) {
                    Some(id) => Change::SetRoute(prefix, id),
                    None => Change::RemoveRoute(prefix),
                },
            );
        }
        while let Some(id) = self.idle_groups.pop_first() {
            if self.group(id).is_none() && self.published_groups.remove(&id) {
                return Some(Change::RemoveGroup(id));
            }
        }
        None
    }

    pub(crate) fn is_published(&self) -> bool {
        self.changed_groups.is_empty() && self.changed_prefixes.is_empty()
    }

    /// Every class that has a prefix.
    pub(super) fn kinds(&self) -> impl Iterator<Item = &Class> {
        self.ids.keys()
    }

    /// How each class is forwarded, and how many prefixes it has.
    pub(crate) fn classes(&self) -> impl Iterator<Item = (&Forwarding, usize)> {
        self.classes
            .values()
            .map(|members| (&members.forwarding, members.count))
    }

    pub(crate) fn forwarding(&self, prefix: Ipv4Net) -> Option<&Forwarding> {
        Some(&self.classes.get(&self.class_of(prefix)?)?.forwarding)
    }

    /// The prefixes whose route, if they have one, is external.
    pub(crate) fn external_prefixes(&self) -> impl Iterator<Item = Ipv4Net> {
        let prefixes = self.external.keys().copied();
        prefixes.filter(|prefix| !self.internal.contains_key(prefix))
    }
}
