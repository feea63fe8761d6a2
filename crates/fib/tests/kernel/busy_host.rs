//! Other programs' routes on a host whose links and addresses come and go.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_fib::{KernelRoute, RouteMonitor, Settings};

use crate::namespace::{Namespace, isolated, wait_until};

fn routes(monitor: &mut RouteMonitor) -> Vec<KernelRoute> {
    monitor.read().unwrap();
    monitor.routes().copied().collect()
}

#[test]
fn containers_come_and_go_without_the_table_being_read() {
    isolated(|| {
        let (router, provider) = (Namespace::new(), Namespace::new());
        router.connect(&provider, "wan");
        router.ip("address add 10.0.0.1/24 dev wan
            nexthop add id 1 via 10.0.0.2 dev wan
            route add default nhid 1
            nexthop add id 7 blackhole
            route add 203.0.113.0/24 nhid 7
            route add 0.0.0.0/1 via 10.0.0.2
            route add 198.51.100.0/24 nexthop via 10.0.0.2 nexthop via 10.0.0.3");
        let mut all = RouteMonitor::open(&Settings::default()).unwrap();
        let mut default = RouteMonitor::open_for_default(&Settings::default()).unwrap();
        let life = [
            (
                "link add pod type veth peer name inside\nlink set pod up",
                4,
            ),
            (
                "address add 10.9.0.1/30 dev pod\nroute add 10.9.1.1 dev pod",
                4,
            ),
            ("link set inside up", 5),
            ("nexthop add id 2 dev pod\nnexthop delete id 2", 5),
            ("link set inside down", 4),
            ("link set inside up", 5),
            ("link delete pod", 4),
        ];
        for (commands, count) in life {
            router.ip(commands);
            wait_until(commands, || routes(&mut all).len() == count);
            assert_eq!(routes(&mut default).len(), 1);
        }
        assert_eq!((all.full_reads(), default.full_reads()), (1, 0));
    });
}

fn random_command(random: &mut impl Rng) -> String {
    let commands = [
        "link add L up type veth peer name Lp\nlink set Lp up\naddress add 10.N.0.1/24 dev L",
        "link add L up type veth peer name Lp\nlink set Lp up\naddress add 10.N.0.1/24 dev L",
        "link delete L",
        "link set L down",
        "link set L up",
        "link set L up",
        "link set Lp down",
        "link set Lp up",
        "link set Lp up",
        "address add 10.N.0.1/24 dev L",
        "address delete 10.N.0.1/24 dev L",
        "address add 10.N.1.1/32 dev lo",
        "address delete 10.N.1.1/32 dev lo",
        "route replace P via 10.N.0.2",
        "route replace P dev L",
        "route replace P dev L",
        "route replace P dev L src 10.M.1.1",
        "route append P dev L metric M",
        "route replace P nexthop via 10.N.0.2 nexthop via 10.M.0.3",
        "route replace blackhole P",
        "route delete P",
        "nexthop replace id N via 10.M.0.2 dev vM",
        "nexthop replace id 9 group N/M",
        "nexthop delete id N",
        "route replace P nhid N",
        "route replace P nhid 9",
    ];
    let prefixes = [
        "default",
        "0.0.0.0/8",
        "100.1.0.0/16",
        "100.2.0.0/16",
        "100.3.0.0/16",
    ];
    let command = commands.choose(random).unwrap().replace('L', "vN");
    let command = command.replace('N', &random.random_range(1..4).to_string());
    let command = command.replace('M', &random.random_range(1..4).to_string());
    command.replace('P', prefixes.choose(random).unwrap())
}

/// A monitor that has just been opened has only the kernel's word to go by.
#[test]
fn after_any_history_the_routes_are_those_that_the_kernel_lists() {
    isolated(|| {
        let seeds = std::env::var("SIDESTEP_SEEDS").map_or(4, |count| count.parse().unwrap());
        for seed in 0..seeds {
            let (router, mut random) = (Namespace::new(), ChaCha8Rng::seed_from_u64(seed));
            let openers = [RouteMonitor::open, RouteMonitor::open_for_default];
            let mut monitors = openers.map(|open| open(&Settings::default()).unwrap());
            let mut history = String::new();
            for _ in 0..120 {
                let command = random_command(&mut random);
                history += &format!("{command}\n");
                router.try_ip(&command);
                for (monitor, open) in monitors.iter_mut().zip(openers) {
                    wait_until(&format!("they agree after:\n{history}"), || {
                        routes(monitor) == routes(&mut open(&Settings::default()).unwrap())
                    });
                }
            }
        }
    });
}
