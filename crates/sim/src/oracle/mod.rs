//! The routes that a network should come to, from RFC 2328 section 16 and RFC 3101.
//!
//! It shares no code with the router and reads none of its LSAs. From the wires and the
//! configurations it works out every router's table, then what each would announce, and again
//! until nothing changes. Where Sidestep means to depart from the RFCs, `departures` says how.

mod areas;
mod departures;
mod external;
mod internal;

use std::collections::{BTreeMap, BTreeSet};

use ipnet::Ipv4Net;
use sidestep_router::NextHop;
use sidestep_router::report::RouteKind;

pub(crate) use areas::Areas;
use areas::Hop;
use external::External;
use internal::{Summary, Table};

use crate::Sim;

/// More than any chain of summaries, translations and defaults needs.
const MOST_ROUNDS: usize = 50;

/// One route that a kernel should hold.
#[derive(Debug, PartialEq)]
pub(crate) struct Expected {
    pub(crate) kind: RouteKind,
    pub(crate) cost: u64,
    pub(crate) hops: BTreeSet<NextHop>,
}

/// All that routers announce beyond their links.
#[derive(Default, PartialEq)]
struct Announcements {
    summaries: Vec<Summary>,
    externals: BTreeMap<Ipv4Net, Vec<External>>,
}

/// Each router's routes, but for those to its own networks.
pub(crate) fn routes(sim: &Sim, areas: &Areas) -> Vec<BTreeMap<Ipv4Net, Expected>> {
    let mut heard = Announcements::default();
    for _ in 0..MOST_ROUNDS {
        let (mut said, mut routes) = (Announcements::default(), Vec::new());
        for router in 0..sim.machines.len() {
            let mut table = Table::new(sim, areas, router, &heard.summaries);
            let defaults = table.weigh_defaults(&heard);
            let outside = table.external_routes(&heard, &defaults);
            said.summaries.extend(table.summaries(&defaults));
            for (prefix, lsa) in table.external_lsas(&outside, &defaults) {
                said.externals.entry(prefix).or_default().push(lsa);
            }
            let outside = outside
                .into_iter()
                .filter_map(|(p, r)| Some((p, r.expected()?)));
            let mut all: BTreeMap<_, _> = outside.collect();
            table.overlay(&mut all);
            routes.push(all);
        }
        if said == heard {
            return routes;
        }
        heard = said;
    }
    panic!("the announcements do not come to rest");
}

fn next_hops(hops: &BTreeSet<Hop>) -> BTreeSet<NextHop> {
    let next = hops.iter().filter_map(|hop| match *hop {
        Hop::Via(_, next) => Some(next),
        Hop::Direct(_) | Hop::Virtual => None,
    });
    next.collect()
}
