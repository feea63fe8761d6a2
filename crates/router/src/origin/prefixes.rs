//! Link state IDs for LSAs that are about a prefix.
//!
//! Prefixes of different lengths can share a network address, so some must set host bits in their
//! ID (RFC 2328 appendix E). An ID, once in use, moves only to make room for a host route.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_lsdb::{Database, Entry, Scope};
use sidestep_wire::{LsType, LsaKey, Sequence};
use tracing::warn;

use super::{Content, OwnLsas, Place};

/// One scope's LSAs of one type.
pub(super) type Family = (Scope, LsType);

/// The first number from `sequence` on that no other prefix with this ID can have.
///
/// Fletcher's checksum takes 0x00 for 0xff, and so the mask of a /24 for that of a /32. If we gave
/// one ID and number to both, before and after a reboot, nobody would see that the LSAs differ.
/// So the lengths that an ID can stand for take turns, the shortest first.
pub(super) fn unmistakable(sequence: Sequence, id: Ipv4Addr, prefix: Option<Ipv4Net>) -> Sequence {
    let Some(length) = prefix
        .map(|p| p.prefix_len())
        .filter(|length| length % 8 == 0)
    else {
        return sequence;
    };
    let octets = id.octets().into_iter().rev();
    let open_octets = octets.take_while(|octet| matches!(octet, 0 | 255)).count() as i64;
    let turn = i64::from(length / 8) - (4 - open_octets);
    let used = i64::from(sequence.0) - i64::from(Sequence::INITIAL.0);
    let skipped = (turn - used).rem_euclid(open_octets + 1);
    Sequence(sequence.0.saturating_add(skipped as i32))
}

/// The IDs that a prefix can have, the usual ones first.
fn ids(prefix: Ipv4Net) -> impl Iterator<Item = Ipv4Addr> {
    let usual = [prefix.network(), prefix.broadcast()];
    usual.into_iter().chain(prefix.hosts())
}

pub(super) fn prefix_of(entry: &Entry) -> Option<Ipv4Net> {
    entry.lsa().body().ok()?.prefix(entry.lsa().header().key.id)
}

impl OwnLsas {
    /// Announces a prefix, or with no content withdraws it.
    pub(super) fn set_prefix(&mut self, family: Family, prefix: Ipv4Net, content: Option<Content>) {
        // Each SPF run asks about the default, and the search for none would meet every external.
        if prefix.prefix_len() == 0 {
            if content.is_some() {
                self.defaults.insert(family);
            } else if !self.defaults.remove(&family) {
                return;
            }
        }
        let (first, last) = (prefix.network(), prefix.broadcast());
        let mut within = self
            .wanted
            .range(self.place(family, first)..=self.place(family, last));
        let present = within.find(|(_, content)| content.prefix == Some(prefix));
        let content = content.map(|content| Content {
            prefix: Some(prefix),
            ..content
        });
        match (present.map(|(&place, _)| place), content) {
            (Some(place), Some(content)) => self.want(place, content),
            (Some(place), None) => self.withdraw(place),
            (None, Some(content)) => self.add_prefix(family, prefix, content),
            (None, None) => {}
        }
    }

    /// Gives a wanted prefix another ID if the network knows its present one for another prefix.
    ///
    /// FRR recomputes only the prefix that a new instance names, and would keep the old one.
    pub(super) fn avoid_reuse(&mut self, place @ (scope, key): Place, database: &Database) {
        let Some(prefix) = self.wanted.get(&place).and_then(|content| content.prefix) else {
            return;
        };
        let is_clear = |&(_, key): &Place| {
            let stored = database.get(scope, key);
            stored.is_none_or(|entry| prefix_of(entry) == Some(prefix))
        };
        if is_clear(&place) {
            return;
        }
        let mut places = ids(prefix).map(|id| self.place((scope, key.ls_type), id));
        if let Some(free) = places.find(|place| !self.wanted.contains_key(place) && is_clear(place))
            && let Some(content) = self.wanted.remove(&place)
        {
            self.want(free, content);
        }
    }

    fn add_prefix(&mut self, family: Family, prefix: Ipv4Net, content: Content) {
        let mut places = ids(prefix).map(|id| self.place(family, id));
        if let Some(free) = places.find(|place| !self.wanted.contains_key(place)) {
            return self.want(free, content);
        }
        let place = self.place(family, prefix.network());
        let holder = self
            .wanted
            .get(&place)
            .and_then(|c| Some((c.prefix?, c.clone())));
        match holder.filter(|(holder, _)| holder.prefix_len() < prefix.prefix_len()) {
            Some((shorter, displaced)) => {
                self.want(place, content);
                self.add_prefix(family, shorter, displaced);
            }
            None => warn!("{prefix} is not announced: longer prefixes hold every ID inside it"),
        }
    }

    /// The prefixes that are announced in areas by LSAs of one type.
    pub(super) fn area_prefixes(&self, ls_type: LsType) -> Vec<(Scope, Ipv4Net)> {
        let of_type = self
            .in_areas()
            .filter(|((_, key), _)| key.ls_type == ls_type);
        of_type
            .filter_map(|(&(scope, _), content)| Some((scope, content.prefix?)))
            .collect()
    }

    /// Every prefix that is announced as an external.
    pub(super) fn external_prefixes(&self) -> impl Iterator<Item = Ipv4Net> {
        let is_external = |key: &LsaKey| matches!(key.ls_type, LsType::EXTERNAL | LsType::NSSA);
        let externals = self
            .wanted
            .iter()
            .filter(move |((_, key), _)| is_external(key));
        externals.filter_map(|(_, content)| content.prefix)
    }

    pub(super) fn place(&self, (scope, ls_type): Family, id: Ipv4Addr) -> Place {
        let router = self.router_id;
        (
            scope,
            LsaKey {
                ls_type,
                id,
                router,
            },
        )
    }
}
