//! What becomes of the traffic to one destination while some links are down.
//!
//! Only the routers that lost a primary hop, the *disturbed* ones, forward differently. So the
//! total loss follows from the paths that start at them, and the rest of the network is not visited.

use super::tables::{Column, Rule, Standby, Step, Tables};

/// Inside a forwarding loop, a path that carries less of a source's traffic than this is counted as
/// lost. Without a bound, the paths through a large loop could not all be followed.
const NEGLIGIBLE: f64 = 1.0 / 65536.0;

/// How routers forward in one failure.
struct Forwarding<'a> {
    tables: &'a Tables,
    column: &'a Column,
    /// By key link.
    repaired: &'a [bool],
    /// A router whose key link counts as repaired if it is not, and the other way round.
    flipped: Option<usize>,
    /// By link.
    down: Vec<bool>,
    /// The least distance of a disturbed router. Nearer routers' traffic meets no failure.
    horizon: u64,
}

impl<'a> Forwarding<'a> {
    fn rule(&self, router: usize) -> &'a Rule {
        self.tables.rule(self.column, router)
    }

    fn is_up(&self, step: &Step) -> bool {
        !self.down[step.links[0]] && !self.down[step.links[1]]
    }

    /// The rule's standby, if it is needed and whole, whether or not it is installed.
    fn rescue(&self, rule: &'a Rule) -> Option<&'a Standby> {
        rule.standby.as_ref().filter(|standby| {
            !rule.primary.iter().any(|step| self.is_up(step))
                && !standby.links.iter().any(|&link| self.down[link])
        })
    }

    /// The routers among which this one shares out its traffic.
    fn next_routers(&self, router: usize) -> impl Iterator<Item = usize> {
        let rule = self.rule(router);
        let is_flipped = self.flipped == Some(router);
        let is_installed = || rule.key.is_none_or(|key| self.repaired[key] != is_flipped);
        let standby = self.rescue(rule).filter(|_| is_installed());
        let live = rule.primary.iter().filter(|step| self.is_up(step));
        (live.map(|step| step.router)).chain(standby.map(|standby| standby.end))
    }
}

#[derive(Clone, Copy)]
enum Fate {
    Unknown,
    /// At this place on the search's stack.
    Pending(usize),
    /// This share of the router's own traffic is lost.
    Loses(f64),
}

/// Tarjan's search for strongly connected components, which here are forwarding loops.
#[derive(Default)]
struct Search {
    fates: Vec<Fate>,
    visited: Vec<usize>,
    stack: Vec<usize>,
    looping: Vec<usize>,
}

impl Search {
    fn forget(&mut self) {
        self.looping.clear();
        for router in self.visited.drain(..) {
            self.fates[router] = Fate::Unknown;
        }
    }

    fn fate(&self, net: &Forwarding, router: usize) -> Fate {
        if net.column.distance[router] < net.horizon {
            Fate::Loses(0.0)
        } else {
            self.fates[router]
        }
    }

    fn explore(&mut self, net: &Forwarding, router: usize) -> Fate {
        match self.fate(net, router) {
            Fate::Unknown => self.visit(net, router),
            known => known,
        }
    }

    fn loss(&mut self, net: &Forwarding, router: usize) -> f64 {
        match self.explore(net, router) {
            Fate::Loses(share) => share,
            _ => unreachable!("a search that starts on an empty stack closes every loop"),
        }
    }

    /// A pending fate names the lowest place on the stack that the router's traffic returns to.
    fn visit(&mut self, net: &Forwarding, router: usize) -> Fate {
        let place = self.stack.len();
        self.fates[router] = Fate::Pending(place);
        self.stack.push(router);
        self.visited.push(router);
        let (mut lowest, mut lost, mut ways) = (usize::MAX, 0.0, 0.0);
        for next in net.next_routers(router) {
            ways += 1.0;
            match self.explore(net, next) {
                Fate::Loses(share) => lost += share,
                Fate::Pending(other) => lowest = lowest.min(other),
                Fate::Unknown => {}
            }
        }
        if lowest < place {
            return Fate::Pending(lowest);
        } else if lowest == place {
            self.close_loop(net, place);
        } else {
            self.stack.pop();
            self.fates[router] = Fate::Loses(if ways > 0.0 { lost / ways } else { 1.0 });
        }
        self.fates[router]
    }

    fn close_loop(&mut self, net: &Forwarding, place: usize) {
        let members = self.stack.split_off(place);
        let loss = |&router: &usize| self.loss_in_loop(net, router, 1.0, &mut Vec::new());
        let losses: Vec<f64> = members.iter().map(loss).collect();
        for (&router, loss) in members.iter().zip(losses) {
            self.fates[router] = Fate::Loses(loss);
        }
        self.looping.extend(members);
    }

    /// A flow always hashes to the same next hop, so one that returns to a router never gets out.
    fn loss_in_loop(&self, net: &Forwarding, at: usize, share: f64, path: &mut Vec<usize>) -> f64 {
        if let Fate::Loses(loss) = self.fate(net, at) {
            return share * loss;
        }
        if share < NEGLIGIBLE || path.contains(&at) {
            return share;
        }
        let each = share / net.next_routers(at).count() as f64;
        path.push(at);
        let onward = |next| self.loss_in_loop(net, next, each, path);
        let lost = net.next_routers(at).map(onward).sum();
        path.pop();
        lost
    }
}

/// Follows the traffic to one destination through one failure after another.
pub(super) struct Delivery<'a> {
    net: Forwarding<'a>,
    search: Search,
    failed: Vec<usize>,
    disturbed: Vec<usize>,
}

impl<'a> Delivery<'a> {
    pub(super) fn new(tables: &'a Tables, column: &'a Column, repaired: &'a [bool]) -> Self {
        Self {
            net: Forwarding {
                tables,
                column,
                repaired,
                flipped: None,
                down: vec![false; tables.users.len()],
                horizon: u64::MAX,
            },
            search: Search {
                fates: vec![Fate::Unknown; column.rule.len()],
                ..Search::default()
            },
            failed: Vec::new(),
            disturbed: Vec::new(),
        }
    }

    /// Takes these links down, and brings all others up.
    pub(super) fn fail(&mut self, links: &[usize]) -> &mut Self {
        let net = &mut self.net;
        self.search.forget();
        self.failed
            .drain(..)
            .for_each(|link| net.down[link] = false);
        self.failed.extend_from_slice(links);
        links.iter().for_each(|&link| net.down[link] = true);

        let users = links.iter().flat_map(|&link| &net.tables.users[link]);
        let lost_a_hop = |&&router: &&usize| !net.rule(router).primary.iter().all(|s| net.is_up(s));
        self.disturbed.clear();
        self.disturbed.extend(users.filter(lost_a_hop));
        self.disturbed.sort_unstable();
        self.disturbed.dedup();
        let distances = self.disturbed.iter().map(|&at| net.column.distance[at]);
        net.horizon = distances.min().unwrap_or(u64::MAX);
        self
    }

    /// The routers that have lost a primary hop, in order.
    pub(super) fn disturbed(&self) -> &[usize] {
        &self.disturbed
    }

    /// The share of one router's traffic that is lost.
    pub(super) fn loss_from(&mut self, source: usize) -> f64 {
        self.search.loss(&self.net, source)
    }

    /// The sum of all sources' losses.
    ///
    /// A router's loss is normally the mean of its primary hops' losses. What it loses beyond that
    /// is lost by all the traffic that it normally carries, and is zero unless it is disturbed or
    /// in a loop.
    pub(super) fn total_loss(&mut self) -> f64 {
        let mut total = 0.0;
        for index in 0..self.disturbed.len() {
            total += self.added_loss(self.disturbed[index]);
        }
        // Every loop holds a disturbed router, so all have been found by now.
        for index in 0..self.search.looping.len() {
            let router = self.search.looping[index];
            if self.disturbed.binary_search(&router).is_err() {
                total += self.added_loss(router);
            }
        }
        total
    }

    fn added_loss(&mut self, router: usize) -> f64 {
        let primary = &self.net.rule(router).primary;
        let onward: f64 = primary.iter().map(|s| self.loss_from(s.router)).sum();
        self.net.column.load[router] * (self.loss_from(router) - onward / primary.len() as f64)
    }

    /// Reports each key link whose tunnel could be of use now, with the loss that it saves.
    pub(super) fn savings(&mut self, mut report: impl FnMut(usize, f64)) {
        let mut as_planned = None;
        for index in 0..self.disturbed.len() {
            let router = self.disturbed[index];
            let rule = self.net.rule(router);
            let Some(key) = rule.key.filter(|_| self.net.rescue(rule).is_some()) else {
                continue;
            };
            let as_planned = *as_planned.get_or_insert_with(|| self.total_loss());
            self.flip(Some(router));
            report(key, (self.total_loss() - as_planned).abs());
            self.flip(None);
        }
    }

    fn flip(&mut self, router: Option<usize>) {
        self.search.forget();
        self.net.flipped = router;
    }
}
