//! Kernel groups that are shared by all small groups with the same next hops.
//!
//! Rewriting a group makes the kernel wait for an RCU grace period with its routing lock held,
//! which on a busy machine takes longer than moving a few routes. So these are never rewritten.

use std::collections::BTreeMap;

use super::nexthops::Nexthops;
use crate::error::Error;
use crate::kernel::nexthop::{Id, Member};
use crate::netlink::Socket;

/// The kernel takes dead members out of groups, so each entry is checked before it is used.
#[derive(Debug, Default)]
pub(super) struct Pool(BTreeMap<Vec<Member>, Id>);

impl Pool {
    /// A group with just these members, made if need be. `present` is kept if it is one.
    pub(super) fn group(
        &mut self,
        socket: &mut Socket,
        nexthops: &mut Nexthops,
        present: Option<Id>,
        (members, buckets): (Vec<Member>, u16),
    ) -> Result<Id, Error> {
        let fits = |&id: &Id| {
            let group = nexthops.group(id);
            group.is_some_and(|(found, room)| found == members && room >= buckets)
        };
        let known = self.0.get(&members).copied();
        if let Some(id) = present.into_iter().chain(known).find(fits) {
            return Ok(id);
        }
        let id = nexthops.create_group(socket, members.clone(), buckets)?;
        self.0.retain(|_, id| nexthops.contains(*id));
        self.0.insert(members, id);
        Ok(id)
    }

    /// Takes in a kernel group that nothing will rewrite.
    pub(super) fn adopt(&mut self, id: Id, nexthops: &Nexthops) {
        if let Some((members, _)) = nexthops.group(id) {
            self.0.insert(members.to_vec(), id);
        }
    }

    /// Gives up a kernel group that is going to be rewritten.
    pub(super) fn release(&mut self, id: Id) {
        self.0.retain(|_, pooled| *pooled != id);
    }
}
