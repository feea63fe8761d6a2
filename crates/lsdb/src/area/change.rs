//! What happened between two graphs of one area.

use sidestep_spf::LinkId;

use super::{AreaGraph, Direction};

/// The difference between two graphs' links, as far as ordered updates care (RFC 6976).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkChange {
    /// The links are the same.
    None,
    /// This link of the old graph is gone.
    Down(LinkId),
    /// This link of the old graph costs more.
    Dearer(LinkId),
    /// This link of the new graph is new, or costs less.
    Better(LinkId),
    /// Anything else.
    Several,
}

impl AreaGraph {
    /// How this graph differs from an older one.
    pub fn change_since(&self, old: &Self) -> LinkChange {
        let worse =
            old.directions
                .iter()
                .filter_map(|(name, was)| match self.directions.get(name) {
                    None => Some(LinkChange::Down(was.link)),
                    Some(now) if now.lan != was.lan => Some(LinkChange::Several),
                    Some(now) => (now.cost > was.cost).then_some(LinkChange::Dearer(was.link)),
                });
        let better = self.directions.iter().filter_map(|(name, now)| {
            let cheaper = |was: &Direction| now.cost < was.cost;
            let improved = old.directions.get(name).is_none_or(cheaper);
            improved.then_some(LinkChange::Better(now.link))
        });
        // The two directions of one link are one change.
        let merge = |a, b| if a == b { a } else { LinkChange::Several };
        worse
            .chain(better)
            .reduce(merge)
            .unwrap_or(LinkChange::None)
    }
}
