//! Decides when our routes need reading again. Doing so costs time for every route in the kernel,
//! whoever owns it, and a failure that comes meanwhile has to wait.

use std::time::{Duration, Instant};

use crate::error::Error;
use crate::kernel::route::{self, Route};
use crate::netlink::{Socket, Subscription, filter};
use crate::settings::Settings;

/// Routes go without an event only with their group, and a look at the nexthops shows that. In
/// case there is another way, they are read this often regardless.
const LONGEST_TRUST: Duration = Duration::from_secs(300);

#[derive(Debug)]
pub(crate) struct Watch {
    subscription: Subscription,
    settings: Settings,
    /// When the routes were read, unless there is cause for doubt since.
    read_at: Option<Instant>,
}

impl Watch {
    /// What is written through `writer` is no cause for doubt.
    pub(crate) fn open(writer: &Socket, settings: Settings) -> Result<Self, Error> {
        let subscription = Subscription::open(&[libc::RTNLGRP_IPV4_ROUTE])?;
        subscription.set_filter(&filter::meddling_with(&settings, writer.port()))?;
        Ok(Self {
            subscription,
            settings,
            read_at: None,
        })
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn routes_were_read(&mut self) {
        self.read_at = Some(Instant::now());
    }

    pub(crate) fn doubt(&mut self) {
        self.read_at = None;
    }

    pub(crate) fn is_in_doubt(&mut self) -> bool {
        let concerns_us = |route: Route| route.concerns(&self.settings);
        let mut meddled = false;
        let overrun = self
            .subscription
            .read(|event| meddled |= route::parse(event).is_some_and(concerns_us));
        if meddled || overrun.unwrap_or(true) {
            self.doubt();
        }
        self.read_at
            .is_none_or(|time| time.elapsed() > LONGEST_TRUST)
    }
}
