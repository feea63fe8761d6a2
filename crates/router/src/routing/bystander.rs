//! Reports of a failed link that move none of our traffic.
//!
//! Most routers are bystanders to a failure, and all are to its second report. They put their SPF
//! run off, and so need one for the whole event. Where routers share processors, that leaves them
//! to those whose routes must change.

use std::time::Instant;

use sidestep_lsdb::{Database, Origins, Scope};
use sidestep_wire::repair::LinkName;
use sidestep_wire::{
    AreaId, LinkKind, LsType, Lsa, LsaBody, LsaKey, RouterId, RouterLink, RouterLsa,
};

use super::table::Class;
use crate::Router;

/// A link that has failed, while nothing else has changed since the last SPF run.
#[derive(Clone, Copy, Debug)]
pub(super) struct LostLink {
    area: AreaId,
    name: LinkName,
    /// When its SPF run was due, if that has been put off.
    pub(super) put_off_at: Option<Instant>,
}

impl Router {
    /// Deals with a router-LSA that reports no more than one link's failure. Returns whether it did.
    pub(crate) fn note_lost_link(
        &mut self,
        now: Instant,
        area: AreaId,
        old: &Lsa,
        new: &Lsa,
    ) -> bool {
        let router = new.header().key.router;
        let Some(mut lost) = lost_links(old, new).filter(|_| router != self.config.router_id)
        else {
            return false;
        };
        lost.retain(|link| leads_to(&self.database, Scope::Area(area), link.id.into(), router));
        let routing = &mut self.routing;
        match lost[..] {
            [] => routing
                .backoff
                .note_harmless_event(now, &self.config.convergence),
            [link]
                if routing.is_current()
                    && routing.lost_link.is_none()
                    && !routing.order.is_holding() =>
            {
                routing.invalidate();
                routing.lost_link = Some(LostLink {
                    area,
                    name: LinkName {
                        router,
                        link_data: link.data,
                        neighbor: Some(link.id.into()),
                    },
                    put_off_at: None,
                });
            }
            _ => return false,
        }
        true
    }

    /// Puts off the SPF run that is due if it would change no next hop. Returns whether it did.
    pub(super) fn stand_by(&mut self, now: Instant) -> bool {
        let is_harmless =
            |lost: &LostLink| lost.put_off_at.is_none() && self.moves_traffic(lost) == Some(false);
        let Some(lost) = self.routing.lost_link.filter(is_harmless) else {
            return false;
        };
        let put_off_at = Some(now);
        self.routing.lost_link = Some(LostLink { put_off_at, ..lost });
        self.routing
            .backoff
            .note_harmless_event(now, &self.config.convergence);
        true
    }

    /// It errs towards yes, and has no answer where a link is not simply another router's.
    fn moves_traffic(&self, lost: &LostLink) -> Option<bool> {
        let paths = &self.routing.paths;
        let area = paths.areas.get(&lost.area)?;
        let loss = area.view.loss_of(area.map.link(lost.name)?)?;
        let diverts = |origins: &Origins| origins.len() > 1 && loss.diverts(&area.origins(origins));
        let may_change_sides = |class: &Class| match class {
            Class::Attached | Class::Fixed(_) => false,
            Class::Internal(ways) => ways.iter().any(|way| diverts(&way.origins)),
            Class::External(offers) => offers.len() > 1,
        };
        // Costs decide between areas and between origins, and go into our summaries.
        let costs_matter = || {
            paths.areas.len() > 1
                || self.routing.table.kinds().any(may_change_sides)
                || paths
                    .boundary_routers()
                    .any(|(_, path)| path.ways.iter().any(|way| diverts(&way.origins)))
        };
        Some(loss.diverts_a_node() || (loss.lengthens_a_path() && costs_matter()))
    }
}

/// The point-to-point links that a router-LSA drops, if it changes nothing else but their subnets.
fn lost_links(old: &Lsa, new: &Lsa) -> Option<Vec<RouterLink>> {
    if new.length() >= old.length() {
        return None;
    }
    let (mut old, new) = (router_body(old)?, router_body(new)?);
    let mut kept = new.links.iter().peekable();
    let is_gone = |link: &mut RouterLink| kept.next_if(|&next| next == link).is_none();
    let (lost, others): (Vec<_>, Vec<_>) =
        (old.links.extract_if(.., is_gone)).partition(|link| link.kind == LinkKind::POINT_TO_POINT);
    let is_their_subnet = |stub: &RouterLink| {
        (stub.prefix()).is_some_and(|subnet| lost.iter().any(|l| subnet.contains(&l.data)))
    };
    (old == new && others.iter().all(is_their_subnet)).then_some(lost)
}

fn router_body(lsa: &Lsa) -> Option<RouterLsa> {
    match lsa.body() {
        Ok(LsaBody::Router(body)) => Some(body),
        _ => None,
    }
}

fn leads_to(database: &Database, scope: Scope, from: RouterId, to: RouterId) -> bool {
    let key = LsaKey {
        ls_type: LsType::ROUTER,
        id: from.into(),
        router: from,
    };
    let body = database.get(scope, key).and_then(|e| router_body(e.lsa()));
    let leads = |link: &RouterLink| link.kind != LinkKind::STUB && to == link.id.into();
    body.is_some_and(|body| body.links.iter().any(leads))
}
