//! Sockets for requests and for events.

use std::os::fd::{AsFd, BorrowedFd};
use std::{io, slice};

use netlink_sys::protocols::NETLINK_ROUTE;
use socket2::{SockFilter, SockRef};

use super::{Refusal, Reply, Request, replies};
use crate::error::{Context, Error};

/// The kernel fills at most 32 KiB at a time, unless a single message is longer.
const DATAGRAM_LEN: usize = 64 * 1024;
const EVENT_QUEUE_LEN: libc::c_int = 1024 * 1024;
const DUMP_ATTEMPTS: usize = 20;

/// Requests and their replies. The kernel carries a request out inside `send`, and refills a dump
/// inside `recv`, so nothing here waits and success needs no acknowledgement.
#[derive(Debug)]
pub(crate) struct Socket {
    socket: netlink_sys::Socket,
    port: u32,
    sequence: u32,
    buffer: Vec<u8>,
}

impl Socket {
    pub(crate) fn open(protocol: isize) -> Result<Self, Error> {
        let open = || {
            let mut socket = netlink_sys::Socket::new(protocol)?;
            let port = socket.bind_auto()?.port_number();
            socket.set_non_blocking(true)?;
            socket.set_cap_ack(true)?;
            socket.set_ext_ack(true)?;
            // Without this the kernel ignores the filters in dump requests.
            socket.set_netlink_get_strict_chk(true)?;
            io::Result::Ok(Self {
                socket,
                port,
                sequence: 0,
                buffer: Vec::with_capacity(DATAGRAM_LEN),
            })
        };
        open().trying_to("open a netlink socket")
    }

    pub(crate) fn routing() -> Result<Self, Error> {
        Self::open(NETLINK_ROUTE)
    }

    /// The number by which events name this socket as their cause.
    pub(crate) fn port(&self) -> u32 {
        self.port
    }

    /// Sends all the requests in one system call, and gives the outcome of each. Where the socket
    /// itself fails, all count as refused, although some may have been carried out.
    pub(crate) fn batch(&mut self, requests: &[Request]) -> Vec<Result<(), Refusal>> {
        let mut outcomes = vec![Ok(()); requests.len()];
        let exchanged = self.exchange(requests, |index, reply| {
            if reply.is_verdict() {
                outcomes[index] = reply.refusal().map_or(Ok(()), Err);
            }
        });
        if let Err(error) = exchanged {
            outcomes.fill(Err(error.into()));
        }
        outcomes
    }

    pub(crate) fn run(&mut self, request: Request) -> Result<(), Refusal> {
        self.batch(&[request]).into_iter().collect()
    }

    /// Runs a creation, which has also succeeded if the very same object was there.
    pub(crate) fn ensure(&mut self, request: Request) -> Result<(), Refusal> {
        match self.run(request) {
            Err(refusal) if refusal.errno == libc::EEXIST => Ok(()),
            outcome => outcome,
        }
    }

    /// Runs a deletion, which has also succeeded if the object had already gone.
    pub(crate) fn delete(&mut self, request: Request) -> Result<(), Refusal> {
        self.run(request).or_else(|refusal| {
            if refusal.is_absence() {
                Ok(())
            } else {
                Err(refusal)
            }
        })
    }

    /// The replies that `parse` accepts; none if what was asked about does not exist.
    pub(crate) fn query<T>(
        &mut self,
        request: &Request,
        mut parse: impl FnMut(Reply) -> Option<T>,
    ) -> Result<Vec<T>, Refusal> {
        for _ in 0..DUMP_ATTEMPTS {
            let (mut found, mut refusal, mut torn) = (Vec::new(), None, false);
            self.exchange(slice::from_ref(request), |_, reply| {
                torn |= reply.flags & libc::NLM_F_DUMP_INTR as u16 != 0;
                if reply.is_verdict() {
                    refusal = reply.refusal();
                } else {
                    found.extend(parse(reply));
                }
            })?;
            match refusal {
                Some(refusal) if !refusal.is_absence() => return Err(refusal),
                _ if torn => {}
                _ => return Ok(found),
            }
        }
        Err(Refusal::new(
            libc::EAGAIN,
            "it kept changing while it was read",
        ))
    }

    /// The replies that `parse` accepts at the head of a dump, for as long as `goes_on`. The kernel
    /// writes a dump as it is read, so the rest costs nothing; only closing the socket abandons it.
    pub(crate) fn skim<T>(
        mut self,
        request: &Request,
        goes_on: impl Fn(Reply) -> bool,
        mut parse: impl FnMut(Reply) -> Option<T>,
    ) -> Result<Vec<T>, Refusal> {
        self.buffer.clear();
        request.write(self.sequence, &mut self.buffer);
        self.socket.send(&self.buffer, 0)?;
        let mut found = Vec::new();
        loop {
            self.buffer.clear();
            self.socket.recv(&mut self.buffer, 0)?;
            for reply in replies(&self.buffer) {
                if reply.is_verdict() {
                    let refusal = reply.refusal().filter(|refusal| !refusal.is_absence());
                    return refusal.map_or(Ok(found), Err);
                } else if !goes_on(reply) {
                    return Ok(found);
                }
                found.extend(parse(reply));
            }
        }
    }

    fn exchange(
        &mut self,
        requests: &[Request],
        mut on_reply: impl FnMut(usize, Reply),
    ) -> io::Result<()> {
        if requests.is_empty() {
            return Ok(());
        }
        let first = self.sequence;
        self.buffer.clear();
        for request in requests {
            request.write(self.sequence, &mut self.buffer);
            self.sequence = self.sequence.wrapping_add(1);
        }
        self.socket.send(&self.buffer, 0)?;
        self.drain(|reply| {
            let index = reply.sequence.wrapping_sub(first) as usize;
            if index < requests.len() {
                on_reply(index, reply);
            }
        })
    }

    /// Empties the socket even after a loss, since the kernel queues nothing more until then.
    fn drain(&mut self, mut on_reply: impl FnMut(Reply)) -> io::Result<()> {
        let mut lost = false;
        loop {
            self.buffer.clear();
            match self.socket.recv(&mut self.buffer, libc::MSG_TRUNC) {
                Ok(len) if len > self.buffer.len() => lost = true,
                Ok(_) => replies(&self.buffer).for_each(&mut on_reply),
                Err(error) => match error.raw_os_error() {
                    Some(libc::EAGAIN) if lost => {
                        return Err(io::Error::from_raw_os_error(libc::ENOBUFS));
                    }
                    Some(libc::EAGAIN) => return Ok(()),
                    Some(libc::ENOBUFS) => lost = true,
                    Some(libc::EINTR) => {}
                    _ => return Err(error),
                },
            }
        }
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// The events of some multicast groups.
#[derive(Debug)]
pub(crate) struct Subscription(Socket);

impl Subscription {
    /// To groups of the routing family.
    pub(crate) fn open(groups: &[u32]) -> Result<Self, Error> {
        Self::on(Socket::routing()?, groups)
    }

    pub(crate) fn on(inner: Socket, groups: &[u32]) -> Result<Self, Error> {
        let socket = &inner.socket;
        socket
            .set_rx_buf_sz(EVENT_QUEUE_LEN)
            .and_then(|()| {
                groups
                    .iter()
                    .try_for_each(|&group| socket.add_membership(group))
            })
            .trying_to("subscribe to netlink events")?;
        Ok(Self(inner))
    }

    pub(crate) fn set_filter(&self, program: &[SockFilter]) -> Result<(), Error> {
        SockRef::from(self)
            .attach_filter(program)
            .trying_to("filter netlink events")
    }

    /// Passes on every waiting event. Returns whether the kernel had to drop some.
    pub(crate) fn read(&mut self, on_event: impl FnMut(Reply)) -> Result<bool, Error> {
        match self.0.drain(on_event) {
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => Ok(true),
            other => other.map(|()| false).trying_to("read netlink events"),
        }
    }
}

impl AsFd for Subscription {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
