//! Link state IDs for LSAs that are about a prefix.
//!
//! Prefixes of different lengths can share a network address, so some must set host bits in their
//! ID (RFC 2328 appendix E). An ID, once given, moves only to make room for a host route.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_lsdb::Scope;
use sidestep_wire::{LsType, LsaKey};
use tracing::warn;

use super::{Content, OwnLsas, Place};

/// One scope's LSAs of one type.
pub(super) type Family = (Scope, LsType);

impl OwnLsas {
    /// Announces a prefix, or with no content withdraws it.
    pub(super) fn set_prefix(&mut self, family: Family, prefix: Ipv4Net, content: Option<Content>) {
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

    fn add_prefix(&mut self, family: Family, prefix: Ipv4Net, content: Content) {
        let ids = [prefix.network(), prefix.broadcast()]
            .into_iter()
            .chain(prefix.hosts());
        let mut places = ids.map(|id| self.place(family, id));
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
