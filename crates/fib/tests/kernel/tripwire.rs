//! Which changes by others call for an audit, and whom they are put down to.

use sidestep_fib::Tripwire;

use crate::namespace::{isolated, settle, via};
use crate::triangle::{B, Triangle, only};

/// What is said to have been touched, if an audit is called for.
fn touched(tripwire: &mut Tripwire) -> Option<String> {
    let problems = tripwire.read()?;
    let objects = problems
        .iter()
        .map(|p| p.cause().split_once(" our ").unwrap().1);
    Some(Vec::from_iter(objects).join(", "))
}

#[test]
fn meddling_trips_it_and_other_business_does_not() {
    isolated(|| {
        let mut net = Triangle::new();
        net.a.namespace.enter();
        let mut tripwire = net.a.fib.tripwire().unwrap();
        net.a.fib.set_trusted_interfaces(&[net.ab]);
        net.a.route(3, "198.51.100.0/24", only(via(net.ab, B)));
        assert_eq!(touched(&mut tripwire), None);
        let deeds = [
            (
                "link add pod up type veth\naddress add 10.9.0.1/24 dev pod\nlink delete pod",
                None,
            ),
            ("nexthop add id 1 blackhole\nnexthop delete id 1", None),
            ("route replace blackhole 198.51.100.0/24 metric 20", None),
            ("route replace blackhole 198.51.100.0/24", None),
            ("rule add priority 9 table 9\nrule delete priority 9", None),
            (
                "route replace blackhole 198.51.100.0/24 metric 21",
                Some("routes"),
            ),
            ("route delete 10.255.0.2 proto 201", Some("routes")),
            ("nexthop flush protocol 201", Some("nexthops")),
            ("rule delete priority 1", Some("routing rule")),
            (
                "address add 10.8.0.1/32 dev sidestep0",
                Some("repair tunnel"),
            ),
            ("link set sidestep0 mtu 1400", Some("")),
            ("link set sidestep0 down", Some("repair tunnel")),
            ("link delete sidestep0", Some("repair tunnel")),
        ];
        for (deed, wanted) in deeds {
            net.a.namespace.ip(deed);
            // The kernel may announce the routes that go with a nexthop or a device, too.
            let found = touched(&mut tripwire).map(|all| all.replace(", routes", ""));
            assert_eq!(found.as_deref(), wanted, "{deed}");
            net.a.fib.audit().unwrap();
            settle(&mut net.a.fib);
            assert_eq!(
                touched(&mut tripwire).unwrap_or_default(),
                "",
                "undoing {deed}"
            );
        }
    });
}
