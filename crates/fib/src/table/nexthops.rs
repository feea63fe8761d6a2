//! Our nexthop objects in the kernel, and what we believe them to hold.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::error::{Context, Error};
use crate::group::NextHop;
use crate::kernel::nexthop::{self, Id, Member, NexthopInfo, Object};
use crate::kernel::{link, neighbour};
use crate::netlink::{Refusal, Reply, Request, Socket};
use crate::sysctl::Sysctls;

/// The kernel and zebra count up from 1, and zebra's reserved blocks end far below this.
const FIRST_ID: Id = 0xE000_0000;
const IDS_PER_PROTOCOL: u32 = 1 << 20;

/// The ids that the router with this protocol number takes its own from.
pub(crate) fn own_ids(protocol: u8) -> Range<Id> {
    let first = FIRST_ID + u32::from(protocol) * IDS_PER_PROTOCOL;
    first..first + IDS_PER_PROTOCOL
}

/// Each neighbour is two objects. A group that loses its only member takes its routes with it, and
/// the kernel walks every route there is to find them: groups that could fail over must not wait
/// for that. So they share an object of their own, made last, which a dead link loses first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// The only member of its groups. These ids are odd.
    Alone = 1,
    /// One member of several.
    Shared = 0,
}

impl Role {
    fn of(id: Id) -> Self {
        if id % 2 == 1 {
            Self::Alone
        } else {
            Self::Shared
        }
    }
}

#[derive(Debug)]
pub(crate) struct Nexthops {
    protocol: u8,
    ids: Range<Id>,
    last_id: Id,
    objects: BTreeMap<Id, Object>,
    hops: BTreeMap<(NextHop, Role), Id>,
    tunnel: Option<u32>,
    sysctls: Sysctls,
}

impl Nexthops {
    pub(crate) fn new(protocol: u8) -> Self {
        Self {
            protocol,
            ids: own_ids(protocol),
            last_id: own_ids(protocol).start,
            objects: BTreeMap::new(),
            hops: BTreeMap::new(),
            tunnel: None,
            sysctls: Sysctls::open(),
        }
    }

    pub(crate) fn set_tunnel(&mut self, ifindex: Option<u32>) {
        self.tunnel = ifindex;
    }

    /// Reads the kernel again. Returns whether we had been wrong about it.
    pub(crate) fn read(&mut self, socket: &mut Socket) -> Result<bool, Error> {
        let ours = |reply: Reply| self.claim(nexthop::parse(reply, self.tunnel)?);
        let found = socket
            .query(&nexthop::dump(), ours)
            .trying_to("read the kernel's nexthops")?;
        let objects = BTreeMap::from_iter(found);
        let changed = objects != self.objects;
        self.objects = objects;
        self.hops = self
            .all_hops()
            .map(|(id, hop)| ((hop, Role::of(id)), id))
            .collect();
        Ok(changed)
    }

    fn claim(&self, found: NexthopInfo) -> Option<(Id, Object)> {
        if self.ids.contains(&found.id) && found.protocol == self.protocol {
            return Some((found.id, found.object));
        }
        // Someone has overwritten one of ours.
        self.contains(found.id).then_some((found.id, Object::Other))
    }

    fn all_hops(&self) -> impl Iterator<Item = (Id, NextHop)> {
        self.objects
            .iter()
            .filter_map(|(&id, object)| match object {
                Object::Hop(hop) => Some((id, *hop)),
                _ => None,
            })
    }

    pub(super) fn contains(&self, id: Id) -> bool {
        self.objects.contains_key(&id)
    }

    pub(crate) fn has_hop(&self, hop: NextHop) -> bool {
        [Role::Alone, Role::Shared]
            .iter()
            .any(|&role| self.hops.contains_key(&(hop, role)))
    }

    /// The members and the number of buckets of a group.
    pub(super) fn group(&self, id: Id) -> Option<(&[Member], u16)> {
        match self.objects.get(&id)? {
            Object::Group { members, buckets } => Some((members, *buckets)),
            _ => None,
        }
    }

    /// The object for a next hop, made if need be. `None` if its link is down or gone.
    pub(super) fn hop(
        &mut self,
        socket: &mut Socket,
        hop: NextHop,
        role: Role,
    ) -> Result<Option<Id>, Error> {
        if let Some(&id) = self.hops.get(&(hop, role)) {
            return Ok(Some(id));
        }
        if role == Role::Shared
            && hop.ifindex().is_some()
            && self.hop(socket, hop, Role::Alone)?.is_none()
        {
            return Ok(None);
        }
        match self.create(socket, Object::Hop(hop), role) {
            Ok(id) => {
                self.hops.insert((hop, role), id);
                resolve(socket, hop);
                Ok(Some(id))
            }
            Err(refusal) if link_is_down(socket, hop, &refusal) => Ok(None),
            Err(refusal) => Err(refusal.of(format_args!("add the next hop {hop}"))),
        }
    }

    pub(super) fn create_group(
        &mut self,
        socket: &mut Socket,
        members: Vec<Member>,
        buckets: u16,
    ) -> Result<Id, Error> {
        self.create(socket, Object::Group { members, buckets }, Role::Shared)
            .trying_to("add a nexthop group")
    }

    fn create(&mut self, socket: &mut Socket, object: Object, role: Role) -> Result<Id, Refusal> {
        for _ in 0..IDS_PER_PROTOCOL / 2 {
            // Ids go round rather than being reused, so a stale one names nothing for a long time.
            self.last_id = self.ids.start + (self.last_id + 2) % IDS_PER_PROTOCOL;
            let id = self.last_id + role as u32;
            if self.contains(id) {
                continue;
            }
            match socket.run(self.creation(id, &object)?) {
                Err(refusal) if refusal.errno == libc::EEXIST => continue,
                outcome => outcome?,
            }
            self.objects.insert(id, object);
            return Ok(id);
        }
        Err(Refusal::new(libc::ENOSPC, "all our nexthop ids are taken"))
    }

    fn creation(&self, id: Id, object: &Object) -> Result<Request, Refusal> {
        let request = match object {
            Object::Hop(hop) => nexthop::create_hop(id, self.protocol, *hop, self.tunnel),
            Object::Group { members, buckets } => {
                Some(nexthop::create_group(id, self.protocol, members, *buckets))
            }
            Object::Other => None,
        };
        request.ok_or_else(|| Refusal::new(libc::ENODEV, "there is no tunnel device"))
    }

    pub(super) fn replace_group(
        &mut self,
        socket: &mut Socket,
        id: Id,
        members: Vec<Member>,
        buckets: u16,
    ) -> Result<(), Error> {
        let request = nexthop::replace_group(id, self.protocol, &members, buckets);
        let outcome = self
            .sysctls
            .without_route_announcements(|| socket.run(request));
        outcome.trying_to(format_args!("rewrite nexthop group {id}"))?;
        self.objects.insert(id, Object::Group { members, buckets });
        Ok(())
    }

    /// Takes next hops out of every group that has another, in one operation for each.
    pub(crate) fn fail(
        &mut self,
        socket: &mut Socket,
        has_failed: impl Fn(NextHop) -> bool,
    ) -> Result<(), Error> {
        let failed =
            (self.hops.iter()).filter(|&(&(hop, role), _)| role == Role::Shared && has_failed(hop));
        for id in Vec::from_iter(failed.map(|(_, &id)| id)) {
            self.delete(socket, id)?;
            // Carrier loss does this by itself, but a deletion leaves cached routes in use.
            self.sysctls.flush_route_cache();
        }
        Ok(())
    }

    pub(crate) fn delete(&mut self, socket: &mut Socket, id: Id) -> Result<(), Error> {
        socket
            .delete(nexthop::delete(id))
            .trying_to(format_args!("delete nexthop {id}"))?;
        if let Some(Object::Group { .. }) = self.objects.remove(&id) {
            return Ok(());
        }
        self.hops.retain(|_, hop_id| *hop_id != id);
        self.objects.retain(|_, object| match object {
            Object::Group { members, .. } => {
                members.retain(|member| member.id != id);
                !members.is_empty()
            }
            _ => true,
        });
        Ok(())
    }

    /// The objects that are not among `needed` and do not serve one that is.
    pub(crate) fn unused(&self, mut needed: BTreeSet<Id>) -> Vec<Id> {
        let groups: Vec<_> = needed.iter().filter_map(|&id| self.group(id)).collect();
        needed.extend(
            groups
                .iter()
                .flat_map(|(members, _)| *members)
                .map(|member| member.id),
        );
        for (&(hop, _), &id) in &self.hops {
            if self
                .hops
                .get(&(hop, Role::Shared))
                .is_some_and(|shared| needed.contains(shared))
            {
                needed.insert(id);
            }
        }
        self.objects
            .keys()
            .copied()
            .filter(|id| !needed.contains(id))
            .collect()
    }

    /// Idle standbys age out of the ARP table; this brings them back.
    pub(crate) fn resolve_all(&self, socket: &mut Socket) {
        for &(hop, _) in self.hops.keys().filter(|(_, role)| *role == Role::Shared) {
            resolve(socket, hop);
        }
    }
}

/// Spares the first packet a wait for ARP. If this fails, that packet does the asking.
fn resolve(socket: &mut Socket, hop: NextHop) {
    if let NextHop::Via { ifindex, gateway } = hop {
        let _ = socket.run(neighbour::resolve(ifindex, gateway));
    }
}

fn link_is_down(socket: &mut Socket, hop: NextHop, refusal: &Refusal) -> bool {
    // A missing device gives only EINVAL, as many other faults do.
    let mut is_gone = |ifindex| {
        socket
            .query(&link::get(ifindex), link::parse)
            .is_ok_and(|links| links.is_empty())
    };
    hop.ifindex()
        .is_some_and(|ifindex| refusal.errno == libc::ENETDOWN || is_gone(ifindex))
}
