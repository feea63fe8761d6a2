//! The wanted routes, and the kernel group that each is installed with.

use std::collections::{BTreeMap, VecDeque};

use ipnet::Ipv4Net;

use super::groups::{Groups, Target};
use super::nexthops::Nexthops;
use super::rosters::Rosters;
use crate::error::{Context, Error, Failures};
use crate::group::GroupId;
use crate::kernel::nexthop::Id;
use crate::kernel::route::{self, Route};
use crate::netlink::{Request, Socket};
use crate::settings::Settings;

/// Takes under a millisecond, and a refusal of each still fits the socket's default buffer.
const BATCH: usize = 128;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Wanted {
    #[default]
    Nothing,
    /// A predecessor's route, which forwards until we know better.
    Leftover,
    Group(GroupId),
}

#[derive(Debug, Default)]
struct Entry {
    wanted: Wanted,
    installed: Option<Id>,
    queued: bool,
}

impl Entry {
    /// The kernel group that the route should have now.
    fn target(&self, groups: &Groups) -> Option<Id> {
        match self.wanted {
            Wanted::Nothing => None,
            Wanted::Leftover => self.installed,
            Wanted::Group(id) => match groups.target(id) {
                Target::Undecided => self.installed,
                Target::Nowhere => None,
                Target::Kernel(id) => Some(id),
            },
        }
    }
}

#[derive(Debug)]
pub(crate) struct Routes {
    settings: Settings,
    entries: BTreeMap<Ipv4Net, Entry>,
    rosters: Rosters,
    queue: VecDeque<Ipv4Net>,
    /// Routes of ours to be deleted: superseded, doubled, or not as we would write them.
    obsolete: Vec<Route>,
    /// Obsolete routes whose deletion was refused.
    stuck: Vec<Route>,
    /// Obsolete routes that a predecessor wrote under other settings, until we have converged.
    leftover_strays: Vec<Route>,
    keep_leftovers: bool,
    /// How many routes, obsolete ones included, each kernel group carries.
    users: BTreeMap<Id, usize>,
}

impl Routes {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            entries: BTreeMap::new(),
            rosters: Rosters::default(),
            queue: VecDeque::new(),
            obsolete: Vec::new(),
            stuck: Vec::new(),
            leftover_strays: Vec::new(),
            keep_leftovers: true,
            users: BTreeMap::new(),
        }
    }

    pub(crate) fn set(&mut self, prefix: Ipv4Net, group: Option<GroupId>) {
        let prefix = prefix.trunc();
        let entry = self.entries.entry(prefix).or_default();
        if let Wanted::Group(former) = entry.wanted {
            self.rosters.remove(former, prefix);
        }
        group
            .into_iter()
            .for_each(|id| self.rosters.add(id, prefix));
        entry.wanted = group.map_or(Wanted::Nothing, Wanted::Group);
        if std::mem::replace(&mut entry.queued, true) {
            return;
        }
        // Other routers' repairs depend on not-via routes, so these never wait behind a download.
        if self.settings.repair_pool.contains(&prefix) {
            self.queue.push_front(prefix);
        } else {
            self.queue.push_back(prefix);
        }
    }

    pub(crate) fn drop_leftovers(&mut self) {
        self.keep_leftovers = false;
        self.obsolete.append(&mut self.leftover_strays);
        let leftovers = self
            .entries
            .iter()
            .filter(|(_, entry)| entry.wanted == Wanted::Leftover);
        for prefix in leftovers.map(|(&prefix, _)| prefix).collect::<Vec<_>>() {
            self.set(prefix, None);
        }
    }

    pub(crate) fn is_pending(&self) -> bool {
        !self.queue.is_empty() || !self.obsolete.is_empty()
    }

    pub(crate) fn has_short_queue(&self) -> bool {
        (1..=4 * BATCH).contains(&self.queue.len())
    }

    /// The kernel groups that carry routes.
    pub(crate) fn groups_in_use(&self) -> impl Iterator<Item = Id> {
        self.users
            .iter()
            .filter(|(_, count)| **count > 0)
            .map(|(&id, _)| id)
    }

    /// The kernel groups whose routes are all wanted in one and the same group.
    pub(crate) fn heirs(&self) -> Vec<(Id, GroupId)> {
        let mut heirs = BTreeMap::new();
        for entry in self.entries.values() {
            if let Some(id) = entry.installed.filter(|_| entry.wanted != Wanted::Nothing) {
                let heir = heirs.entry(id).or_insert(entry.wanted);
                if *heir != entry.wanted {
                    *heir = Wanted::Nothing;
                }
            }
        }
        let pair = |(id, heir)| {
            if let Wanted::Group(group) = heir {
                Some((id, group))
            } else {
                None
            }
        };
        heirs.into_iter().filter_map(pair).collect()
    }

    /// Queues the routes of a group. Returns `false` if only a [`review`](Self::review) finds them.
    pub(crate) fn queue_group(&mut self, group: GroupId) -> bool {
        let Some(prefixes) = self.rosters.list(group) else {
            return false;
        };
        for prefix in prefixes {
            let entry = self.entries.get_mut(prefix);
            if entry.is_some_and(|entry| !std::mem::replace(&mut entry.queued, true)) {
                self.queue.push_back(*prefix);
            }
        }
        true
    }

    /// Queues every route that is not where it should be, refused ones included.
    pub(crate) fn review(&mut self, groups: &Groups, nexthops: &Nexthops) {
        // The kernel deletes the routes of a group with it, and says nothing.
        self.users.retain(|&id, _| nexthops.contains(id));
        self.obsolete.append(&mut self.stuck);
        self.obsolete
            .retain(|route| route.nexthop.is_none_or(|id| nexthops.contains(id)));
        for (&prefix, entry) in &mut self.entries {
            entry.installed.take_if(|id| !self.users.contains_key(id));
            if !entry.queued && entry.installed != entry.target(groups) {
                entry.queued = true;
                self.queue.push_back(prefix);
            }
        }
    }

    /// Reads our routes from the kernel again. The pool's route is the tunnel's business.
    pub(crate) fn read(
        &mut self,
        socket: &mut Socket,
        nexthops: &Nexthops,
        pool_route: Option<Route>,
    ) -> Result<(), Error> {
        let Settings {
            table,
            protocol,
            metric,
            ..
        } = self.settings;
        let is_ours = |route: &Route| {
            let by_nexthop = route.nexthop.map(|id| nexthops.contains(id));
            let is_old_pool = route.kind == libc::RTN_UNREACHABLE;
            let by_place = is_old_pool || (route.table == table && route.metric == metric);
            route.protocol == protocol
                && by_nexthop.unwrap_or(by_place)
                && Some(*route) != pool_route
        };
        let found = socket
            .query(&route::dump(None, Some(protocol)), |reply| {
                route::parse(reply).filter(is_ours)
            })
            .trying_to("read the kernel's routes")?;
        self.entries
            .values_mut()
            .for_each(|entry| entry.installed = None);
        self.users.clear();
        self.obsolete.clear();
        self.stuck.clear();
        self.leftover_strays.clear();
        found.into_iter().for_each(|route| self.record(route));
        self.entries.retain(|_, entry| {
            entry.installed.is_some() || matches!(entry.wanted, Wanted::Group(_))
        });
        Ok(())
    }

    fn record(&mut self, route: Route) {
        if let Some(id) = route.nexthop {
            *self.users.entry(id).or_default() += 1;
        }
        let in_place = route.table == self.settings.table && route.metric == self.settings.metric;
        if route.nexthop.is_none() || !in_place {
            let strays = if self.keep_leftovers {
                &mut self.leftover_strays
            } else {
                &mut self.obsolete
            };
            return strays.push(route);
        }
        let wanted = if self.keep_leftovers {
            Wanted::Leftover
        } else {
            Wanted::Nothing
        };
        let entry = self.entries.entry(route.prefix).or_insert(Entry {
            wanted,
            ..Entry::default()
        });
        match entry.installed {
            None => entry.installed = route.nexthop,
            Some(_) => self.obsolete.push(route),
        }
    }

    /// Writes one batch: first the new routes, then the deletion of those that they supersede.
    /// What the kernel refuses waits for the next `review`.
    pub(crate) fn write_batch(
        &mut self,
        socket: &mut Socket,
        groups: &Groups,
    ) -> Result<(), Error> {
        let mut failures = Failures::default();
        // A route that is about to be deleted must not be mistaken for one that we have added.
        if self.obsolete.is_empty() {
            let additions = self.next_additions(groups);
            let requests: Vec<Request> = additions.iter().map(Route::add).collect();
            for (route, outcome) in additions.iter().zip(socket.batch(&requests)) {
                match outcome {
                    Err(refusal) if refusal.errno != libc::EEXIST => {
                        failures.add(refusal.of(format_args!("add the route to {}", route.prefix)));
                    }
                    _ => self.supersede(route.prefix, route.nexthop),
                }
            }
        }
        self.delete_obsolete(socket, &mut failures);
        failures.take()
    }

    fn next_additions(&mut self, groups: &Groups) -> Vec<Route> {
        let mut additions = Vec::new();
        for _ in 0..BATCH {
            let Some(prefix) = self.queue.pop_front() else {
                self.queue.shrink_to(BATCH);
                break;
            };
            let Some(entry) = self.entries.get_mut(&prefix) else {
                continue;
            };
            entry.queued = false;
            match entry.target(groups) {
                Some(id) if entry.installed == Some(id) => {}
                Some(id) => additions.push(Route::through(id, prefix, &self.settings)),
                None => self.supersede(prefix, None),
            }
        }
        additions
    }

    /// Notes that `new` now carries the prefix, which makes any earlier route obsolete.
    fn supersede(&mut self, prefix: Ipv4Net, new: Option<Id>) {
        let Some(entry) = self.entries.get_mut(&prefix) else {
            return;
        };
        if entry.installed != new {
            let old = std::mem::replace(&mut entry.installed, new);
            self.obsolete
                .extend(old.map(|id| Route::through(id, prefix, &self.settings)));
            if let Some(id) = new {
                *self.users.entry(id).or_default() += 1;
            }
        }
        if entry.wanted == Wanted::Nothing {
            self.entries.remove(&prefix);
        }
    }

    fn delete_obsolete(&mut self, socket: &mut Socket, failures: &mut Failures) {
        let batch = self
            .obsolete
            .split_off(self.obsolete.len().saturating_sub(BATCH));
        let (revived, routes): (Vec<_>, Vec<_>) =
            batch.into_iter().partition(|route| self.is_current(route));
        revived
            .iter()
            .for_each(|route| release(&mut self.users, route));
        let requests: Vec<Request> = routes.iter().map(Route::delete).collect();
        for (route, outcome) in routes.into_iter().zip(socket.batch(&requests)) {
            match outcome {
                Err(refusal) if !refusal.is_absence() => {
                    failures.add(refusal.of(format_args!("remove the route to {}", route.prefix)));
                    self.stuck.push(route);
                }
                _ => release(&mut self.users, &route),
            }
        }
    }

    /// Whether a route that was obsolete has come back into use while its deletion was stuck.
    fn is_current(&self, route: &Route) -> bool {
        let installed = self
            .entries
            .get(&route.prefix)
            .and_then(|entry| entry.installed);
        installed.is_some_and(|id| *route == Route::through(id, route.prefix, &self.settings))
    }
}

fn release(users: &mut BTreeMap<Id, usize>, route: &Route) {
    if let Some(count) = route.nexthop.and_then(|id| users.get_mut(&id)) {
        *count = count.saturating_sub(1);
    }
}
