//! Prometheus metrics, read from the router when they are scraped.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::AtomicU64;

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::Error;
use crate::error::Context;
use crate::event_loop::Daemon;
use crate::listener::{self, CLIENT_TIMEOUT, MAX_REQUEST_BYTES};
use crate::mailbox::Remote;

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const BUSY: &str = "HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\n\r\n";

type Labels = Vec<(&'static str, String)>;

/// What only the daemon can count.
pub(crate) struct Counters {
    pub(crate) spf_seconds: Histogram,
    pub(crate) failures: u64,
    pub(crate) repairs_activated: u64,
    pub(crate) send_errors: u64,
    pub(crate) kernel_refusals: u64,
}

impl Default for Counters {
    fn default() -> Self {
        Self {
            spf_seconds: Histogram::new(exponential_buckets(0.000_1, 4.0, 8)),
            failures: 0,
            repairs_activated: 0,
            send_errors: 0,
            kernel_refusals: 0,
        }
    }
}

pub(crate) fn bind(address: SocketAddr) -> Result<TcpListener, Error> {
    TcpListener::bind(address).trying_to(format_args!("serve metrics on {address}"))
}

pub(crate) fn serve(listener: TcpListener, daemon: Remote<Daemon>) -> Result<(), Error> {
    let accept = move || listener.accept().map(|(stream, _)| stream);
    listener::serve(
        "metrics",
        accept,
        move |stream| answer(&stream, &daemon),
        BUSY,
    )
}

fn answer(mut stream: &TcpStream, daemon: &Remote<Daemon>) -> io::Result<()> {
    stream.set_read_timeout(Some(CLIENT_TIMEOUT))?;
    stream.set_write_timeout(Some(CLIENT_TIMEOUT))?;
    let lines = BufReader::new(stream.take(MAX_REQUEST_BYTES)).lines();
    let head: Vec<_> = lines
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let request: Vec<_> = head
        .iter()
        .take(1)
        .flat_map(|line| line.split([' ', '?']))
        .collect();

    let mut body = String::new();
    let (status, content_type) = if request.starts_with(&["GET", "/metrics"]) {
        let registry = daemon
            .ask(|daemon| registry(daemon))
            .map_err(io::Error::other)?;
        encode(&mut body, &registry).map_err(io::Error::other)?;
        ("200 OK", CONTENT_TYPE)
    } else {
        body += "The metrics are at /metrics.\n";
        ("404 Not Found", "text/plain")
    };
    let length = body.len();
    let head =
        format!("HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {length}");
    stream.write_all(format!("{head}\r\nConnection: close\r\n\r\n{body}").as_bytes())
}

fn registry(daemon: &Daemon) -> Registry {
    let (status, counters) = (daemon.status(), &daemon.counters);
    let mut registry = Registry::with_prefix("sidestep");
    for (name, help, value) in [
        ("neighbors", "Neighbours in any state", status.neighbors),
        (
            "adjacencies",
            "Neighbours that are Full",
            status.adjacencies,
        ),
        ("lsas", "LSAs in the database", status.lsas),
        (
            "routes",
            "Routes that lead to another router",
            status.routes,
        ),
        (
            "protected_routes",
            "Routes that have a backup",
            status.protected_routes,
        ),
        (
            "settled",
            "1 while nothing is pending",
            status.settled.into(),
        ),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    for (name, help, value) in [
        ("failures", "Neighbours lost", counters.failures),
        (
            "repairs_activated",
            "Failures in which backups took over",
            counters.repairs_activated,
        ),
        (
            "send_errors",
            "OSPF packets that could not be sent",
            counters.send_errors,
        ),
        (
            "kernel_refusals",
            "Attempts to write routes that failed",
            counters.kernel_refusals,
        ),
    ] {
        registry.register(name, help, ConstCounter::new(value));
    }
    registry.register(
        "spf_seconds",
        "Time taken by SPF runs",
        counters.spf_seconds.clone(),
    );

    let dropped = Family::<Labels, Counter>::default();
    for interface in daemon.router.report_interfaces().interfaces {
        for (reason, count) in &interface.dropped {
            let labels = vec![
                ("interface", escape(&interface.name)),
                ("reason", escape(reason)),
            ];
            dropped.get_or_create(&labels).inc_by(*count);
        }
    }
    registry.register("dropped", "Packets and LSAs refused", dropped);

    let availability = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    for plan in daemon.router.report_plan().areas {
        if let Some((area, planned)) = plan.area.zip(plan.availability) {
            availability
                .get_or_create(&vec![("area", area.to_string())])
                .set(planned.value);
        }
    }
    registry.register(
        "availability",
        "Availability under the coordinator's plan",
        availability,
    );
    registry
}

/// The encoder writes label values as they are, and an interface's name may hold anything.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n")
}
