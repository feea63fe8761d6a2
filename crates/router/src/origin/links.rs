//! Our router-LSAs and network-LSAs (RFC 2328 12.4.1 and 12.4.2).

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use sidestep_config::{AreaKind, Network, Translate};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, LinkKind, LsType, LsaBody, NetworkLsa, RouterLink, RouterLsa};
use tracing::warn;

use super::{Content, area_options};
use crate::Router;
use crate::interface::Interface;
use crate::report::InterfaceState as State;

impl Router {
    pub(crate) fn describe_links(&mut self) {
        let mut lsas = BTreeMap::new();
        let mut add = |area, kind, (ls_type, id), body: LsaBody| {
            let place = self.own.place((Scope::Area(area), ls_type), id);
            lsas.insert(place, Content::new(area_options(kind), body.encode()));
        };
        for (area, kind) in self.active_areas() {
            let body = LsaBody::Router(self.router_lsa(area, kind));
            add(
                area,
                kind,
                (LsType::ROUTER, self.config.router_id.into()),
                body,
            );
        }
        for interface in self.interfaces.values() {
            if interface.state == State::Dr && transit_lan(interface).is_some() {
                let attachment = &interface.attachment;
                let adjacent = interface.adjacent().map(|neighbor| neighbor.id);
                let body = LsaBody::Network(NetworkLsa {
                    mask: attachment.address.prefix.netmask(),
                    routers: std::iter::once(self.config.router_id)
                        .chain(adjacent)
                        .collect(),
                });
                let name = (LsType::NETWORK, interface.address());
                add(attachment.area(), attachment.area_kind, name, body);
            }
        }
        self.own.replace(
            |key| matches!(key.ls_type, LsType::ROUTER | LsType::NETWORK),
            lsas,
        );
    }

    fn router_lsa(&self, area: AreaId, kind: AreaKind) -> RouterLsa {
        let mut links = Vec::new();
        for interface in self.interfaces.values().filter(|i| i.state != State::Down) {
            if interface.attachment.area() == area {
                links.extend(interface_links(interface));
            }
            let secondaries = interface.attachment.secondaries.iter();
            let here = secondaries.filter(|stub| stub.area == area);
            links.extend(
                here.map(|stub| RouterLink::stub(stub.prefix, interface.stub_cost(stub.cost))),
            );
        }
        if links.len() > RouterLsa::MAX_LINKS {
            let most = RouterLsa::MAX_LINKS;
            warn!("area {area}: a router-LSA holds {most} links, so some prefixes are left out");
            links.sort_by_key(|link| link.kind == LinkKind::STUB);
            links.truncate(most);
        }

        let border = self.is_border();
        // RFC 3101 3.1: any border router of an NSSA may come to translate its externals.
        let may_translate = border && self.active_areas().values().any(|&k| k == AreaKind::Nssa);
        let redistributes =
            !self.config.redistribute.is_empty() || self.config.default_route.is_some();
        let always = self.config.area(area).translate == Translate::Always;
        RouterLsa {
            border,
            boundary: kind != AreaKind::Stub && (redistributes || may_translate),
            virtual_endpoint: self.interfaces.values().any(|interface| {
                let link = interface.attachment.virtual_link;
                link.is_some_and(|link| link.transit == area) && !interface.is_alone()
            }),
            translator: border && kind == AreaKind::Nssa && always,
            links,
        }
    }
}

fn interface_links(interface: &Interface) -> Vec<RouterLink> {
    let attachment = &interface.attachment;
    let subnet = RouterLink::stub(
        attachment.address.prefix,
        interface.stub_cost(attachment.cost),
    );
    let link = |kind, id| RouterLink {
        kind,
        id,
        data: interface.link_data(),
        cost: interface.transit_cost(),
    };
    if interface.state != State::PointToPoint {
        return vec![transit_lan(interface).map_or(subnet, |dr| link(LinkKind::TRANSIT, dr))];
    }
    let stub = match attachment.settings.network {
        Network::PointToMultipoint => Some(RouterLink::stub(interface.address().into(), 0)),
        _ => Some(subnet).filter(|_| !attachment.is_unnumbered()),
    };
    let kind = match attachment.virtual_link {
        Some(_) => LinkKind::VIRTUAL,
        None => LinkKind::POINT_TO_POINT,
    };
    let neighbors = interface.adjacent().map(|n| link(kind, n.id.into()));
    neighbors.chain(stub).collect()
}

/// The designated router's address, if the LAN carries traffic between routers.
fn transit_lan(interface: &Interface) -> Option<Ipv4Addr> {
    let dr = interface.dr?;
    let mut adjacent = interface.adjacent();
    adjacent
        .any(|n| interface.state == State::Dr || n.address == dr)
        .then_some(dr)
}
