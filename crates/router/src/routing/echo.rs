//! The second report of a failed link, which changes no shortest path.

use sidestep_lsdb::{Database, Scope};
use sidestep_wire::{LinkKind, LsType, Lsa, LsaBody, LsaKey, RouterId, RouterLink, RouterLsa};

use crate::Router;

impl Router {
    /// Whether all that a router-LSA changes is to drop links that their far ends have dropped
    /// already, and those links' own subnets.
    pub(crate) fn only_confirms_a_loss(&self, scope: Scope, old: &Lsa, new: &Lsa) -> bool {
        let router = new.header().key.router;
        // It drops at least one link, so most LSAs are ruled out without being decoded.
        if router == self.config.router_id || new.length() >= old.length() {
            return false;
        }
        let (Some(mut old), Some(new)) = (router_body(old), router_body(new)) else {
            return false;
        };
        let is_lost = |link: &RouterLink| {
            link.kind == LinkKind::POINT_TO_POINT
                && !leads_to(&self.database, scope, link.id.into(), router)
        };
        let mut kept = new.links.iter().peekable();
        let is_gone = |link: &mut RouterLink| kept.next_if(|&next| next == link).is_none();
        let gone = Vec::from_iter(old.links.extract_if(.., is_gone));
        let (lost, others): (Vec<_>, Vec<_>) = gone.into_iter().partition(is_lost);
        let is_their_subnet = |stub: &RouterLink| {
            (stub.prefix()).is_some_and(|subnet| lost.iter().any(|l| subnet.contains(&l.data)))
        };
        old == new && others.iter().all(is_their_subnet)
    }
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
