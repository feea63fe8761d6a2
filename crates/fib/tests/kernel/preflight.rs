//! Each problem is named with its remedy.

use sidestep_fib::{Settings, TUNNEL_PORT, preflight};

use crate::namespace::{Namespace, isolated, settle};
use crate::triangle::socket;

fn problems(router: &Namespace) -> String {
    router.enter();
    let problems = preflight(&Settings::default(), &["lo", "eth0.5", "not-yet"]);
    let describe = |problem: &sidestep_fib::Problem| {
        format!(
            "{}: {problem}",
            if problem.is_fatal() {
                "fatal"
            } else {
                "warning"
            }
        )
    };
    problems.iter().map(describe).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_sound_router_has_no_problem_before_or_after_a_crash() {
    isolated(|| {
        let router = Namespace::new();
        assert_eq!(problems(&router), "");
        assert_eq!(router.list("link show", "ifname"), ["lo"]);
        settle(&mut router.fib());
        assert_eq!(problems(&router), "");
    });
}

#[test]
fn forwarding_and_strict_rp_filter_are_named() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        router.connect(&peer, "eth0.5");
        router.sysctl("conf/all/ignore_routes_with_linkdown", "1");
        router.sysctl("conf/all/rp_filter", "1");
        assert_eq!(
            problems(&router),
            "warning: eth0.5: strict rp_filter drops packets that arrive by a detour: \
             run `sysctl -w net.ipv4.conf.eth0/5.rp_filter=2`"
        );
        router.sysctl("conf/eth0.5/rp_filter", "2");
        router.sysctl("conf/eth0.5/forwarding", "0");
        assert!(problems(&router).starts_with("fatal: eth0.5: forwarding is off"));
        router.sysctl("ip_forward", "0");
        assert_eq!(
            problems(&router),
            "fatal: IPv4 forwarding is off: run `sysctl -w net.ipv4.ip_forward=1`"
        );
    });
}

#[test]
fn a_remedy_stays_one_command_whatever_a_link_is_called() {
    isolated(|| {
        let router = Namespace::new();
        router.sysctl("conf/all/ignore_routes_with_linkdown", "1");
        router.ip("link add a;b'c type veth");
        router.sysctl("conf/a;b'c/rp_filter", "1");
        let problem = preflight(&Settings::default(), &["a;b'c"])[0].to_string();
        assert!(
            problem.ends_with(r"`sysctl -w 'net.ipv4.conf.a;b'\''c.rp_filter=2'`"),
            "{problem}"
        );
    });
}

#[test]
fn routes_that_outlive_their_carrier_are_named() {
    isolated(|| {
        let (router, peer) = (Namespace::new(), Namespace::new());
        router.connect(&peer, "eth0.5");
        router.sysctl("conf/all/ignore_routes_with_linkdown", "0");
        router.sysctl("conf/eth0.5/ignore_routes_with_linkdown", "0");
        assert_eq!(
            problems(&router),
            "warning: a port without carrier will keep its subnet's route and hide the way round: \
             run `sysctl -w net.ipv4.conf.all.ignore_routes_with_linkdown=1`"
        );
        router.sysctl("conf/eth0.5/ignore_routes_with_linkdown", "1");
        assert_eq!(problems(&router), "");
    });
}

#[test]
fn obstacles_to_the_tunnel_are_named() {
    isolated(|| {
        let router = Namespace::new();
        let _squatter = socket(&router, TUNNEL_PORT);
        assert!(
            problems(&router).starts_with("fatal: the repair tunnel's UDP port 4790 is in use")
        );
        let router = Namespace::new();
        router.ip("link add sidestep0 type veth");
        assert!(
            problems(&router).starts_with("fatal: the device sidestep0 is not a repair tunnel")
        );
        router.ip("link delete sidestep0\naddress add 240.1.1.1/32 dev lo");
        assert!(problems(&router).starts_with("fatal: lo: 240.1.1.1 is inside the repair pool"));
    });
}

#[test]
fn missing_privilege_is_named() {
    isolated(|| {
        let _router = Namespace::new();
        // Version 3 of the capability header, for this thread, and three empty sets.
        let (header, sets) = ([0x2008_0522u32, 0], [0u32; 6]);
        // SAFETY: both arrays have the layout that `capset` reads, and outlive the call.
        let status = unsafe { libc::syscall(libc::SYS_capset, &header, &sets) };
        assert_eq!(status, 0);
        let problems = preflight(&Settings::default(), &[]);
        assert!(problems[0].is_fatal() && problems[0].to_string().contains("CAP_NET_ADMIN"));
    });
}
