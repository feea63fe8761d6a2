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
use sidestep_fib::{Fib, LinkMonitor, Settings, preflight};
use sidestep_router::{Router, Start};
use tracing::{info, warn};

use crate::bfd::{BfdThread, WaitingThread};
use crate::clock::Clock;
use crate::control::ControlSocket;
use crate::error::Context;
use crate::event_loop::{Daemon, Token};
use crate::kernel::Kernel;
use crate::mailbox::Mailbox;
use crate::ospf_socket::RoutedSocket;
use crate::service::{self, Watchdog};
use crate::{Error, Exit, metrics, privileges};

/// Runs a router in this network namespace until it is told to stop or restart.
///
/// Call it on a process's only thread: it takes over SIGTERM, SIGINT and SIGHUP, and gives up all
/// capabilities but `CAP_NET_ADMIN` and `CAP_NET_RAW`.
pub fn run(config_file: &Path, socket: &Path) -> Result<Exit, Error> {
    let config = Config::load(config_file).map_err(Error::new)?;
    let signals = service::catch_signals()?;
    let links = LinkMonitor::open().map_err(Error::new)?;
    check_machine(&config, &links)?;
    let _claim = claim_namespace()?;
    let control = ControlSocket::bind(socket, config.control_group.as_deref())?;
    let metrics = config.metrics_address.map(metrics::bind).transpose()?;
    let (clock, seconds) = Clock::open(socket.with_extension("clock"));
    let bfd_thread = WaitingThread::start()?;
    privileges::shed_capabilities()?;

    let fib = Fib::open(fib_settings(&config)).map_err(Error::new)?;
    let start = Start {
        seconds,
        inherited_routes: fib.found_routes(),
    };
    info!(
        "router {} starts; its control socket is {}",
        config.router_id,
        socket.display()
    );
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
        links,
        routes: None,
        sockets: BTreeMap::new(),
        routed_socket: RoutedSocket::open().trying_to("open a socket for virtual links")?,
        reopen_at: None,
        bfd: BfdThread::new(bfd_thread, kernel.failover()),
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
    daemon.report_all_links(now);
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

fn check_machine(config: &Config, links: &LinkMonitor) -> Result<(), Error> {
    let speaks = |link: &&sidestep_fib::Link| {
        let mut selected = link
            .addresses
            .iter()
            .filter_map(|a| config.interface(&link.name, a.local));
        !link.loopback && selected.next().is_some_and(|settings| !settings.passive)
    };
    let names: Vec<_> = links
        .links()
        .filter(speaks)
        .map(|link| link.name.as_str())
        .collect();
    for interface in config
        .interfaces
        .iter()
        .filter(|i| !i.name.contains(['*', '?']))
    {
        match links.links().find(|link| link.name == interface.name) {
            None => warn!("there is no interface {} yet", interface.name),
            Some(link) if link.addresses.is_empty() => {
                warn!("{} has no IPv4 address yet", link.name)
            }
            Some(_) => {}
        }
    }
    let (fatal, mild): (Vec<_>, Vec<_>) = preflight(&fib_settings(config), &names)
        .into_iter()
        .partition(|p| p.is_fatal());
    mild.iter().for_each(|problem| warn!("{problem}"));
    if fatal.is_empty() {
        return Ok(());
    }
    Err(Error::new(
        Vec::from_iter(fatal.iter().map(ToString::to_string)).join("\nerror: "),
    ))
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
