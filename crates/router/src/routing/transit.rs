//! Turning backbone paths that cross a virtual link into real ones (RFC 2328 16.3).

use sidestep_lsdb::Origins;
use sidestep_spf::Tree;
use sidestep_wire::{AreaId, RouterId};

use super::{AreaView, Path};

/// The backbone's virtual links through one transit area, as far as they are on our shortest paths.
pub(super) struct Crossings<'a> {
    backbone: &'a AreaView,
    transit: AreaId,
    /// For each, the router at its far side, our distance to that, and the distances from there.
    beyond: Vec<(RouterId, u64, Tree)>,
}

impl<'a> Crossings<'a> {
    pub(super) fn new(backbone: &'a AreaView, transit: &AreaView) -> Self {
        let graph = backbone.map.graph();
        let is_end = |node| {
            let router = backbone.map.router_at(node);
            router.is_some_and(|r| {
                transit.map.virtual_ends().contains(&r.id) && transit.distance(r.id).is_some()
            })
        };
        let directions = backbone.map.virtual_links().iter().flat_map(|&link| {
            let (a, b) = graph.ends(link);
            [(link, a, b), (link, b, a)]
        });
        let beyond = directions.filter_map(|(link, near, far)| {
            let distance = backbone.view.distance(near)? + graph.cost(link, near)?;
            let router = backbone.map.router_at(far)?.id;
            (is_end(near) && is_end(far) && backbone.view.distance(far) == Some(distance))
                .then(|| (router, distance.get(), Tree::from_root(graph, far)))
        });
        Self {
            backbone,
            transit: transit.id,
            beyond: beyond.collect(),
        }
    }

    /// Whether a path's backbone way really leads through the transit area, whose `summaries` of
    /// the destination must then take its place.
    ///
    /// The RFC expects those to be as cheap as such a path, and drops the route if not. But they are
    /// dearer whenever the far end prefers an intra-area path of its own. If they tie with the path
    /// all the same, the near end may come back through us.
    pub(super) fn are_on(&self, path: &Path, summaries: &Origins) -> bool {
        let Some(way) = path.ways.iter().find(|way| way.area == self.backbone.id) else {
            return false;
        };
        let origins = self.backbone.origins(&way.origins);
        self.beyond.iter().any(|(far_end, distance, tree)| {
            let onward = (origins.iter()).filter_map(|o| Some(tree.distance(o.node)? + o.cost));
            let is_dearer =
                |&(by, cost): &_| by == *far_end && distance + u64::from(cost) > path.cost;
            let is_misleading = path.crosses(self.transit) && summaries.iter().any(is_dearer);
            (path.ways.len() == 1 || is_misleading)
                && (onward.min()).is_some_and(|onward| distance + onward.get() == path.cost)
        })
    }
}

/// A virtual link is no next hop. Returns whether the path has a way left.
pub(super) fn drop_virtual_way(backbone: &AreaView, path: &mut Path) -> bool {
    path.ways.retain(|way| {
        let route = (way.area == backbone.id).then(|| backbone.route(&way.origins));
        route.flatten().is_none_or(|route| {
            route.primary.is_empty() || !route.primary.iter().all(|&hop| backbone.is_virtual(hop))
        })
    });
    !path.ways.is_empty()
}
