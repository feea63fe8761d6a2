//! Reading the repair LSAs.

use std::collections::{BTreeMap, BTreeSet};

use sidestep_wire::repair::{self, Announcement};
use sidestep_wire::{AreaId, LsType, RouterId};

use super::AreaGraph;
use crate::{Database, Scope};

/// A router with any part that cannot be read counts as not taking part.
pub(super) fn read(
    database: &Database,
    area: AreaId,
    wanted: impl Fn(RouterId) -> bool,
) -> BTreeMap<RouterId, Announcement> {
    let part = |number| repair::key(RouterId::default(), number).id;
    let lsas = database.live_within(
        Scope::Area(area),
        LsType::OPAQUE_AREA,
        part(0)..=part(u16::MAX),
    );
    let mut found = BTreeMap::<RouterId, Announcement>::new();
    let mut unreadable = BTreeSet::new();
    for (key, lsa) in lsas.filter(|(key, _)| wanted(key.router)) {
        let announcement = found.entry(key.router).or_default();
        if announcement.absorb(lsa.body_bytes()).is_err() {
            unreadable.insert(key.router);
        }
    }
    found.retain(|router, _| !unreadable.contains(router));
    found
}

/// The parts of an announcement that go into the graph.
fn shape(announcement: &Announcement) -> impl PartialEq {
    let grouped = announcement
        .interfaces
        .iter()
        .filter(|i| !i.risk_groups.is_empty());
    let groups: Vec<_> = grouped.map(|i| (i.link_data, &i.risk_groups)).collect();
    (announcement.abilities.repairs, groups)
}

impl AreaGraph {
    /// This graph with the repair LSAs of some routers read again, which is far cheaper than a new
    /// one. There is none if they change who carries repairs, or a risk group.
    pub fn with_announcements(
        &self,
        database: &Database,
        area: AreaId,
        routers: &BTreeSet<RouterId>,
    ) -> Option<Self> {
        let mut announcements = read(database, area, |router| routers.contains(&router));
        let mut updated = self.clone();
        for router in updated
            .routers
            .iter_mut()
            .filter(|router| routers.contains(&router.id))
        {
            let announcement = announcements.remove(&router.id).unwrap_or_default();
            if shape(&announcement) != shape(&router.announcement) {
                return None;
            }
            router.announcement = announcement.into();
        }
        Some(updated)
    }
}
