//! A network of several areas, in terms that belong to neither daemon.

use std::collections::BTreeSet;
use std::fmt;
use std::net::Ipv4Addr;

/// As `ip route` calls it.
pub(crate) const DEFAULT: &str = "default";

/// Routers are known by their numbers, and so are areas, of which 0 is the backbone.
#[derive(Clone, Default)]
pub(crate) struct Design {
    pub(crate) areas: Vec<Area>,
    pub(crate) routers: Vec<Router>,
    /// Link N is 10.0.N.0/24.
    pub(crate) links: Vec<Link>,
    pub(crate) virtual_links: Vec<VirtualLink>,
    /// The router and the link whose cable is pulled.
    pub(crate) cut: (usize, usize),
    pub(crate) is_cut: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Area {
    Normal,
    Stub { summaries: bool },
    Nssa { summaries: bool },
}

#[derive(Clone, Default)]
pub(crate) struct Router {
    pub(crate) loopback_area: Option<usize>,
    /// What it charges for the default route of a stub area or an NSSA.
    pub(crate) default_cost: u16,
    pub(crate) ranges: Vec<Range>,
    pub(crate) externals: Vec<External>,
    /// That of all its externals and its default route.
    pub(crate) metric: Metric,
    pub(crate) default_route: Option<DefaultRoute>,
}

/// With more than two routers, a LAN.
#[derive(Clone)]
pub(crate) struct Link {
    pub(crate) area: usize,
    /// Each router, with its cost of sending.
    pub(crate) ports: Vec<(usize, u16)>,
}

#[derive(Clone)]
pub(crate) struct VirtualLink {
    pub(crate) transit_area: usize,
    pub(crate) ends: [usize; 2],
}

#[derive(Clone)]
pub(crate) struct Range {
    pub(crate) area: usize,
    pub(crate) prefix: String,
    pub(crate) is_advertised: bool,
    pub(crate) cost: Option<u16>,
}

#[derive(Clone)]
pub(crate) struct External {
    pub(crate) prefix: String,
    /// A gateway on one of the router's LANs, which becomes the forwarding address.
    pub(crate) gateway: Option<Ipv4Addr>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Metric {
    pub(crate) is_type_1: bool,
    pub(crate) value: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DefaultRoute {
    Always,
    /// It is announced if the kernel has one.
    Conditional {
        is_present: bool,
    },
}

impl Area {
    pub(crate) fn has_summaries(self) -> bool {
        match self {
            Self::Normal => true,
            Self::Stub { summaries } | Self::Nssa { summaries } => summaries,
        }
    }
}

impl Router {
    pub(crate) fn announces(&self, prefix: &str) -> bool {
        match self.default_route {
            Some(DefaultRoute::Always) if prefix == DEFAULT => true,
            Some(DefaultRoute::Conditional { is_present }) if prefix == DEFAULT => is_present,
            _ => self.externals.iter().any(|route| route.prefix == prefix),
        }
    }
}

impl Design {
    pub(crate) fn links_of(&self, router: usize) -> impl Iterator<Item = (usize, &Link)> {
        let links = self.links.iter().enumerate();
        links.filter(move |(_, link)| link.ports.iter().any(|port| port.0 == router))
    }

    pub(crate) fn working_links_of(&self, router: usize) -> impl Iterator<Item = (usize, &Link)> {
        self.links_of(router).filter(move |&(number, link)| {
            let is_hit = number == self.cut.1 && (router == self.cut.0 || link.ports.len() == 2);
            !(self.is_cut && is_hit)
        })
    }

    /// The areas in which it has real links.
    pub(crate) fn areas_of(&self, router: usize) -> BTreeSet<usize> {
        self.links_of(router).map(|(_, link)| link.area).collect()
    }

    pub(crate) fn members(&self, area: usize) -> Vec<usize> {
        let is_member = |&router: &usize| self.areas_of(router).contains(&area);
        (0..self.routers.len()).filter(is_member).collect()
    }

    pub(crate) fn borders(&self, area: usize) -> Vec<usize> {
        let members = self.members(area).into_iter();
        members.filter(|&router| self.is_border(router)).collect()
    }

    /// The NSSA that it is inside of, if that is its only area.
    pub(crate) fn nssa_around(&self, router: usize) -> Option<usize> {
        let area = *self.areas_of(router).first()?;
        let is_nssa = matches!(self.areas[area], Area::Nssa { .. });
        (is_nssa && !self.is_border(router)).then_some(area)
    }

    pub(crate) fn is_transit(&self, area: usize) -> bool {
        self.virtual_links
            .iter()
            .any(|link| link.transit_area == area)
    }

    pub(crate) fn is_border(&self, router: usize) -> bool {
        let mut virtual_ends = self.virtual_links.iter().flat_map(|link| link.ends);
        self.areas_of(router).len() > 1 || virtual_ends.any(|end| end == router)
    }
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, link) in self.links.iter().enumerate() {
            let (area, kind) = (link.area, self.areas[link.area]);
            write!(f, "10.0.{number}.0/24 in area {area} ({kind:?}):")?;
            for (router, cost) in &link.ports {
                write!(f, " r{} at {cost},", router + 1)?;
            }
            writeln!(f)?;
        }
        for number in 0..self.routers.len() {
            let area = self.routers[number].loopback_area;
            let area = area.map_or("no area".into(), |area| format!("area {area}"));
            let lines = [self.ospf_lines(number), self.kernel_routes(number)].concat();
            writeln!(f, "r{}: lo in {area}; {}", number + 1, lines.join("; "))?;
        }
        writeln!(f, "cut: r{} from 10.0.{}.0/24", self.cut.0 + 1, self.cut.1)
    }
}
