//! Namespaces, and the files, sockets and processes in them.
//!
//! A process with threads cannot join a user namespace, so the caller stays where it is. It asks a
//! supervisor to open things inside, and receives the descriptors.

mod job;
mod protocol;
mod server;
mod supervisor;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use nix::sched::{CloneFlags, setns};
use socket2::{Domain, Protocol, Socket, Type};

pub use job::Job;
pub(crate) use protocol::{Access, Place};
use protocol::{Reply, Request};
pub use supervisor::supervise;

use crate::error::{Context, Error, Result, fail};
use crate::wait_for;

pub(crate) struct Sandbox {
    name: String,
    /// Present while the sandbox is to end with this value, or with this process.
    supervisor: Option<Child>,
}

impl Sandbox {
    pub(crate) fn start(name: &str, sidestep: &Path) -> Result<Self> {
        let mut supervisor = Command::new(sidestep)
            .args(["lab", "supervise", "--", name])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .trying_to(format_args!("run {}", sidestep.display()))?;
        let report = supervisor.stdout.take().map(BufReader::new);
        let sandbox = Self {
            name: name.into(),
            supervisor: Some(supervisor),
        };
        match report.and_then(|report| report.lines().next()?.ok()) {
            Some(line) if line.is_empty() => Ok(sandbox),
            Some(error) => Err(Error::new(error)),
            None => fail!("{} did not start a lab", sidestep.display()),
        }
    }

    pub(crate) fn attach(name: &str) -> Result<Self> {
        let sandbox = Self {
            name: name.into(),
            supervisor: None,
        };
        if sandbox.connect().is_err() {
            fail!(
                "no lab named {name:?} is up for this user; start one with `sidestep lab up FILE`"
            );
        }
        Ok(sandbox)
    }

    /// Lets the sandbox outlive this process.
    pub(crate) fn keep(&mut self) -> Result<()> {
        let lifeline = self.supervisor.take().and_then(|child| child.stdin);
        lifeline
            .map_or(Ok(()), |mut lifeline| lifeline.write_all(b"k"))
            .trying_to("leave the lab running")
    }

    /// Returns when every process in the sandbox has gone.
    pub(crate) fn shut_down(self) -> Result<()> {
        // The answer to this request is that the socket closes.
        let _ = self.call(Place::Hub, Request::Shutdown, &[]);
        wait_for("the lab to end", || match self.connect() {
            Ok(_) => fail!("its supervisor is still there"),
            Err(_) => Ok(()),
        })
    }

    pub(crate) fn create(&self, place: Place, hostname: String) -> Result<()> {
        let made = self.call(place, Request::Create { hostname }, &[]);
        made.map(drop).trying_to("make a network namespace")
    }

    pub(crate) fn cover(&self, place: Place, path: &str, with: Option<&str>) -> Result<()> {
        let request = Request::Cover {
            path: path.into(),
            with: with.map(Into::into),
        };
        let covered = self.call(place, request, &[]);
        covered
            .map(drop)
            .trying_to(format_args!("give a router its own {path}"))
    }

    pub(crate) fn open(&self, place: Place, path: &str, access: Access) -> Result<File> {
        let request = Request::Open {
            path: path.into(),
            access,
        };
        let file = self.fetch(place, request).map(File::from);
        file.trying_to(format_args!("open {path} in the lab"))
    }

    pub(crate) fn read(&self, place: Place, path: &str) -> Result<String> {
        let text = io::read_to_string(self.open(place, path, Access::Read)?);
        text.trying_to(format_args!("read {path} in the lab"))
    }

    pub(crate) fn write(&self, place: Place, path: &str, text: &str) -> Result<()> {
        let written = self
            .open(place, path, Access::Replace)?
            .write_all(text.as_bytes());
        written.trying_to(format_args!("write {path} in the lab"))
    }

    pub(crate) fn socket(
        &self,
        place: Place,
        domain: Domain,
        kind: Type,
        protocol: Protocol,
    ) -> Result<Socket> {
        let request = Request::Socket {
            domain: domain.into(),
            kind: kind.into(),
            protocol: protocol.into(),
        };
        let socket = self.fetch(place, request).map(Socket::from);
        socket.trying_to("open a socket in the lab")
    }

    pub(crate) fn namespace(&self, place: Place, kind: &str) -> Result<File> {
        self.open(place, &format!("/proc/thread-self/ns/{kind}"), Access::Read)
    }

    /// Moves this process, which must have a single thread, into the place.
    pub(crate) fn enter(&self, place: Place) -> Result<()> {
        // All are fetched first, because the supervisor cannot be reached from inside.
        let mut foreign = Vec::new();
        for kind in ["user", "pid", "uts", "net", "mnt"] {
            let theirs = self.namespace(place, kind)?;
            let ours = std::fs::metadata(format!("/proc/self/ns/{kind}"));
            let inode = |of: io::Result<std::fs::Metadata>| of.map(|file| file.ino()).ok();
            if inode(ours) != inode(theirs.metadata()) {
                foreign.push(theirs);
            }
        }
        let mut namespaces = foreign.iter();
        let entered = namespaces.try_for_each(|namespace| setns(namespace, CloneFlags::empty()));
        entered.trying_to("enter the lab")
    }

    fn connect(&self) -> io::Result<UnixStream> {
        let stream = UnixStream::connect_addr(&protocol::address(&self.name)?)?;
        protocol::check_peer(&stream)?;
        Ok(stream)
    }

    fn call(
        &self,
        place: Place,
        request: Request,
        files: &[RawFd],
    ) -> io::Result<(Option<i32>, Vec<OwnedFd>)> {
        let stream = self.connect()?;
        protocol::send(&stream, &(place, request), files)?;
        let (reply, files): (Reply, _) = protocol::receive(&stream)?;
        Ok((reply.map_err(io::Error::other)?, files))
    }

    fn fetch(&self, place: Place, request: Request) -> io::Result<OwnedFd> {
        let (_, mut files) = self.call(place, request, &[])?;
        files.pop().ok_or(io::ErrorKind::InvalidData.into())
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        if let Some(supervisor) = &mut self.supervisor {
            // Waiting closes its standard input, which tells it to end.
            let _ = supervisor.wait();
        }
    }
}
