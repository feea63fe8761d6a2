//! A process in the lab.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use nix::sys::signal::Signal;

use super::protocol::{Program, Request};
use super::{Place, Sandbox};
use crate::error::{Context, Error, Result};

/// A process in the lab. It keeps running when this handle is dropped.
pub struct Job<'lab> {
    sandbox: &'lab Sandbox,
    place: Place,
    name: String,
}

impl Sandbox {
    /// The job with this name in this place, which need not have started.
    pub(crate) fn job(&self, place: Place, name: &str) -> Job<'_> {
        Job {
            sandbox: self,
            place,
            name: name.into(),
        }
    }
}

impl Job<'_> {
    pub(crate) fn spawn(
        &self,
        words: &[&str],
        environment: Vec<(String, String)>,
        output_and_errors: [&File; 2],
    ) -> Result<()> {
        let request = Request::Spawn {
            job: self.name.clone(),
            program: Program {
                words: words.iter().map(|&word| word.into()).collect(),
                environment,
            },
        };
        let files = output_and_errors.map(AsRawFd::as_raw_fd);
        let started = self.sandbox.call(self.place, request, &files);
        started
            .map(drop)
            .trying_to(format_args!("run `{}`", words.join(" ")))
    }

    /// Sends it a signal.
    pub fn signal(&self, signal: Signal) -> Result<()> {
        let request = Request::Signal {
            job: self.name.clone(),
            signal: signal as i32,
        };
        let sent = self.sandbox.call(self.place, request, &[]);
        sent.map(drop)
            .trying_to(format_args!("send {signal} to {}", self.name))
    }

    /// Waits for it to end.
    pub fn wait(&self) -> Result<ExitStatus> {
        self.reap(true)?.ok_or(Error::new("the job did not end"))
    }

    /// Its exit status, if it has ended. A status is given only once.
    pub fn try_wait(&self) -> Result<Option<ExitStatus>> {
        self.reap(false)
    }

    fn reap(&self, wait: bool) -> Result<Option<ExitStatus>> {
        let job = self.name.clone();
        let reply = self
            .sandbox
            .call(self.place, Request::Reap { job, wait }, &[]);
        let (status, _) = reply.trying_to(format_args!("wait for {}", self.name))?;
        Ok(status.map(ExitStatus::from_raw))
    }
}
