//! The way to one destination inside the AS.

use sidestep_lsdb::Origins;
use sidestep_wire::{AreaId, RouterId};
use smallvec::{SmallVec, smallvec};

use super::AreaView;

/// A routing table entry (RFC 2328 11), with origins in place of next hops.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    /// The associated area. With a virtual link, the ways may all lie in another.
    pub(crate) area: AreaId,
    pub(crate) intra_area: bool,
    pub(crate) cost: u64,
    pub(crate) ways: Ways,
}

/// Those that have the least cost, of which there is nearly always just one.
pub(crate) type Ways = SmallVec<[Way; 1]>;

/// A destination as one area sees it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Way {
    pub(crate) area: AreaId,
    /// All who announce it there, not only the nearest: a backup may lead to another.
    pub(crate) origins: Origins,
    /// A router that is in other areas too may go by one of those, and another lead back here.
    pub(crate) leaky: bool,
    /// How much nearer we are by a transit area's summaries, which its border routers go by.
    pub(crate) shortcut: u32,
}

impl Path {
    /// There is none if no origin can be reached.
    pub(super) fn new(area: &AreaView, intra_area: bool, mut origins: Origins) -> Option<Self> {
        origins.sort_unstable();
        Some(Self {
            area: area.id,
            intra_area,
            cost: area.cost(&origins)?,
            ways: smallvec![Way {
                area: area.id,
                origins,
                leaky: false,
                shortcut: 0,
            }],
        })
    }

    pub(crate) fn crosses(&self, area: AreaId) -> bool {
        self.ways.iter().any(|way| way.area == area)
    }

    /// Whether the destination is on one of this router's own links, at the path's cost.
    pub(super) fn starts_at(&self, router: RouterId) -> bool {
        let mut origins = self.ways.iter().flat_map(|way| &way.origins);
        origins.any(|&(id, cost)| id == router && self.cost == cost.into())
    }

    /// In this area, a router that is in another too may come back to us however near it seems.
    pub(super) fn distrust(&mut self, area: AreaId) {
        for way in self.ways.iter_mut().filter(|way| way.area == area) {
            (way.leaky, way.shortcut) = (true, u32::MAX);
        }
    }

    pub(super) fn mark_leaky(&mut self) {
        self.ways.iter_mut().for_each(|way| way.leaky = true);
    }

    /// Keeps the better of two paths, or the ways of both (RFC 2328 16.1 and 16.2 (5) to (7)).
    pub(super) fn merge(&mut self, other: Self) {
        let rivals = self.intra_area == other.intra_area;
        let rank = |path: &Self| (!path.intra_area, path.cost);
        match rank(&other).cmp(&rank(self)) {
            std::cmp::Ordering::Less => *self = other,
            std::cmp::Ordering::Equal => self.ways.extend(other.ways),
            std::cmp::Ordering::Greater => {}
        }
        if rivals {
            self.mark_leaky();
        }
    }

    /// RFC 2328 16.3 (5): a transit area's summary improves a backbone path, which stays one.
    pub(super) fn shorten(&mut self, transit: Self) {
        if self.area == AreaId::BACKBONE && transit.cost <= self.cost {
            if transit.cost < self.cost {
                self.ways.clear();
            }
            self.cost = transit.cost;
            self.ways.extend(transit.ways);
            self.mark_leaky();
        }
    }
}
