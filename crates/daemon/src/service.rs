//! Life as a service: signals, reloading, stopping, and talking to systemd.

use std::time::{Duration, Instant};

use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use sd_notify::NotifyState;
use sidestep_config::Config;
use sidestep_fib::check_kernel;
use tracing::{error, info};

use crate::error::Context;
use crate::event_loop::Daemon;
use crate::start::fib_settings;
use crate::{Error, Exit, host};

/// How long neighbours get to acknowledge our last words. FRR delays its acknowledgements by 1 s.
const FAREWELL: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy)]
pub(crate) struct Stopping {
    exit: Exit,
    pub(crate) deadline: Instant,
}

/// Call this before any thread is started, so that all of them leave these signals to it.
pub(crate) fn catch_signals() -> Result<SignalFd, Error> {
    let signals = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    signals.thread_block().trying_to("block signals")?;
    SignalFd::with_flags(&signals, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)
        .trying_to("catch signals")
}

pub(crate) fn notify(state: NotifyState<'_>) {
    // Without systemd there is nobody to tell.
    let _ = sd_notify::notify(false, &[state]);
}

/// Tells systemd that the main loop still turns.
pub(crate) struct Watchdog {
    interval: Option<Duration>,
    last: Instant,
}

impl Watchdog {
    pub(crate) fn new(now: Instant) -> Self {
        let mut micros = 0;
        let enabled = sd_notify::watchdog_enabled(false, &mut micros);
        Self {
            interval: enabled.then(|| Duration::from_micros(micros) / 3),
            last: now,
        }
    }

    pub(crate) fn reassure(&mut self, now: Instant) {
        if self
            .interval
            .is_some_and(|interval| now - self.last >= interval)
        {
            self.last = now;
            notify(NotifyState::Watchdog);
        }
    }
}

impl Daemon {
    pub(crate) fn read_signals(&mut self) {
        while let Ok(Some(signal)) = self.signals.read_signal() {
            if signal.ssi_signo != Signal::SIGHUP as u32 {
                self.stop(Exit::Stopped);
            } else if let Err(error) = self.reload() {
                error!("{error}");
            }
        }
    }

    pub(crate) fn reload(&mut self) -> Result<(), Error> {
        let refused = |why| Error::new(format!("{why}; the running configuration stays"));
        let config = Config::load(&self.config_file).map_err(|error| refused(error.to_string()))?;
        if let Some(key) = needs_restart(self.router.config(), &config) {
            return Err(refused(format!(
                "{key} cannot change until the daemon is stopped and started"
            )));
        }
        self.router.handle_config(self.now, config);
        self.report_all_links();
        info!("reloaded {}", self.config_file.display());
        self.follow_foreign_routes()
    }

    /// The next run must be able to start, and to recognise the routes that this one leaves.
    pub(crate) fn restart(&mut self) -> Result<u64, Error> {
        let config = Config::load(&self.config_file).map_err(Error::new)?;
        let running = self.router.config();
        if !config.restart.graceful {
            return Err(Error::new(
                "graceful restart is off; set `graceful = true` under [restart]",
            ));
        }
        if (config.router_id, &config.kernel) != (running.router_id, &running.kernel) {
            return Err(Error::new(
                "router-id or [kernel] has changed; stop the daemon and start it",
            ));
        }
        host::refuse_if_fatal(&check_kernel(&fib_settings(&config)))?;
        // One that finds routes carries on whatever else is wrong.
        if self.router.report_status().routes == 0 {
            host::refuse_if_fatal(&self.host_problems())?;
        }
        self.stop(Exit::Restart);
        Ok(self.run_id)
    }

    fn stop(&mut self, exit: Exit) {
        if self
            .stopping
            .is_some_and(|stopping| stopping.exit == Exit::Stopped)
        {
            return;
        }
        match exit {
            Exit::Stopped => {
                info!("leaving the network");
                notify(NotifyState::Stopping);
                self.router.begin_shutdown();
            }
            Exit::Restart => {
                info!("asking the neighbours to wait for a restart");
                self.router.begin_restart(self.now);
            }
        }
        let deadline = self.now + FAREWELL;
        self.stopping = Some(Stopping { exit, deadline });
    }

    pub(crate) fn ready_to_exit(&self) -> Option<Exit> {
        let stopping = self.stopping?;
        (self.router.is_heard() || stopping.deadline <= self.now).then_some(stopping.exit)
    }

    pub(crate) fn finish(mut self, exit: Exit) {
        if exit == Exit::Stopped {
            self.router.say_goodbye();
            self.transmit();
        }
        self.bfd.stop();
        self.kernel.stop(exit == Exit::Stopped);
    }
}

/// The first key that differs and that a running daemon cannot change.
fn needs_restart(old: &Config, new: &Config) -> Option<&'static str> {
    let keys = [
        ("router-id", old.router_id == new.router_id),
        ("[kernel]", old.kernel == new.kernel),
        ("repairs", old.protection.repairs || !new.protection.repairs),
        (
            "repair-pool",
            old.protection.repair_pool == new.protection.repair_pool,
        ),
        ("control-group", old.control_group == new.control_group),
        (
            "metrics-address",
            old.metrics_address == new.metrics_address,
        ),
    ];
    keys.into_iter()
        .find(|&(_, fine)| !fine)
        .map(|(key, _)| key)
}
