//! Not-via addresses: picking our own with no configuration, and settling clashes.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use ipnet::Ipv4Net;
use sidestep_config::Config;
use sidestep_wire::repair::{NotVia, Risk};
use sidestep_wire::{AreaId, RouterId};
use tracing::warn;

use crate::routing::Paths;
use crate::time::{earliest, is_due};
use crate::{Router, limits};

/// An address outlives the need for it, because the tunnel carries traffic while the near end
/// waits its turn to update. No wait is expected to reach this many ranks.
const LINGER_RANKS: u32 = 64;
const MIN_LINGER: Duration = Duration::from_secs(10);

/// An area, and what the routes to an address avoid there.
type Purpose = (AreaId, Vec<Risk>);

/// Who holds each address of the pool that anyone announces.
///
/// Within an area the highest router ID wins. Between areas the lowest area wins, and the border
/// router that sees the clash tells the other area by reserving the address there.
#[derive(Debug, Default)]
pub(super) struct Claims {
    holders: BTreeMap<Ipv4Addr, (AreaId, RouterId)>,
    reserved: BTreeSet<(AreaId, Ipv4Addr)>,
    /// What we must reserve.
    pub(super) lost_to_other_area: BTreeSet<(AreaId, Ipv4Addr)>,
}

impl Claims {
    pub(super) fn new(config: &Config, paths: &Paths) -> Self {
        let mut claims = Self::default();
        for area in paths.areas.values() {
            for router in area.reachable() {
                let announcement = &router.announcement;
                claims
                    .reserved
                    .extend(announcement.reserved.iter().map(|&a| (area.id, a)));
                // Nobody may attract traffic for an address outside the pool.
                let addresses = announcement.addresses.iter().map(|not_via| not_via.address);
                for address in addresses.filter(|a| config.protection.repair_pool.contains(a)) {
                    match claims.holders.get(&address) {
                        Some(&(other, _)) if other != area.id => {
                            claims.lost_to_other_area.insert((area.id, address));
                        }
                        _ => drop(claims.holders.insert(address, (area.id, router.id))),
                    }
                }
            }
        }
        claims
    }

    pub(super) fn holds(&self, area: AreaId, router: RouterId, address: Ipv4Addr) -> bool {
        self.holders.get(&address) == Some(&(area, router))
    }

    fn is_open_to(&self, area: AreaId, router: RouterId, address: Ipv4Addr) -> bool {
        !self.reserved.contains(&(area, address))
            && self
                .holders
                .get(&address)
                .is_none_or(|&holder| holder == (area, router))
    }
}

/// Our own addresses.
#[derive(Debug, Default)]
pub(super) struct Owned {
    leases: BTreeMap<Purpose, Lease>,
    reported: Option<Vec<Ipv4Addr>>,
    changed: bool,
    /// How often we have lost an address. It varies the next pick, since a reservation is lifted
    /// as soon as we give way, and we would go back and forth between two.
    clashes: usize,
}

#[derive(Debug)]
struct Lease {
    address: Ipv4Addr,
    /// Set once nobody asks for the address any more.
    expires_at: Option<Instant>,
}

impl Owned {
    pub(super) fn in_area(&self, area: AreaId) -> impl Iterator<Item = NotVia> {
        let leases = self.leases.iter().filter(move |((id, _), _)| *id == area);
        leases.map(|((_, avoid), lease)| NotVia {
            address: lease.address,
            avoid: avoid.clone(),
        })
    }

    pub(super) fn poll(&mut self) -> Option<Vec<Ipv4Addr>> {
        if !std::mem::take(&mut self.changed) {
            return None;
        }
        let addresses = Some(self.leases.values().map(|lease| lease.address).collect());
        (addresses != self.reported).then(|| self.reported.clone_from(&addresses))?;
        addresses
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest(self.leases.values().map(|lease| lease.expires_at))
    }

    /// The next assignment gives the unused addresses a new time to linger.
    pub(super) fn restart_timers(&mut self) {
        (self.leases.values_mut()).for_each(|lease| lease.expires_at = None);
    }

    /// Returns whether any address has been given up.
    pub(super) fn expire(&mut self, now: Instant) -> bool {
        let before = self.leases.len();
        self.leases
            .retain(|_, lease| !is_due(lease.expires_at, now));
        self.changed |= self.leases.len() < before;
        self.leases.len() < before
    }
}

impl Router {
    pub(super) fn assign_addresses(&mut self, now: Instant) {
        let (own, pool) = (self.config.router_id, self.config.protection.repair_pool);
        let asked = self.asked_for();
        let timers = &self.config.convergence;
        let linger = MIN_LINGER
            .max(timers.rank_time * LINGER_RANKS)
            .max(timers.local_delay * 2);

        let (claims, owned) = (&self.repairs.claims, &mut self.repairs.owned);
        owned.changed = true;
        let held = owned.leases.len();
        owned
            .leases
            .retain(|(area, _), lease| claims.is_open_to(*area, own, lease.address));
        owned.clashes += held - owned.leases.len();
        for (purpose, lease) in &mut owned.leases {
            let lingers = lease.expires_at.or(Some(now + linger));
            lease.expires_at = lingers.filter(|_| !asked.contains_key(purpose));
        }

        let mut taken: BTreeSet<_> = owned.leases.values().map(|lease| lease.address).collect();
        for (purpose, announced) in asked {
            if owned.leases.contains_key(&purpose) {
                continue;
            }
            let address = (announced
                .into_iter()
                .chain(candidates(pool, (own, &purpose, owned.clashes))))
            .filter(|address| pool.contains(address) && !taken.contains(address))
            .find(|&address| claims.is_open_to(purpose.0, own, address));
            let Some(address) = address.filter(|_| taken.len() < limits::NOT_VIA_ADDRESSES) else {
                return warn!(
                    "some repairs get no not-via address: {pool} has too few, or we own too many"
                );
            };
            taken.insert(address);
            let expires_at = None;
            owned.leases.insert(
                purpose,
                Lease {
                    address,
                    expires_at,
                },
            );
        }
    }

    /// What others need an address of ours for, with the one that our LSA has for it, which after
    /// a restart is the one that their tunnels use.
    fn asked_for(&self) -> BTreeMap<Purpose, Option<Ipv4Addr>> {
        let (own, mut asked) = (self.config.router_id, BTreeMap::new());
        for area in self
            .routing
            .paths
            .areas
            .values()
            .filter(|_| self.config.protection.repairs)
        {
            let announced = area
                .map
                .router(own)
                .map_or(&[][..], |r| &r.announcement.addresses);
            let key_links = area
                .reachable()
                .flat_map(|router| &router.announcement.key_links);
            for key_link in key_links.filter(|key_link| key_link.chosen && key_link.end == own) {
                let known = announced
                    .iter()
                    .find(|not_via| not_via.avoid == key_link.avoid);
                asked.insert(
                    (area.id, key_link.avoid.clone()),
                    known.map(|known| known.address),
                );
            }
        }
        asked
    }
}

/// Every host address of the pool, from a place that is unlikely to be anyone else's.
fn candidates(pool: Ipv4Net, seed: impl Hash) -> impl Iterator<Item = Ipv4Addr> {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    let hosts = u64::from(pool.hostmask().to_bits().saturating_sub(1));
    let start = hasher.finish() % hosts.max(1);
    let first = pool.network().to_bits().wrapping_add(1);
    (0..hosts).map(move |step| Ipv4Addr::from_bits(first + ((start + step) % hosts) as u32))
}
