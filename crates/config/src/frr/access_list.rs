//! Access lists, as the rules of a filter.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::prefix;
use super::report::Line;
use crate::PrefixRule;

/// A line's rules, or the line itself if it has no equivalent.
type Rules<'a> = Result<Vec<PrefixRule>, Line<'a>>;

/// Each list's lines by sequence number.
#[derive(Default)]
pub(super) struct AccessLists<'a>(BTreeMap<&'a str, BTreeMap<u64, Rules<'a>>>);

impl<'a> AccessLists<'a> {
    pub(super) fn read(&mut self, name: &'a str, words: &[&str], line: Line<'a>) {
        let (sequence, words) = match words {
            ["remark", ..] => return,
            ["seq", number, rest @ ..] => (number.parse::<u32>().ok(), rest),
            _ => (None, words),
        };
        let list = self.0.entry(name).or_default();
        let next = list
            .last_key_value()
            .map_or(5, |(last, _)| last / 5 * 5 + 5);
        list.insert(sequence.map_or(next, u64::from), rules(words).ok_or(line));
    }

    pub(super) fn get(&self, name: &str) -> Option<Rules<'a>> {
        let lines: Result<Vec<_>, _> = self.0.get(name)?.values().cloned().collect();
        Some(lines.map(|rules| rules.concat()))
    }
}

fn rules(words: &[&str]) -> Option<Vec<PrefixRule>> {
    let (permit, target) = match words {
        ["permit", target @ ..] => (true, target),
        ["deny", target @ ..] => (false, target),
        _ => return None,
    };
    let rule = |within: Ipv4Net, longest| PrefixRule {
        permit,
        within,
        lengths: within.prefix_len()..=longest,
    };
    let exactly = |net: Ipv4Net| rule(net, net.prefix_len());
    let (address, wildcard) = match *target {
        ["any"] => return Some(vec![rule(Ipv4Net::default(), 32)]),
        [net, "exact-match"] => return Some(vec![exactly(prefix(net)?)]),
        [net] if net.contains('/') => return Some(vec![rule(prefix(net)?, 32)]),
        [address] | ["host", address] => (address, Ipv4Addr::UNSPECIFIED),
        [address, wildcard] => (address, wildcard.parse().ok()?),
        _ => return None,
    };
    // Cisco's form looks at the address alone, so it also takes shorter prefixes that start there.
    let block = Ipv4Net::with_netmask(address.parse().ok()?, !wildcard)
        .ok()?
        .trunc();
    let shorter = std::iter::successors(block.supernet(), Ipv4Net::supernet)
        .take_while(|wider| wider.network() == block.network());
    Some(
        [rule(block, 32)]
            .into_iter()
            .chain(shorter.map(exactly))
            .collect(),
    )
}
