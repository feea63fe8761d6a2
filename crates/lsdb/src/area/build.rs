//! From an area's LSAs to its graph.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::sync::Arc;

use ipnet::Ipv4Net;
use sidestep_spf::{Cost, GraphBuilder, LinkId, NodeId};
use sidestep_wire::repair::{self, Announcement, LinkName};
use sidestep_wire::{AreaId, LinkKind, LsType, LsaBody, RouterId, RouterLink, RouterLsa};

use smallvec::{SmallVec, smallvec};

use super::{AreaGraph, AreaRouter, Direction, Origins};
use crate::{Database, Scope};

type RouterLsas = BTreeMap<RouterId, RouterLsa>;

/// One router's report of a link.
#[derive(Clone, Copy)]
struct Side {
    name: LinkName,
    cost: u16,
}

/// Nearly always one or two, and an SPF run would spend much of its time allocating them.
type Sides = SmallVec<[Side; 2]>;

/// A link before it has a number.
struct Link {
    near: Side,
    far: Far,
    lan: Option<Ipv4Addr>,
}

enum Far {
    Side(Side),
    /// The router reports fewer links back than it is offered.
    Silent(RouterId),
    Lan(Ipv4Addr),
}

struct Lan {
    prefix: Option<Ipv4Net>,
    ports: Vec<Side>,
}

impl AreaGraph {
    /// Reads an area from the database. `unchanged` may supply the announcement of a router whose
    /// repair LSAs have been read before.
    pub fn new(
        database: &Database,
        area: AreaId,
        unchanged: impl Fn(RouterId) -> Option<Arc<Announcement>>,
    ) -> Self {
        let scope = Scope::Area(area);
        let lsas = router_lsas(database, scope);
        let lans = lans(database, scope, &lsas);
        let mut links = links_of_kind(&lsas, LinkKind::VIRTUAL);
        let virtual_links = (0..links.len()).map(LinkId::new).collect();
        links.extend(links_of_kind(&lsas, LinkKind::POINT_TO_POINT));
        links.extend(lans.iter().flat_map(|(&dr, lan)| lan_links(dr, lan)));

        let mut announcements =
            super::announcements::read(database, area, |id| unchanged(id).is_none());
        let routers = lsas.iter().map(|(&id, lsa)| AreaRouter {
            id,
            border: lsa.border,
            boundary: lsa.boundary,
            translator: lsa.translator,
            announcement: unchanged(id)
                .unwrap_or_else(|| announcements.remove(&id).unwrap_or_default().into()),
        });
        let lan_nodes = links.iter().filter_map(|link| match link.far {
            Far::Lan(dr) => Some(dr),
            _ => None,
        });
        let mut area = Self {
            graph: Arc::new(GraphBuilder::new().build()),
            routers: routers.collect(),
            lans: Vec::from_iter(lan_nodes.collect::<BTreeSet<_>>()),
            names: Arc::default(),
            directions: Arc::default(),
            groups: Vec::new(),
            prefixes: prefixes(&lsas, &lans).into(),
            virtual_links,
            virtual_ends: (lsas.iter())
                .filter_map(|(&id, lsa)| lsa.virtual_endpoint.then_some(id))
                .collect(),
        };
        area.connect(&links);
        area
    }

    fn connect(&mut self, links: &[Link]) {
        let mut builder = GraphBuilder::new();
        for router in &self.routers {
            builder.add_router(router.announcement.abilities.repairs);
        }
        for _ in &self.lans {
            builder.add_lan();
        }
        for link in links {
            self.add_link(&mut builder, link);
        }
        self.add_risk_groups(&mut builder);
        self.graph = Arc::new(builder.build());
    }

    fn add_link(&mut self, builder: &mut GraphBuilder, link: &Link) -> Option<()> {
        let cost = |side: Side| Cost::new(side.cost.into());
        let (near, out) = (self.node(link.near.name.router)?, cost(link.near));
        let mut sides: Sides = smallvec![link.near];
        let id = match link.far {
            Far::Side(far) => {
                sides.push(far);
                builder.add_link(near, self.node(far.name.router)?, out, cost(far))
            }
            Far::Silent(far) => builder.add_one_way_link(near, self.node(far)?, out),
            Far::Lan(dr) => {
                let lan = NodeId::new(self.routers.len() + self.lans.binary_search(&dr).ok()?);
                builder.add_link(near, lan, out, Cost::ZERO)
            }
        };
        Arc::make_mut(&mut self.names).push(sides.iter().map(|s| s.name).collect());
        for Side { name, cost } in sides {
            if cost == RouterLink::MAX_COST {
                builder.set_last_resort(id, self.node(name.router)?);
            }
            let direction = Direction {
                link: id,
                cost,
                lan: link.lan,
            };
            Arc::make_mut(&mut self.directions).insert(name, direction);
        }
        Some(())
    }

    fn add_risk_groups(&mut self, builder: &mut GraphBuilder) {
        let links = (0..self.names.len()).map(LinkId::new);
        let ports = (self.directions.keys()).map(|name| (name.router, name.link_data));
        let pairs = ports.clone().zip(ports.skip(1));
        let multipoint = pairs
            .filter(|(a, b)| a == b)
            .map(|(port, _)| port)
            .collect();
        let risks = Vec::from_iter(links.map(|link| self.shared_risks(link, &multipoint)));
        self.groups = Vec::from_iter(risks.iter().flatten().copied().collect::<BTreeSet<_>>());
        for (index, risks) in risks.iter().enumerate().filter(|(_, r)| !r.is_empty()) {
            let numbers = risks
                .iter()
                .filter_map(|r| self.groups.binary_search(r).ok());
            let numbers: Vec<u32> = numbers.map(|number| number as u32).collect();
            builder.set_risk_groups(LinkId::new(index), &numbers);
        }
    }

    /// The groups that either end announces, and any interface that carries other links too.
    fn shared_risks(
        &self,
        link: LinkId,
        multipoint: &BTreeSet<(RouterId, Ipv4Addr)>,
    ) -> BTreeSet<repair::Risk> {
        let announced = self.link_interfaces(link).flat_map(|i| &i.risk_groups);
        let multipoint = (self.link_names(link).iter())
            .filter(|name| multipoint.contains(&(name.router, name.link_data)));
        announced
            .map(|&group| repair::Risk::Group(group))
            .chain(multipoint.map(|name| repair::Risk::Interface(name.router, name.link_data)))
            .collect()
    }
}

fn router_lsas(database: &Database, scope: Scope) -> RouterLsas {
    let lsas = database.live(scope, LsType::ROUTER);
    lsas.filter_map(|(key, lsa)| match lsa.body() {
        Ok(LsaBody::Router(body)) if key.router == key.id.into() => Some((key.router, body)),
        _ => None,
    })
    .collect()
}

fn side(router: RouterId, link: &RouterLink) -> Side {
    Side {
        name: LinkName {
            router,
            link_data: link.data,
            neighbor: (link.kind != LinkKind::TRANSIT).then(|| link.id.into()),
        },
        cost: link.cost,
    }
}

fn links_of_kind(lsas: &RouterLsas, kind: LinkKind) -> Vec<Link> {
    let mut between = BTreeMap::<(RouterId, RouterId), Sides>::new();
    for (&router, lsa) in lsas {
        for link in &lsa.links {
            if link.kind == kind {
                let sides = between.entry((router, link.id.into())).or_default();
                sides.push(side(router, link));
            }
        }
    }
    let mut links = Vec::new();
    for (&(a, b), forth) in &between {
        if a < b
            && let Some(back) = between.get(&(b, a))
        {
            pair_up(forth, back.clone(), (a, b), &mut links);
        }
    }
    links
}

/// OSPF does not say which of two routers' parallel links belong together. The ends of a numbered
/// link share a subnet, so each takes the closest address that is left.
fn pair_up(forth: &[Side], mut back: Sides, ends: (RouterId, RouterId), links: &mut Vec<Link>) {
    let gap = |a: &Side, b: &Side| a.name.link_data.to_bits() ^ b.name.link_data.to_bits();
    let mut forth = Sides::from_slice(forth);
    forth.sort_by_cached_key(|near| back.iter().map(|far| gap(near, far)).min());
    let mut add = |near, far| {
        links.push(Link {
            near,
            far,
            lan: None,
        })
    };
    for near in forth {
        match (0..back.len()).min_by_key(|&index| gap(&near, &back[index])) {
            Some(closest) => add(near, Far::Side(back.remove(closest))),
            None => add(near, Far::Silent(ends.1)),
        }
    }
    for near in back {
        add(near, Far::Silent(ends.0));
    }
}

fn lans(database: &Database, scope: Scope, lsas: &RouterLsas) -> BTreeMap<Ipv4Addr, Lan> {
    let mut lans = BTreeMap::new();
    for (key, lsa) in database.live(scope, LsType::NETWORK) {
        let Ok(ref body @ LsaBody::Network(ref network)) = lsa.body() else {
            continue;
        };
        let mut ports = Vec::new();
        for &router in BTreeSet::from_iter(&network.routers) {
            let links = lsas.get(&router).into_iter().flat_map(|lsa| &lsa.links);
            let back = links.filter(|link| link.kind == LinkKind::TRANSIT && link.id == key.id);
            ports.extend(back.map(|link| side(router, link)));
        }
        // A designated router that changed its ID leaves a second LSA behind, under the old one.
        let current = ports.iter().any(|port| port.name.router == key.router);
        if current || !lans.contains_key(&key.id) {
            let prefix = body.prefix(key.id);
            lans.insert(key.id, Lan { prefix, ports });
        }
    }
    lans
}

fn lan_links(dr: Ipv4Addr, lan: &Lan) -> Vec<Link> {
    let link = |near, far| Link {
        near,
        far,
        lan: Some(dr),
    };
    match lan.ports[..] {
        [] | [_] => Vec::new(),
        [a, b] if a.name.router != b.name.router => vec![link(a, Far::Side(b))],
        _ => lan.ports.iter().map(|&p| link(p, Far::Lan(dr))).collect(),
    }
}

fn prefixes(lsas: &RouterLsas, lans: &BTreeMap<Ipv4Addr, Lan>) -> BTreeMap<Ipv4Net, Origins> {
    let mut prefixes = BTreeMap::<Ipv4Net, Origins>::new();
    let mut announce = |prefix: Option<Ipv4Net>, router: RouterId, cost: u16| {
        if let Some(prefix) = prefix {
            let origins = prefixes.entry(prefix).or_default();
            origins.push((router, cost.into()));
        }
    };
    for (&router, lsa) in lsas {
        for link in &lsa.links {
            announce(link.prefix(), router, link.cost);
        }
    }
    for lan in lans.values() {
        for port in &lan.ports {
            announce(lan.prefix, port.name.router, port.cost);
        }
    }
    for origins in prefixes.values_mut() {
        origins.sort_unstable();
        origins.dedup_by_key(|&mut (router, _)| router);
    }
    prefixes
}
