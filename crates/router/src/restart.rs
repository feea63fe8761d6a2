//! Starting and stopping, and our own graceful restart (RFC 3623 2 and 5).

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_config::Config;
use sidestep_lsdb::{Entry, Scope};
use sidestep_wire::repair::LinkName;
use sidestep_wire::{
    AreaId, GraceLsa, LinkKind, LsType, Lsa, LsaBody, LsaKey, RouterLink, Sequence,
};
use tracing::info;

use crate::interface::Interface;
use crate::origin::area_options;
use crate::report::InterfaceState;
use crate::{Router, Start};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    /// The kernel forwards by an earlier run's routes, and we leave them and our LSAs alone.
    Restarting {
        /// By then every neighbour that is still there has spoken.
        heard_by: Option<Instant>,
        until: Instant,
    },
    Running,
    /// Our grace-LSAs are out, and the process is about to end.
    AboutToRestart,
    /// We flush our LSAs, and go on forwarding while the others route round us.
    Leaving,
}

fn longest_dead_interval(config: &Config) -> Duration {
    let speaking = config
        .interfaces
        .iter()
        .filter(|interface| !interface.passive);
    speaking
        .map(|interface| interface.dead_interval)
        .chain(config.virtual_links.iter().map(|link| link.dead_interval))
        .max()
        .unwrap_or_default()
}

/// A virtual link is down until its transit area has been learnt again.
fn may_speak(interface: &Interface) -> bool {
    interface.speaks() || interface.attachment.is_virtual()
}

/// Whether a link of our former router-LSA left by this interface.
fn carries(interface: &Interface, link: &RouterLink) -> bool {
    match interface.attachment.virtual_link {
        Some(far_end) => link.kind == LinkKind::VIRTUAL && far_end.router == link.id.into(),
        // Release 0.1.0 names a link by its address even where others share that.
        None => [interface.link_data(), interface.address()].contains(&link.data),
    }
}

impl Phase {
    pub(crate) fn at_start(now: Instant, config: &Config, start: Start) -> Self {
        if !(start.inherited_routes && config.restart.graceful) {
            return Self::Running;
        }
        info!("restarting gracefully, on the routes that are in the kernel");
        Self::Restarting {
            heard_by: Some(now + longest_dead_interval(config)),
            until: now + config.restart.grace_period,
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        match *self {
            Self::Restarting { heard_by, until } => Some(heard_by.unwrap_or(until).min(until)),
            _ => None,
        }
    }
}

/// When the routes that an earlier run left, and that we have not set again, may go.
#[derive(Debug, PartialEq)]
pub(crate) enum Leftovers {
    KeptUntil(Instant),
    Due,
    Gone,
}

impl Leftovers {
    pub(crate) fn at_start(now: Instant, config: &Config, start: Start) -> Self {
        match start.inherited_routes {
            // One dead interval for an election, and one for all that follows it.
            true => Self::KeptUntil(now + 2 * longest_dead_interval(config)),
            false => Self::Due,
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        match self {
            Self::KeptUntil(deadline) => Some(*deadline),
            Self::Due | Self::Gone => None,
        }
    }

    pub(crate) fn take_due(&mut self) -> bool {
        let due = *self == Self::Due;
        if due {
            *self = Self::Gone;
        }
        due
    }
}

/// How far a restart has come. The greatest of its parts decides.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    Restored,
    Waiting,
    Failed(&'static str),
}

impl Router {
    /// Asks the neighbours to keep using this router while its process is replaced. End the
    /// process, leaving the kernel as it is, once [`is_heard`](Self::is_heard).
    pub fn begin_restart(&mut self, now: Instant) {
        self.phase = Phase::AboutToRestart;
        for index in Vec::from_iter(self.interfaces.keys().copied()) {
            self.install_grace_lsa(now, index, true);
        }
    }

    /// Withdraws the router from the network. Call [`say_goodbye`](Self::say_goodbye) once
    /// [`is_heard`](Self::is_heard).
    pub fn begin_shutdown(&mut self) {
        self.phase = Phase::Leaving;
        self.review_own_lsas();
    }

    /// Whether every neighbour has acknowledged all that we have to say.
    pub fn is_heard(&self) -> bool {
        self.own.is_idle() && self.neighbors().all(|neighbor| neighbor.unacked.len() == 0)
    }

    /// Queues the last packets, which end every adjacency.
    pub fn say_goodbye(&mut self) {
        self.interfaces
            .values_mut()
            .for_each(Interface::send_goodbye);
    }

    /// Shortens a restart that is under way to what the present configuration allows.
    pub(crate) fn limit_restart(&mut self, now: Instant) {
        let (dead_interval, restart) = (longest_dead_interval(&self.config), &self.config.restart);
        if let Phase::Restarting { heard_by, until } = &mut self.phase {
            *heard_by = heard_by.map(|at| at.min(now + dead_interval));
            *until = match restart.graceful {
                true => (now + restart.grace_period).min(*until),
                false => now,
            };
        }
        if let Leftovers::KeptUntil(deadline) = &mut self.leftovers {
            *deadline = (now + 2 * dead_interval).min(*deadline);
        }
    }

    /// Lets an interface that has just come up take part in a restart that is under way.
    pub(crate) fn join_restart(&mut self, now: Instant, index: u32) {
        if matches!(self.phase, Phase::Restarting { .. }) {
            let grace = self.install_grace_lsa(now, index, false);
            self.interfaces
                .entry(index)
                .and_modify(|interface| interface.grace = grace);
        }
    }

    fn install_grace_lsa(&mut self, now: Instant, index: u32, planned: bool) -> Option<Lsa> {
        let interface = self.interfaces.get(&index).filter(|i| i.speaks())?;
        let grace = GraceLsa {
            period: self.config.restart.grace_period.as_secs() as u32,
            planned,
            address: Some(interface.address()),
        };
        // It goes out before any exchange could tell us of an earlier one, and must be newer.
        // The run before may have made its last one within this very second.
        let seconds = self.seconds(now).saturating_add((!planned).into());
        let key = GraceLsa::key(self.config.router_id);
        let stored = self.database.get(Scope::Link(index), key);
        let successor = stored.and_then(|entry| entry.lsa().header().sequence.next());
        let by_time = Sequence(Sequence::INITIAL.0.saturating_add_unsigned(seconds));
        let sequence = successor.map_or(by_time, |successor| successor.max(by_time));
        let options = area_options(interface.attachment.area_kind);
        let lsa = Lsa::new(key, options, sequence, &grace.encode());
        self.install(now, Scope::Link(index), Entry::made(lsa.clone(), now), None);
        Some(lsa)
    }

    pub(crate) fn advance_restart(&mut self, now: Instant) {
        if matches!(self.leftovers, Leftovers::KeptUntil(deadline) if deadline <= now) {
            self.leftovers = Leftovers::Due;
        }
        let Phase::Restarting { heard_by, until } = &mut self.phase else {
            return;
        };
        let just_heard = heard_by.take_if(|at| *at <= now).is_some();
        let (all_heard, expired) = (heard_by.is_none(), *until <= now);
        if just_heard {
            self.review_own_lsas();
        }
        let areas = self.active_areas().into_keys();
        let progress = areas.map(|area| self.restart_progress(area)).max();
        let cause = match progress.unwrap_or(Progress::Waiting) {
            _ if expired => "the grace period is over",
            // The first table and LSAs must be whole, or they would undo what was kept.
            _ if !self.is_idle() || self.redistribution.has_work() => return,
            Progress::Failed(cause) => cause,
            Progress::Restored => {
                self.leftovers = Leftovers::Due;
                "all adjacencies are back"
            }
            Progress::Waiting
                if all_heard && !self.interfaces.values().any(Interface::is_forming) =>
            {
                "a neighbour has not come back"
            }
            Progress::Waiting => return,
        };
        info!("graceful restart ends: {cause}");
        self.phase = Phase::Running;
        for interface in self.interfaces.values_mut() {
            interface.grace = None;
            interface.neighbor_change(now);
        }
        self.review_own_lsas();
    }

    /// Whether no neighbour can give us back our LSAs of an area. Routes through it need new ones.
    pub(crate) fn is_alone_in(&self, scope: Scope, all_heard: bool) -> bool {
        let mut inside = self
            .interfaces
            .values()
            .filter(|i| Scope::Area(i.attachment.area()) == scope);
        matches!(scope, Scope::Area(_))
            && inside.all(|i| !may_speak(i) || (all_heard && i.neighbors.is_empty()))
    }

    /// RFC 3623 2.2, by the router-LSA from before the restart.
    fn restart_progress(&self, area: AreaId) -> Progress {
        let inside = || {
            self.interfaces
                .values()
                .filter(|i| i.attachment.area() == area)
        };
        let Some(LsaBody::Router(before)) =
            self.earlier_lsa(area, LsType::ROUTER, self.config.router_id.into())
        else {
            return match inside().any(|interface| interface.adjacent().next().is_some()) {
                true => Progress::Failed("the neighbours no longer have our router-LSA"),
                false if inside().any(may_speak) => Progress::Waiting,
                false => Progress::Restored,
            };
        };
        let links = before
            .links
            .iter()
            .filter(|link| link.kind != LinkKind::STUB);
        let progress = links.map(|link| {
            let carrying = inside().filter(|i| may_speak(i) && carries(i, link));
            let restored = carrying
                .map(|interface| self.link_progress(interface, link))
                .min();
            restored.unwrap_or(Progress::Failed("one of our links is down"))
        });
        progress.max().unwrap_or(Progress::Restored)
    }

    fn link_progress(&self, interface: &Interface, link: &RouterLink) -> Progress {
        let (own, area) = (self.config.router_id, interface.attachment.area());
        let name = LinkName {
            router: own,
            link_data: link.data,
            neighbor: (link.kind != LinkKind::TRANSIT).then(|| link.id.into()),
        };
        // Only a finished exchange makes the database whole enough to contradict us.
        let synchronized = self
            .interfaces
            .values()
            .any(|i| i.attachment.area() == area && i.adjacent().next().is_some());
        let view = self.routing.paths.areas.get(&area);
        if synchronized && view.is_some_and(|view| view.map.link(name).is_none()) {
            return Progress::Failed("a neighbour no longer lists its link to us");
        }
        let is_full = |id| id == own || interface.adjacent().any(|neighbor| neighbor.id == id);
        let restored = match (
            name.neighbor,
            self.earlier_lsa(area, LsType::NETWORK, link.id),
        ) {
            (Some(neighbor), _) => is_full(neighbor),
            (None, Some(LsaBody::Network(lan))) => {
                interface.state == InterfaceState::Dr && lan.routers.into_iter().all(is_full)
            }
            // Without the backup too, the next election would miss it.
            (None, _) => [Some(link.id), interface.bdr]
                .into_iter()
                .flatten()
                .all(|address| {
                    address == interface.address()
                        || interface
                            .adjacent()
                            .any(|neighbor| neighbor.address == address)
                }),
        };
        if restored {
            Progress::Restored
        } else {
            Progress::Waiting
        }
    }

    fn earlier_lsa(&self, area: AreaId, ls_type: LsType, id: Ipv4Addr) -> Option<LsaBody> {
        let router = self.config.router_id;
        let entry = self.database.get(
            Scope::Area(area),
            LsaKey {
                ls_type,
                id,
                router,
            },
        )?;
        entry.lsa().body().ok().filter(|_| !entry.is_withdrawn())
    }
}
