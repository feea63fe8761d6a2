//! From a configuration file to a running daemon.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::Path;
use std::time::Instant;

use nix::sys::epoll::{Epoll, EpollCreateFlags};
use nix::sys::socket::{getsockopt, sockopt};
use nix::unistd::geteuid;
use sd_notify::NotifyState;
use sidestep_config::Config;
use sidestep_fib::{Fib, LinkMonitor, Settings, check_kernel};
use sidestep_router::{Router, Start};
use tracing::info;

use crate::bfd::BfdThread;
use crate::carrier::CarrierWatch;
use crate::clock::Clock;
use crate::control::ControlSocket;
use crate::error::Context;
use crate::event_loop::{Daemon, Token};
use crate::kernel::Kernel;
use crate::mailbox::Mailbox;
use crate::ospf_socket::RoutedSocket;
use crate::privileges::RealTimeThread;
use crate::problems::Topic;
use crate::service::{self, Watchdog};
use crate::{Error, Exit, files, host, metrics, privileges};

/// Runs a router in this network namespace until it is told to stop or restart.
///
/// Call it on a process's only thread: it takes over SIGTERM, SIGINT and SIGHUP, and raises the
/// limit on open files, and stops using all capabilities but `CAP_NET_ADMIN` and `CAP_NET_RAW`.
pub fn run(config_file: &Path, socket: &Path) -> Result<Exit, Error> {
    let config = Config::load(config_file).map_err(Error::new)?;
    let signals = service::catch_signals()?;
    files::raise_limit();
    let settings = fib_settings(&config);
    let mut from_start = check_kernel(&settings);
    host::refuse_if_fatal(&from_start)?;
    let links = LinkMonitor::open().map_err(Error::new)?;
    let _claim = claim_namespace()?;
    let control = ControlSocket::bind(socket)?;
    if let Some(group) = &config.control_group {
        from_start.extend(control.share_with(group)?);
    }
    let metrics = config.metrics_address.map(metrics::bind).transpose()?;
    let (clock, seconds) = Clock::open(socket.with_extension("clock"));
    let bfd_thread = RealTimeThread::start("bfd")?;
    let carrier_thread = RealTimeThread::start("carrier")?;
    privileges::shed_capabilities()?;

    let fib = Fib::open(settings.clone()).map_err(Error::new)?;
    let tripwire = fib.tripwire().map_err(Error::new)?;
    let start = Start {
        seconds,
        inherited_routes: fib.found_routes(),
    };
    let (now, mailbox) = (Instant::now(), Mailbox::new()?);
    let kernel = Kernel::start(fib, mailbox.remote())?;
    let mut daemon = Daemon {
        config_file: config_file.into(),
        run_id: RandomState::new().hash_one(()),
        router: Router::new(now, config, start),
        now,
        clock,
        epoll: Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).trying_to("make an epoll")?,
        signals,
        settings,
        links,
        is_inside_vrf: false,
        routes: None,
        tripwire,
        problems: Default::default(),
        is_host_unchecked: true,
        retry_at: now,
        sockets: BTreeMap::new(),
        routed_socket: RoutedSocket::open().trying_to("open a socket for virtual links")?,
        are_sockets_refused: false,
        bfd: BfdThread::new(bfd_thread, kernel.failover(), mailbox.remote()),
        carrier: CarrierWatch::new(carrier_thread, kernel.failover()),
        kernel,
        mailbox,
        timeline: Default::default(),
        counters: Default::default(),
        watchdog: Watchdog::new(now),
        stopping: None,
    };
    daemon.watch(&daemon.signals, Token::Signals)?;
    daemon.watch(&daemon.mailbox, Token::Mailbox)?;
    daemon.watch(&daemon.links, Token::Links)?;
    (daemon.tripwire.sources()).try_for_each(|source| daemon.watch(source, Token::Tripwire))?;
    daemon.report_all_links();
    // With an earlier run's routes in the kernel, giving up would leave them there for good.
    if !start.inherited_routes {
        host::refuse_if_fatal(&daemon.host_problems())?;
    }
    info!(
        "router {} starts; its control socket is {}",
        daemon.router.config().router_id,
        socket.display()
    );
    daemon.problems.set(Topic::Start, from_start);
    daemon.follow_foreign_routes()?;

    control.serve(daemon.mailbox.remote())?;
    if let Some(listener) = metrics {
        metrics::serve(listener, daemon.mailbox.remote())?;
    }
    service::notify(NotifyState::Ready);
    daemon.serve()
}

pub(crate) fn fib_settings(config: &Config) -> Settings {
    let mut settings = Settings::default();
    settings.table = config.kernel.table.unwrap_or(settings.table);
    settings.protocol = config.kernel.protocol.unwrap_or(settings.protocol);
    settings.metric = config.kernel.metric.unwrap_or(settings.metric);
    settings.tunnel = config.protection.repairs;
    settings.repair_pool = config.protection.repair_pool;
    settings
}

/// Two daemons in one namespace would fight over the kernel's table, whatever their sockets. An
/// abstract socket belongs to the namespace, and goes with its process however that ends.
fn claim_namespace() -> Result<Option<UnixListener>, Error> {
    let name = SocketAddr::from_abstract_name("sidestep").trying_to("name a socket")?;
    if let Ok(claim) = UnixListener::bind_addr(&name) {
        return Ok(Some(claim));
    }
    // Any user can bind such a name, and must not be able to keep the router from starting.
    let holder = UnixStream::connect_addr(&name).ok();
    match holder.and_then(|stream| getsockopt(&stream, sockopt::PeerCredentials).ok()) {
        Some(peer) if [0, geteuid().as_raw()].contains(&peer.uid()) => Err(Error::new(format!(
            "Sidestep already runs in this network namespace, as process {}",
            peer.pid()
        ))),
        _ => Ok(None),
    }
}
