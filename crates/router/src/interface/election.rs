//! The election of a LAN's designated router and its backup (RFC 2328 9.4).

use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_wire::RouterId;

use super::{Event, Interface, State};
use crate::report::NeighborState;

/// Ordered so that the greatest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    priority: u8,
    id: RouterId,
    address: Ipv4Addr,
    claims_dr: bool,
    claims_bdr: bool,
}

type Outcome = (Option<Ipv4Addr>, Option<Ipv4Addr>);

impl Interface {
    /// RFC 2328 9.3, NeighborChange.
    pub(crate) fn neighbor_change(&mut self, now: Instant) {
        // While restarting we know too few neighbours to vote, and keep the roles that we are told.
        let keeps_roles = self.grace.is_some() && self.dr.is_some();
        if matches!(self.state, State::DrOther | State::Backup | State::Dr) && !keeps_roles {
            self.elect(now);
        }
    }

    pub(super) fn elect(&mut self, now: Instant) {
        let own = Some(self.address());
        let own_roles = |(dr, bdr): Outcome| (dr == own, bdr == own);
        let before = (self.dr, self.bdr);
        let mut outcome = self.vote(before);
        // Step 4: our new role is itself a claim, and may free the other one.
        if own_roles(outcome) != own_roles(before) {
            outcome = self.vote(outcome);
        }
        self.accept_roles(now, outcome);
    }

    /// Steps 2 and 3.
    fn vote(&self, (dr, bdr): Outcome) -> Outcome {
        let own = Candidate {
            priority: self.attachment.settings.priority,
            id: self.router_id,
            address: self.address(),
            claims_dr: dr == Some(self.address()),
            claims_bdr: bdr == Some(self.address()),
        };
        let heard = self.neighbors.values();
        let candidates = heard
            .filter(|neighbor| neighbor.state >= NeighborState::TwoWay)
            .map(|neighbor| Candidate {
                priority: neighbor.priority,
                id: neighbor.id,
                address: neighbor.address,
                claims_dr: neighbor.claims_dr,
                claims_bdr: neighbor.claims_bdr,
            })
            .chain([own])
            .filter(|candidate| candidate.priority > 0);

        let others = candidates.clone().filter(|c| !c.claims_dr);
        let bdr = others.max_by_key(|&c| (c.claims_bdr, c));
        let dr = candidates.filter(|c| c.claims_dr).max().or(bdr);
        (dr.map(|c| c.address), bdr.map(|c| c.address))
    }

    /// Steps 5 to 7.
    pub(super) fn accept_roles(&mut self, now: Instant, (dr, bdr): Outcome) {
        self.wait_until = None;
        self.set_state(match Some(self.address()) {
            own if own == dr => State::Dr,
            own if own == bdr => State::Backup,
            _ => State::DrOther,
        });
        if (dr, bdr) == (self.dr, self.bdr) {
            return;
        }
        (self.dr, self.bdr) = (dr, bdr);
        self.news.changed = true;
        // Saying so at once ends the others' wait.
        self.hello_at = Some(now);
        for address in Vec::from_iter(self.neighbors.keys().copied()) {
            self.neighbor_event(now, address, Event::AdjOk);
        }
    }
}
