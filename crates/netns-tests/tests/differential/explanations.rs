//! The differences from FRR that are accepted, each with its reason and as narrow as it can be.

use sidestep_lab::Blueprint;
use sidestep_netns_tests::observe::Routes;

use crate::design::{Area, DEFAULT, DefaultRoute, Design, Metric};
use crate::kernels::lookup;

/// One router's route to one prefix, which is not the same in the two networks.
pub(crate) struct Difference<'a> {
    pub(crate) design: &'a Design,
    pub(crate) blueprint: &'a Blueprint,
    pub(crate) frr_version: (u32, u32),
    pub(crate) router: usize,
    pub(crate) prefix: &'a str,
    pub(crate) frr: Option<&'a str>,
    pub(crate) sidestep: Option<&'a str>,
    /// All the routes that the Sidestep router has.
    pub(crate) routes: &'a Routes,
}

impl Difference<'_> {
    pub(crate) fn is_explained(&self) -> bool {
        self.frr_leaks_a_range()
            || self.frr_returns_a_range_to_a_transit_area()
            || self.frr_has_one_id_for_two_summaries()
            || self.frr_lacks_a_discard_route()
            || self.frr_ignores_the_translator()
            || self.frr_lacks_an_equal_path()
            || self.sidestep_follows_a_border_routers_address()
            || self.sidestep_goes_straight_to_a_forwarding_address()
            || self.prefix == DEFAULT
                && (self.the_nssa_has_another_kind_of_default()
                    || self.frr_takes_a_default_out_of_an_nssa_without_summaries()
                    || self.frr_announces_no_default_in_an_nssa()
                    || self.frr_withdraws_its_default()
                    || self.sidestep_keeps_to_its_own_default())
    }

    /// RFC 2328 12.4.3.1 and RFC 3101 2.7 give an area without summaries only the default. FRR
    /// gives it the ranges too.
    fn frr_leaks_a_range(&self) -> bool {
        let design = self.design;
        let mut ranges = design.routers.iter().flat_map(|router| &router.ranges);
        let mut areas = design.areas_of(self.router).into_iter();
        self.sidestep.is_none()
            && areas.all(|area| !design.areas[area].has_summaries())
            && ranges.any(|range| range.prefix == self.prefix && range.is_advertised)
    }

    /// A border router that hears of an area's range over a virtual link through that area must not
    /// announce it there, since its next hops lie in the area (RFC 2328 12.4.3). FRR does.
    fn frr_returns_a_range_to_a_transit_area(&self) -> bool {
        let design = self.design;
        let mut ranges = design.routers.iter().flat_map(|router| &router.ranges);
        self.sidestep.is_none()
            && ranges.any(|range| {
                let is_inside = design.areas_of(self.router).contains(&range.area);
                range.prefix == self.prefix && is_inside && design.is_transit(range.area)
            })
    }

    /// A range that only some border routers have travels beside its first subnet, which has the
    /// same address. RFC 2328 appendix E gives them different IDs. FRR 8.4 passes on only the subnet.
    fn frr_has_one_id_for_two_summaries(&self) -> bool {
        let design = self.design;
        let range_at = |router: usize| {
            let mut ranges = design.routers[router].ranges.iter();
            ranges.find(|range| range.prefix == self.prefix)
        };
        let is_partial = |area| design.borders(area).iter().any(|&b| range_at(b).is_none());
        let mut ranges = (0..design.routers.len()).filter_map(range_at);
        self.frr_version < (9, 0)
            && self.sidestep.is_some()
            && ranges.any(|range| is_partial(range.area))
    }

    /// RFC 2328 11.1 has one for each active range. FRR has none until it has announced the range
    /// somewhere, and version 8.4 at times none after that.
    fn frr_lacks_a_discard_route(&self) -> bool {
        let mut ranges = self.design.routers[self.router].ranges.iter();
        (self.frr, self.sidestep) == (None, Some("discard"))
            && ranges.any(|range| range.prefix == self.prefix)
    }

    /// See [`Design::shares_a_closed_area`]. Translators cannot be kept from announcing, so the other
    /// border router lacks the route, and so do the areas behind it.
    fn frr_ignores_the_translator(&self) -> bool {
        let design = self.design;
        let Some(nssa) = self.nssa_of_origin() else {
            return false;
        };
        let (borders, areas) = (design.borders(nssa), design.areas_of(self.router));
        self.frr.is_none()
            && borders
                .iter()
                .any(|&router| design.shares_a_closed_area(router))
            && areas != [0].into()
            && !areas.contains(&nssa)
    }

    /// RFC 2328 16.4 (6) shares traffic among all announcers at the least cost. FRR leaves some out.
    fn frr_lacks_an_equal_path(&self) -> bool {
        let (Some(frr), Some(sidestep)) = (self.frr, self.sidestep) else {
            return false;
        };
        let tiers = Vec::from_iter(self.announcers().map(|router| self.tier(router)));
        let best = tiers
            .iter()
            .filter(|&tier| Some(tier) == tiers.iter().min());
        best.count() > 1 && frr.split(", ").all(|hop| sidestep.contains(hop))
    }

    /// RFC 3101 2.3 lets a border router's type-7 LSA have any of its addresses in the NSSA as the
    /// forwarding address, or none. FRR gives none, and version 10.7 its first link's. Sidestep
    /// gives its loopback's, or else its first link's.
    fn sidestep_follows_a_border_routers_address(&self) -> bool {
        let design = self.design;
        let Some(nssa) = design.nssa_around(self.router) else {
            return false;
        };
        let borders = design.borders(nssa);
        let mut announcers = self.announcers().filter(|router| borders.contains(router));
        announcers.any(|border| {
            let address = match design.routers[border].loopback_area == Some(nssa) {
                true => Some(self.blueprint.address(border)),
                false => (self.first_link(border, nssa))
                    .map(|link| self.blueprint.port_address(border, link)),
            };
            let way = address.and_then(|address| lookup(self.routes, address));
            way.is_some() && way == self.sidestep
        })
    }

    /// To a forwarding address on one of its own links Sidestep sends over that link, as the kernel
    /// does, though by RFC 2328 16.4 (3) another way to the link may be as cheap or cheaper.
    fn sidestep_goes_straight_to_a_forwarding_address(&self) -> bool {
        let design = self.design;
        let mut own_links = design.working_links_of(self.router);
        own_links.any(|(number, link)| {
            let interface = self.blueprint.interface(self.router, number);
            let is_nssa = matches!(design.areas[link.area], Area::Nssa { .. });
            self.announcers().any(|announcer| {
                let hop = format!(
                    "{} {interface}",
                    self.blueprint.port_address(announcer, number)
                );
                is_nssa
                    && self.first_link(announcer, link.area) == Some(number)
                    && self.sidestep == Some(&hop)
            })
        })
    }

    /// FRR gives an NSSA with summaries a type-3 default, which RFC 3101 2.7 forbids. Sidestep's
    /// type-7 default yields to a real one, and its metric is of type 2, so the lowest one wins
    /// however far away it is.
    fn the_nssa_has_another_kind_of_default(&self) -> bool {
        let design = self.design;
        let nssa = design.nssa_around(self.router);
        let Some(nssa) = nssa.filter(|&nssa| design.areas[nssa].has_summaries()) else {
            return false;
        };
        let borders = design.borders(nssa);
        let cost = |router: usize| design.routers[router].default_cost;
        let mut announcers = self.announcers();
        self.sidestep.is_some()
            && (borders
                .iter()
                .any(|&border| cost(border) != cost(borders[0]))
                || announcers.any(|router| design.areas_of(router).contains(&nssa)))
    }

    /// By RFC 3101 2.5 (3) its border routers ignore it, so that it reaches no other area.
    fn frr_takes_a_default_out_of_an_nssa_without_summaries(&self) -> bool {
        let kind = self.nssa_of_origin().map(|nssa| self.design.areas[nssa]);
        let mut areas = self.design.areas_of(self.router).into_iter();
        self.sidestep.is_none()
            && kind == Some(Area::Nssa { summaries: false })
            && areas.any(|area| self.design.areas[area] == Area::Normal)
    }

    /// RFC 3101 2.4 lets a router inside an NSSA announce a default. FRR 8.4 and 10.3 do so for
    /// `default-information originate`, and 10.7 does not.
    fn frr_announces_no_default_in_an_nssa(&self) -> bool {
        self.frr_version > (10, 3) && self.frr.is_none() && self.nssa_of_origin().is_some()
    }

    /// FRR 10.7 withdraws a default that it should announce `always` when it learns another's. RFC
    /// 2328 12.4.4.1 withdraws only one with the same forwarding address and cost.
    fn frr_withdraws_its_default(&self) -> bool {
        let always = Some(DefaultRoute::Always);
        let mut announcers = self.announcers();
        self.frr_version > (10, 3)
            && self.sidestep.is_some()
            && self.announcers().count() > 1
            && announcers.any(|router| self.design.routers[router].default_route == always)
    }

    /// A router that announces a default `always` follows another's by RFC 2328 16.4, which may
    /// lead straight back. Sidestep follows only one that is better than its own.
    fn sidestep_keeps_to_its_own_default(&self) -> bool {
        let own = self.tier(self.router);
        self.sidestep.is_none()
            && self.design.routers[self.router].default_route == Some(DefaultRoute::Always)
            && self.announcers().all(|other| self.tier(other) >= own)
    }

    fn announcers(&self) -> impl Iterator<Item = usize> {
        let routers = 0..self.design.routers.len();
        routers.filter(|&router| self.design.routers[router].announces(self.prefix))
    }

    fn nssa_of_origin(&self) -> Option<usize> {
        self.announcers()
            .find_map(|router| self.design.nssa_around(router))
    }

    /// What counts of a router's externals before any distance does; the lesser is preferred.
    fn tier(&self, router: usize) -> Option<u16> {
        let Metric { is_type_1, value } = self.design.routers[router].metric;
        (!is_type_1).then_some(value)
    }

    fn first_link(&self, router: usize, area: usize) -> Option<usize> {
        let mut links = self.design.working_links_of(router);
        links.find_map(|(number, link)| (link.area == area).then_some(number))
    }
}
