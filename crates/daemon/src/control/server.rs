//! The daemon's end of the control socket.

use std::fs::{self, Permissions};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, chown};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use nix::sys::stat::{Mode, umask};
use nix::unistd::Group;
use serde::Serialize;
use sidestep_fib::Problem;
use sidestep_router::DrainTarget;

use super::Request;
use crate::Error;
use crate::error::Context;
use crate::event_loop::Daemon;
use crate::listener::{self, CLIENT_TIMEOUT, MAX_REQUEST_BYTES};
use crate::mailbox::Remote;

const BUSY: &str = "{\"Err\":\"the daemon has too many clients; try again\"}\n";

/// The socket file, which goes when this is dropped.
pub(crate) struct ControlSocket {
    path: PathBuf,
    listener: UnixListener,
}

impl ControlSocket {
    /// Only its owner may use it.
    pub(crate) fn bind(path: &Path) -> Result<Self, Error> {
        let attempt = format!(
            "make the control socket {} (--socket names another)",
            path.display()
        );
        if UnixStream::connect(path).is_ok() {
            return Err("another daemon answers there").trying_to(attempt);
        }
        Ok(Self {
            listener: bind_privately(path).trying_to(attempt)?,
            path: path.into(),
        })
    }

    /// Lets a group use it too. A lack of privilege is no reason to stop routing: release 0.1.0
    /// leaves a successor without it.
    pub(crate) fn share_with(&self, name: &str) -> Result<Option<Problem>, Error> {
        let attempt = format!("give the control socket to the group {name}");
        let group = Group::from_name(name).trying_to(&attempt)?;
        let group = group.ok_or("there is no such group").trying_to(&attempt)?;
        match chown(&self.path, None, Some(group.gid.as_raw())) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                let cause = format!("cannot {attempt} without CAP_CHOWN");
                return Ok(Some(Problem::warning(
                    cause,
                    "stop the daemon and start it with that",
                )));
            }
            outcome => outcome.trying_to(&attempt)?,
        }
        fs::set_permissions(&self.path, Permissions::from_mode(0o660)).trying_to(&attempt)?;
        Ok(None)
    }

    pub(crate) fn serve(&self, daemon: Remote<Daemon>) -> Result<(), Error> {
        let listener = self
            .listener
            .try_clone()
            .trying_to("share the control socket")?;
        let accept = move || listener.accept().map(|(stream, _)| stream);
        listener::serve(
            "control",
            accept,
            move |stream| answer(&stream, &daemon),
            BUSY,
        )
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        // If it stays, the next run replaces it.
        let _ = fs::remove_file(&self.path);
    }
}

fn bind_privately(path: &Path) -> io::Result<UnixListener> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    // A crash leaves its socket behind. Any other file is somebody's, and stays.
    if fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket()) {
        fs::remove_file(path)?;
    }
    let usual = umask(Mode::from_bits_truncate(0o177));
    let listener = UnixListener::bind(path);
    umask(usual);
    listener
}

fn answer(stream: &UnixStream, daemon: &Remote<Daemon>) -> io::Result<()> {
    stream.set_read_timeout(Some(CLIENT_TIMEOUT))?;
    stream.set_write_timeout(Some(CLIENT_TIMEOUT))?;
    let mut line = Vec::new();
    BufReader::new(stream.take(MAX_REQUEST_BYTES)).read_until(b'\n', &mut line)?;
    let request = match serde_json::from_slice(&line).trying_to("understand the request") {
        Ok(request) => request,
        Err(error) => return reply(stream, Err::<(), _>(error)),
    };
    // The main thread only copies what is asked for. Writing it out is this thread's job.
    match request {
        Request::Status => reply(stream, daemon.ask(|d| d.status())),
        Request::Neighbors => reply(stream, daemon.ask(|d| d.router.report_neighbors(d.now))),
        Request::Interfaces => reply(stream, daemon.ask(|d| d.router.report_interfaces())),
        Request::Database => reply(stream, daemon.ask(|d| d.router.report_database(d.now))),
        Request::Routes => reply(stream, daemon.ask(|d| d.router.report_routes())),
        Request::Protection => reply(stream, daemon.ask(|d| d.protection())),
        Request::Plan => reply(stream, daemon.ask(|d| d.router.report_plan())),
        Request::Topology => reply(stream, daemon.ask(|d| d.router.report_topology())),
        Request::Bfd => reply(stream, crate::bfd::report(daemon)),
        Request::Events => reply(stream, daemon.ask(|d| d.timeline.report())),
        Request::Reload => reply(stream, daemon.ask(Daemon::reload).and_then(|done| done)),
        Request::RunId => reply(stream, daemon.ask(|d| d.run_id)),
        Request::Restart => reply(stream, daemon.ask(Daemon::restart).and_then(|done| done)),
        Request::Drain { interface, drained } => {
            let target = interface.map_or(DrainTarget::Router, DrainTarget::Interface);
            let done = daemon.ask(move |d| d.router.handle_drain(target, drained));
            reply(stream, done.and_then(|done| done.map_err(Error::new)))
        }
    }
}

fn reply(stream: &UnixStream, answer: Result<impl Serialize, Error>) -> io::Result<()> {
    let mut out = BufWriter::new(stream);
    serde_json::to_writer(&mut out, &answer.map_err(|error| error.to_string()))?;
    out.write_all(b"\n")?;
    out.flush()
}

impl Daemon {
    pub(crate) fn status(&self) -> sidestep_router::report::Status {
        let mut status = self.router.report_status();
        status.settled = self.is_settled();
        status.problems = Vec::from_iter(self.problems.all().iter().map(ToString::to_string));
        status
    }

    fn protection(&self) -> sidestep_router::report::Protection {
        let mut protection = self.router.report_protection();
        protection.settled = self.is_settled();
        protection
    }
}
