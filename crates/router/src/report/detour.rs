//! The way that a repair tunnel takes, and the size of packet that it carries whole.

use std::net::Ipv4Addr;

use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, RouterId, repair};

use crate::Router;
use crate::routing::Need;

/// The headers of IP, UDP and VXLAN-GPE.
const WRAPPING: u16 = 36;

#[derive(Clone, Default)]
pub(super) struct Detour {
    /// From this router to the tunnel's end.
    pub(super) routers: Vec<Ipv4Addr>,
    /// The longest packet that needs no fragmenting on the way, as far as the routers tell.
    pub(super) room: Option<u16>,
}

impl Router {
    pub(super) fn detour(&self, need: &Need) -> Option<Detour> {
        let area = self.routing.paths.areas.get(&need.area)?;
        let repair = area.map.repair(need.key_link.end, &need.key_link.avoid)?;
        let (mut sender, mut mtus) = (self.config.router_id, Vec::new());
        let mut routers = vec![sender.into()];
        for hop in area.view.repair_hops(&repair)? {
            let link = area.map.link_name(hop.link, sender);
            mtus.extend(link.and_then(|link| self.mtu_of(need.area, sender, link.link_data)));
            sender = area.map.router_at(hop.router)?.id;
            routers.push(sender.into());
        }
        let room = (mtus.into_iter().min()).map(|mtu| mtu.saturating_sub(WRAPPING));
        Some(Detour { routers, room })
    }

    fn mtu_of(&self, area: AreaId, router: RouterId, link_data: Ipv4Addr) -> Option<u16> {
        let part = |number| {
            self.database
                .get(Scope::Area(area), repair::key(router, number))
        };
        let parts = (0..=u16::MAX).map_while(part);
        let mut mtus = parts.flat_map(|entry| repair::mtus(entry.lsa().body_bytes()));
        mtus.find_map(|(interface, mtu)| (interface == link_data).then_some(mtu))
    }
}
