//! What the seeds leave out, because FRR departs from an RFC there and many routes follow from it.
//!
//! A difference that stays with one route is allowed for in `explanations.rs` instead.

use crate::design::{Area, Design};

/// Where a LAN is as near through a neighbour as by its own port, FRR keeps only the port as the
/// way to the routers on it. RFC 2328 16.1 (2d) keeps both. Equal costs on a LAN rule that tie out.
pub(crate) fn may_have_unequal_costs(routers: &[usize]) -> bool {
    routers.len() == 2
}

impl Design {
    /// Whether it borders a stub area or an NSSA together with another router.
    ///
    /// That other FRR prefers the way to it through this area, and then takes none of its type-5
    /// LSAs and gives no type-4 LSA for it. RFC 3101 2.5 (3) looks only in areas that carry type 5.
    /// So such a router announces no externals of its own.
    pub(crate) fn shares_a_closed_area(&self, router: usize) -> bool {
        let is_shared = |area| self.areas[area] != Area::Normal && self.borders(area).len() > 1;
        self.is_border(router) && self.areas_of(router).into_iter().any(is_shared)
    }

    /// FRR 8.4 and 10.3 translate neither of two type-7 LSAs for one prefix. RFC 3101 3.2
    /// translates the one that is installed. So what comes from inside an NSSA has no rival.
    pub(crate) fn without_rivals_to_an_nssa(&self, mut announcers: Vec<usize>) -> Vec<usize> {
        match announcers.first() {
            Some(&first) if self.nssa_around(first).is_some() => announcers.truncate(1),
            _ => announcers.retain(|&router| self.nssa_around(router).is_none()),
        }
        announcers
    }

    /// FRR puts a gateway in a stub area or an NSSA into a type-5 LSA, where by RFC 3101 2.5 (3)
    /// the area's border routers must ignore it.
    pub(crate) fn may_have_a_gateway_in(&self, router: usize, area: usize) -> bool {
        self.areas[area] == Area::Normal || !self.is_border(router)
    }

    /// As a forwarding address in an NSSA, FRR takes that of its first link. So does Sidestep if it
    /// has no loopback there, which RFC 3101 2.3 puts first.
    pub(crate) fn may_announce_its_loopback(&self, number: usize) -> bool {
        let router = &self.routers[number];
        let picks_an_address = router.default_route.is_some()
            || router.externals.iter().any(|route| route.gateway.is_none());
        !(picks_an_address && self.nssa_around(number).is_some())
    }

    /// FRR 8.4 and 10.3 use no range towards a transit area. RFC 2328 12.4.3 exempts only the
    /// backbone's.
    pub(crate) fn may_have_a_range(&self, router: usize, area: usize) -> bool {
        let mut others = self.areas_of(router).into_iter();
        area == 0 || !others.any(|other| other != area && self.is_transit(other))
    }

    /// FRR 8.4 goes on announcing a route whose gateway's link has lost carrier. RFC 2328 12.4.4
    /// flushes it.
    pub(crate) fn may_cut(&self, router: usize, link: usize) -> bool {
        let externals = self.routers[router].externals.iter();
        let mut gateways = externals.filter_map(|route| route.gateway);
        !gateways.any(|gateway| usize::from(gateway.octets()[2]) == link)
    }
}
