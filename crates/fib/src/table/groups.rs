//! The wanted groups, and the kernel group that stands for each.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use super::nexthops::{Nexthops, Role};
use super::pool::Pool;
use super::weights;
use crate::error::{Error, Failures};
use crate::group::{Group, GroupId, NextHop};
use crate::kernel::nexthop::{Id, Member};
use crate::netlink::Socket;

/// What should become of a group's routes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Target {
    /// The kernel has not taken the group yet, so its routes stay as they are.
    #[default]
    Undecided,
    /// It has no live next hop.
    Nowhere,
    Kernel(Id),
}

#[derive(Debug, Default)]
struct Entry {
    wanted: Group,
    /// Its routes are few, so they move between the kernel groups of the [`Pool`].
    small: bool,
    /// No other group uses its kernel group, which may therefore be rewritten.
    owns_kernel: bool,
    /// Next hops that have died since the group was last set.
    dead: Vec<NextHop>,
    /// Outlasts a spell with no live next hop, to spare the routes that are still installed.
    kernel: Option<Id>,
    target: Target,
}

#[derive(Debug, Default)]
pub(crate) struct Groups {
    entries: BTreeMap<GroupId, Entry>,
    queue: BTreeSet<GroupId>,
    refused: BTreeSet<GroupId>,
    pool: Pool,
    /// The groups whose routes have to move.
    retargeted: BTreeSet<GroupId>,
}

impl Groups {
    pub(crate) fn set(&mut self, id: GroupId, group: Group, small: bool) {
        let entry = self.entries.entry(id).or_default();
        entry.small = small;
        entry.wanted = group.normalized();
        entry.dead.clear();
        self.queue.insert(id);
    }

    pub(crate) fn remove(&mut self, id: GroupId) {
        self.retargeted.extend(self.entries.remove(&id).map(|_| id));
    }

    /// Keeps these next hops out of each group until that group is set again.
    pub(crate) fn mark_dead(&mut self, is_dead: impl Fn(NextHop) -> bool) {
        for (&id, entry) in &mut self.entries {
            for hop in entry.wanted.hops() {
                if is_dead(hop) && !entry.dead.contains(&hop) {
                    entry.dead.push(hop);
                    self.queue.insert(id);
                }
            }
        }
    }

    pub(crate) fn queue_all(&mut self) {
        self.queue.extend(self.entries.keys());
    }

    pub(crate) fn queue_refused(&mut self) {
        self.queue.append(&mut self.refused);
    }

    pub(crate) fn is_pending(&self) -> bool {
        !self.queue.is_empty()
    }

    pub(crate) fn have_targets_changed(&self) -> bool {
        !self.retargeted.is_empty()
    }

    pub(crate) fn take_retargeted(&mut self) -> BTreeSet<GroupId> {
        mem::take(&mut self.retargeted)
    }

    pub(super) fn target(&self, id: GroupId) -> Target {
        self.entries
            .get(&id)
            .map_or(Target::Nowhere, |entry| entry.target)
    }

    /// The kernel groups that routes may be sent to.
    pub(crate) fn in_service(&self) -> impl Iterator<Item = Id> {
        self.entries
            .values()
            .filter(|entry| entry.target != Target::Nowhere)
            .filter_map(|entry| entry.kernel)
    }

    /// Gives new groups the ownerless kernel groups that carry their routes and no others, as after
    /// a restart, so that those routes need not be touched. `heirs` finds such pairs, by going
    /// through every route. The other ownerless groups go to the pool.
    pub(crate) fn adopt(
        &mut self,
        in_use: impl Iterator<Item = Id>,
        heirs: impl FnOnce() -> Vec<(Id, GroupId)>,
        nexthops: &Nexthops,
    ) {
        let mut ownerless: BTreeSet<Id> = in_use.collect();
        for id in self.entries.values().filter_map(|entry| entry.kernel) {
            ownerless.remove(&id);
        }
        if ownerless.is_empty() {
            return;
        }
        for &kernel in &ownerless {
            self.pool.adopt(kernel, nexthops);
        }
        let needs_one = |entry: &Entry| !entry.small && entry.kernel.is_none();
        if !self.entries.values().any(needs_one) {
            return;
        }
        for (kernel, id) in heirs() {
            if ownerless.contains(&kernel)
                && let Some(entry) = self.entries.get_mut(&id)
                && needs_one(entry)
            {
                (entry.kernel, entry.owns_kernel) = (Some(kernel), true);
                self.pool.release(kernel);
            }
        }
    }

    /// Brings one queued group up to date. A refused one waits for `queue_refused`.
    pub(crate) fn write_next(
        &mut self,
        socket: &mut Socket,
        nexthops: &mut Nexthops,
    ) -> Result<(), Error> {
        let Some(id) = self.queue.pop_first() else {
            return Ok(());
        };
        let Some(entry) = self.entries.get_mut(&id) else {
            return Ok(());
        };
        let before = entry.target;
        let outcome = entry.write(socket, nexthops, &mut self.pool);
        self.retargeted
            .extend((entry.target != before).then_some(id));
        if outcome.is_err() {
            self.refused.insert(id);
        }
        outcome
    }
}

impl Entry {
    /// A next hop that the kernel refuses does not keep the others out.
    fn write(
        &mut self,
        socket: &mut Socket,
        nexthops: &mut Nexthops,
        pool: &mut Pool,
    ) -> Result<(), Error> {
        if self.kernel.is_none_or(|id| nexthops.group(id).is_none()) {
            (self.kernel, self.target) = (None, Target::Undecided);
        }
        let (members, outcome) = self.members(socket, nexthops);
        if !members.is_empty() {
            let shape = (members, weights::buckets_for(self.wanted.primary.len()));
            let id = match self.small {
                true => pool.group(socket, nexthops, self.kernel, shape)?,
                false => self.install(socket, nexthops, shape)?,
            };
            self.owns_kernel = !self.small;
            (self.kernel, self.target) = (Some(id), Target::Kernel(id));
        } else if outcome.is_ok() {
            self.target = Target::Nowhere;
        }
        outcome
    }

    fn members(
        &mut self,
        socket: &mut Socket,
        nexthops: &mut Nexthops,
    ) -> (Vec<Member>, Result<(), Error>) {
        let role = if self.wanted.hops().count() == 1 {
            Role::Alone
        } else {
            Role::Shared
        };
        let (mut members, mut failures) = (Vec::new(), Failures::default());
        for hop in self.wanted.hops() {
            if self.dead.contains(&hop) {
                continue;
            }
            let weight = if self.wanted.standby == Some(hop) {
                weights::STANDBY
            } else {
                weights::PRIMARY
            };
            match nexthops.hop(socket, hop, role) {
                Ok(Some(id)) => members.push(Member { id, weight }),
                Ok(None) => self.dead.push(hop),
                Err(error) => failures.add(error),
            }
        }
        (members, failures.take())
    }

    fn install(
        &self,
        socket: &mut Socket,
        nexthops: &mut Nexthops,
        (members, needed): (Vec<Member>, u16),
    ) -> Result<Id, Error> {
        let own = self.kernel.filter(|_| self.owns_kernel);
        match own.and_then(|id| Some((id, nexthops.group(id)?))) {
            Some((id, (installed, buckets))) if buckets >= needed => {
                if installed != members {
                    nexthops.replace_group(socket, id, members, buckets)?;
                }
                Ok(id)
            }
            // The number of buckets is fixed for life, so a group that outgrows it starts afresh.
            _ => nexthops.create_group(socket, members, needed),
        }
    }
}
