//! What a client and the supervisor say to each other: one request and one reply per connection.
//!
//! The socket has an abstract name, which is not a file and vanishes with the supervisor.

use std::io::{self, IoSlice, IoSliceMut, Write};
use std::net::Shutdown;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};

use nix::sys::socket::{self, ControlMessage, ControlMessageOwned, MsgFlags, sockopt};
use nix::unistd::geteuid;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// A network namespace with its own `/run`: a node, or the hub that holds the cables.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Place {
    Hub,
    Node(usize),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// Makes the place.
    Create {
        hostname: String,
    },
    /// Hides a path behind another, or behind an empty folder.
    Cover {
        path: String,
        with: Option<String>,
    },
    /// Replies with the open file.
    Open {
        path: String,
        access: Access,
    },
    /// Replies with a new socket.
    Socket {
        domain: i32,
        kind: i32,
        protocol: i32,
    },
    /// Starts a process that writes to the two descriptors sent along.
    Spawn {
        job: String,
        program: Program,
    },
    Signal {
        job: String,
        signal: i32,
    },
    /// Replies with the raw exit status if the job has ended, and then forgets the job.
    Reap {
        job: String,
        wait: bool,
    },
    /// Ends the lab.
    Shutdown,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Access {
    Read,
    Replace,
    Append,
    /// Neither reads nor writes, so it also works on a socket.
    Locate,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Program {
    pub(super) words: Vec<String>,
    pub(super) environment: Vec<(String, String)>,
}

pub(super) type Reply = Result<Option<i32>, String>;

pub(super) fn address(lab: &str) -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name(format!("sidestep-lab/{}/{lab}", geteuid()))
}

/// An abstract socket has no permissions, so each side checks who the other is.
pub(super) fn check_peer(stream: &UnixStream) -> io::Result<()> {
    if socket::getsockopt(stream, sockopt::PeerCredentials)?.uid() != geteuid().as_raw() {
        return Err(io::Error::other("it belongs to another user"));
    }
    Ok(())
}

pub(super) fn send(
    mut stream: &UnixStream,
    message: &impl Serialize,
    files: &[RawFd],
) -> io::Result<()> {
    let rights = [ControlMessage::ScmRights(files)];
    let carrier = [IoSlice::new(b" ")];
    socket::sendmsg::<()>(
        stream.as_raw_fd(),
        &carrier,
        &rights,
        MsgFlags::MSG_NOSIGNAL,
        None,
    )?;
    stream.write_all(&serde_json::to_vec(message)?)?;
    stream.shutdown(Shutdown::Write)
}

pub(super) fn receive<T: DeserializeOwned>(stream: &UnixStream) -> io::Result<(T, Vec<OwnedFd>)> {
    let mut byte = [0];
    let mut carrier = [IoSliceMut::new(&mut byte)];
    let mut space = nix::cmsg_space!([RawFd; 2]);
    let flags = MsgFlags::MSG_CMSG_CLOEXEC;
    let first = socket::recvmsg::<()>(stream.as_raw_fd(), &mut carrier, Some(&mut space), flags)?;
    let mut files = Vec::new();
    for control in first.cmsgs()? {
        if let ControlMessageOwned::ScmRights(received) = control {
            // SAFETY: the kernel has just made these descriptors, and nothing else knows them.
            files.extend(
                received
                    .iter()
                    .map(|&fd| unsafe { OwnedFd::from_raw_fd(fd) }),
            );
        }
    }
    Ok((serde_json::from_reader(io::BufReader::new(stream))?, files))
}
