//! The network that most tests use. `a` reaches `b` directly, or by a repair through `c`.
//!
//! ```text
//!     host --- a ------- b
//!               \       /
//!                `- c -'
//! ```

use std::net::UdpSocket;
use std::time::Duration;

use sidestep_fib::{Fib, Group, GroupId, NextHop};

use crate::namespace::{Namespace, settle, tunnel, via};

pub(crate) const B: &str = "10.255.0.2";
pub(crate) const NOT_VIA: &str = "240.0.0.1";
pub(crate) const PORT: u16 = 7000;
pub(crate) const TO_B: GroupId = GroupId(1);

pub(crate) struct Router {
    pub(crate) namespace: Namespace,
    pub(crate) fib: Fib,
}

impl Router {
    /// Links are unnumbered, and the check of source addresses is the loose one.
    fn new(address: &str) -> Self {
        let namespace = Namespace::new();
        namespace.sysctl("conf/all/rp_filter", "2");
        namespace.ip(&format!("address add {address}/32 dev lo"));
        Self {
            fib: namespace.fib(),
            namespace,
        }
    }

    pub(crate) fn route(&mut self, id: u32, prefix: &str, group: Group) {
        self.fib.set_group(GroupId(id), group);
        self.fib.set_route(prefix.parse().unwrap(), GroupId(id));
        settle(&mut self.fib);
    }
}

pub(crate) fn only(hop: NextHop) -> Group {
    Group {
        primary: vec![hop],
        standby: None,
    }
}

pub(crate) fn protected(hop: NextHop, standby: NextHop) -> Group {
    Group {
        primary: vec![hop],
        standby: Some(standby),
    }
}

pub(crate) struct Triangle {
    pub(crate) host: Namespace,
    pub(crate) a: Router,
    pub(crate) b: Router,
    pub(crate) c: Router,
    /// Listens on `b` at [`PORT`].
    pub(crate) sink: UdpSocket,
    /// The indexes of `a`'s links.
    pub(crate) ab: u32,
    pub(crate) ac: u32,
}

impl Triangle {
    pub(crate) fn new() -> Self {
        let host = Namespace::new();
        let [mut a, mut b, mut c] = ["10.255.0.1", B, "10.255.0.3"].map(Router::new);
        let (ab, ba) = a.namespace.connect(&b.namespace, "ab");
        let (ac, ca) = a.namespace.connect(&c.namespace, "ac");
        let (bc, cb) = b.namespace.connect(&c.namespace, "bc");
        for (router, address, links) in [
            (&a, "10.255.0.1", ["ab", "ac"]),
            (&b, B, ["ab", "bc"]),
            (&c, "10.255.0.3", ["ac", "bc"]),
        ] {
            for link in links {
                router
                    .namespace
                    .ip(&format!("address add {address}/32 dev {link}"));
            }
        }
        a.namespace.connect(&host, "lan");
        a.namespace.ip("address add 10.1.0.1/24 dev lan");
        host.ip("address add 10.1.0.2/24 dev lan\nroute add default via 10.1.0.1");

        a.fib.set_trusted_interfaces(&[ab, ac]);
        b.fib.set_trusted_interfaces(&[ba, bc]);
        c.fib.set_trusted_interfaces(&[ca, cb]);
        b.fib.set_repair_addresses(&[NOT_VIA.parse().unwrap()]);
        b.route(1, "10.0.0.0/8", only(via(bc, "10.255.0.3")));
        c.route(1, "10.0.0.0/8", only(via(ca, "10.255.0.1")));
        c.route(2, "240.0.0.1/32", only(via(cb, B)));
        c.route(2, "10.255.0.2/32", only(via(cb, B)));
        let mut triangle = Self {
            sink: socket(&b.namespace, PORT),
            host,
            a,
            b,
            c,
            ab,
            ac,
        };
        triangle.program_a();
        triangle
    }

    pub(crate) fn program_a(&mut self) {
        self.a
            .route(2, "240.0.0.1/32", only(via(self.ac, "10.255.0.3")));
        self.a
            .route(2, "10.255.0.3/32", only(via(self.ac, "10.255.0.3")));
        self.a.route(TO_B.0, "10.255.0.2/32", self.group_to_b());
    }

    pub(crate) fn group_to_b(&self) -> Group {
        protected(via(self.ab, B), tunnel(NOT_VIA))
    }

    /// Takes the carrier from `a`'s end of the link to `b`, or gives it back.
    pub(crate) fn set_carrier(&self, up: bool) {
        self.b.namespace.ip(if up {
            "link set ab up"
        } else {
            "link set ab down"
        });
        self.a.namespace.await_link("ab", up);
    }
}

pub(crate) fn socket(namespace: &Namespace, port: u16) -> UdpSocket {
    namespace.enter();
    let socket = UdpSocket::bind(("0.0.0.0", port)).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(20)))
        .unwrap();
    socket
}

pub(crate) fn receive(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = vec![0; 2000];
    let len = socket.recv(&mut buffer).expect("a packet should arrive");
    buffer.truncate(len);
    buffer
}
