//! Which routes each group has, so that moving a few does not mean going through all.

use std::collections::BTreeMap;

use ipnet::Ipv4Net;

use crate::group::GroupId;

/// Listing the routes of a larger group would double the memory that they take.
const LONGEST_LIST: usize = 16;

#[derive(Debug, Default)]
struct Roster {
    count: usize,
    listed: Vec<Ipv4Net>,
}

#[derive(Debug, Default)]
pub(super) struct Rosters(BTreeMap<GroupId, Roster>);

impl Rosters {
    pub(super) fn add(&mut self, group: GroupId, prefix: Ipv4Net) {
        let roster = self.0.entry(group).or_default();
        roster.count += 1;
        if roster.listed.len() < LONGEST_LIST {
            roster.listed.push(prefix);
        }
    }

    pub(super) fn remove(&mut self, group: GroupId, prefix: Ipv4Net) {
        let Some(roster) = self.0.get_mut(&group) else {
            return;
        };
        roster.listed.retain(|&listed| listed != prefix);
        roster.count -= 1;
        if roster.count == 0 {
            self.0.remove(&group);
        }
    }

    /// All routes of a group, unless there have been too many to list.
    pub(super) fn list(&self, group: GroupId) -> Option<&[Ipv4Net]> {
        self.0.get(&group).map_or(Some(&[]), |roster| {
            (roster.listed.len() == roster.count).then_some(&roster.listed[..])
        })
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    #[test]
    fn a_list_is_whole_or_withheld() {
        let (mut rosters, group) = (Rosters::default(), GroupId(1));
        let prefix = |number| Ipv4Net::from(Ipv4Addr::from_bits(number));
        (0..17).for_each(|number| rosters.add(group, prefix(number)));
        (1..16).for_each(|number| rosters.remove(group, prefix(number)));
        assert_eq!(rosters.list(group), None);
        rosters.remove(group, prefix(16));
        assert_eq!(rosters.list(group), Some(&[prefix(0)][..]));
    }
}
