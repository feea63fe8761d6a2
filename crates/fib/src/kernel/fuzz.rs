//! One entrance to every parser.

use std::hint::black_box;

use super::{address, link, netconf, nexthop, nftables, route, rule};
use crate::netlink::replies;

/// Reads a datagram as each kind of netlink reply, for a fuzzer. It must never panic.
pub fn parse_replies(datagram: &[u8]) {
    for reply in replies(datagram) {
        black_box((reply.refusal(), address::parse(reply), link::parse(reply)));
        black_box((
            nexthop::parse(reply, Some(1)),
            nftables::rule_comment(reply),
        ));
        black_box((route::parse(reply), route::paths(reply).count()));
        black_box((route::preferred_source(reply), rule::protocol(reply)));
        black_box((netconf::parse(reply), nftables::table_name(reply)));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::kernel::nexthop::Member;
    use crate::{NextHop, Settings};

    /// Requests have the form of the replies about the same objects.
    fn messages() -> Vec<Vec<u8>> {
        let pool = Settings::default().repair_pool;
        let route = route::Route::through(1, pool, &Settings::default());
        let two_paths = [[8, 0, 1, 0, 1, 0, 0, 0], [8, 0, 0, 0, 2, 0, 0, 0]].concat();
        let tunnel = NextHop::Tunnel {
            to: pool.addr().into(),
        };
        let requests = [
            route.add().bytes(libc::RTA_MULTIPATH, &two_paths),
            address::add_host(1, pool.addr().into()),
            link::create_gpe("tunnel", 4790).u32(libc::IFLA_MTU, 1500),
            nexthop::create_hop(1, 201, tunnel, Some(1)).unwrap(),
            nexthop::create_group(2, 201, &[Member { id: 1, weight: 255 }], 12),
        ];
        let encode = |request: crate::netlink::Request| {
            let mut bytes = Vec::new();
            request.write(0, &mut bytes);
            bytes
        };
        requests.map(encode).into()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn damaged_replies_cause_no_panic(
            mut bytes in select(messages()),
            damage in prop::collection::vec((any::<Index>(), prop_oneof![0..9u8, any::<u8>()]), 1..6),
        ) {
            for (place, value) in damage {
                *place.get_mut(&mut bytes) = value;
            }
            parse_replies(&bytes);
        }
    }
}
