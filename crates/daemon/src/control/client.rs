//! The command line's end of the control socket.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use sidestep_router::report;

use super::Request;
use crate::error::Context;
use crate::{Error, Events};

const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

/// Talks to a running daemon.
#[derive(Clone, Debug)]
pub struct Client {
    socket: PathBuf,
}

macro_rules! questions {
    ($($(#[$doc:meta])* $method:ident: $request:ident -> $answer:ty;)*) => {
        $($(#[$doc])*
        pub fn $method(&self) -> Result<$answer, Error> {
            self.ask(&Request::$request)
        })*
    };
}

impl Client {
    /// The daemon that listens on this socket.
    pub fn new(socket: impl Into<PathBuf>) -> Self {
        Self {
            socket: socket.into(),
        }
    }

    questions! {
        /// The router in a few numbers.
        status: Status -> report::Status;
        /// Its neighbours.
        neighbors: Neighbors -> report::Neighbors;
        /// Its interfaces.
        interfaces: Interfaces -> report::Interfaces;
        /// Its LSAs.
        database: Database -> report::Database;
        /// Its routes.
        routes: Routes -> report::Routes;
        /// Their backups.
        protection: Protection -> report::Protection;
        /// The links that are repaired.
        plan: Plan -> report::Plan;
        /// Its areas as graphs.
        topology: Topology -> report::Topology;
        /// Its BFD sessions.
        bfd: Bfd -> report::BfdSessions;
        /// Its recent failures.
        events: Events -> Events;
        /// Has it read its configuration again.
        reload: Reload -> ();
        /// What tells this run of it from the next.
        run_id: RunId -> u64;
        /// Has it begin a graceful restart. The answer is the ID of the run that ends.
        restart: Restart -> u64;
    }

    /// Has it begin to move traffic off an interface or the whole router, or back onto it.
    pub fn drain(&self, interface: Option<String>, drained: bool) -> Result<(), Error> {
        self.ask(&Request::Drain { interface, drained })
    }

    fn ask<Answer: DeserializeOwned>(&self, request: &Request) -> Result<Answer, Error> {
        let line = self
            .exchange(request)
            .map_err(|error| self.explain(&error))?;
        let answer: Result<Answer, String> =
            serde_json::from_slice(&line).trying_to("understand the daemon's answer")?;
        answer.map_err(Error::new)
    }

    fn exchange(&self, request: &Request) -> io::Result<Vec<u8>> {
        let mut stream = UnixStream::connect(&self.socket)?;
        stream.set_read_timeout(Some(ANSWER_TIMEOUT))?;
        // A busy daemon answers and hangs up without reading, and its answer says more.
        let sent = stream.write_all((serde_json::to_string(request)? + "\n").as_bytes());
        let mut line = Vec::new();
        BufReader::new(stream).read_until(b'\n', &mut line)?;
        match line.is_empty() {
            true => sent.and(Err(io::ErrorKind::UnexpectedEof.into())),
            false => Ok(line),
        }
    }

    fn explain(&self, error: &io::Error) -> Error {
        let socket = self.socket.display();
        Error::new(match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => format!(
                "no daemon listens on {socket}; run this in the daemon's network namespace, or name \
                 its socket with --socket"
            ),
            io::ErrorKind::PermissionDenied => {
                format!("{socket} is for root, and for the group that control-group names")
            }
            io::ErrorKind::WouldBlock => format!("the daemon on {socket} does not answer"),
            _ => format!("cannot talk to the daemon on {socket}: {error}"),
        })
    }
}
