//! How other threads reach one that sleeps in `poll`.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, mpsc};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::Error;
use crate::error::Context;

/// Work for the thread that owns a `State`.
type Errand<State> = Box<dyn FnOnce(&mut State) + Send>;

/// The receiving side. Its file descriptor is readable while errands wait.
pub(crate) struct Mailbox<State> {
    errands: mpsc::Receiver<Errand<State>>,
    remote: Remote<State>,
}

/// The sending side.
pub(crate) struct Remote<State> {
    errands: mpsc::Sender<Errand<State>>,
    bell: Arc<EventFd>,
}

impl<State> Mailbox<State> {
    pub(crate) fn new() -> Result<Self, Error> {
        let flags = EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC;
        let bell = Arc::new(EventFd::from_flags(flags).trying_to("make an eventfd")?);
        let (sender, errands) = mpsc::channel();
        let remote = Remote {
            errands: sender,
            bell,
        };
        Ok(Self { errands, remote })
    }

    pub(crate) fn remote(&self) -> Remote<State> {
        self.remote.clone()
    }

    pub(crate) fn take(&self) -> Vec<Errand<State>> {
        // It fails only if nobody has rung.
        let _ = self.remote.bell.read();
        self.errands.try_iter().collect()
    }
}

impl<State> AsFd for Mailbox<State> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.remote.bell.as_fd()
    }
}

impl<State> Clone for Remote<State> {
    fn clone(&self) -> Self {
        Self {
            errands: self.errands.clone(),
            bell: self.bell.clone(),
        }
    }
}

impl<State> Remote<State> {
    /// Has the owner run this, unless it has ended.
    pub(crate) fn tell(&self, errand: impl FnOnce(&mut State) + Send + 'static) {
        if self.errands.send(Box::new(errand)).is_ok() {
            // It fails only if the bell has been rung 2^64 times and never heard.
            let _ = self.bell.write(1);
        }
    }

    /// The same, and waits for the result.
    pub(crate) fn ask<Answer: Send + 'static>(
        &self,
        question: impl FnOnce(&mut State) -> Answer + Send + 'static,
    ) -> Result<Answer, Error> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.tell(move |state| drop(reply.send(question(state))));
        answer
            .recv()
            .map_err(|_| Error::new("the daemon is stopping"))
    }
}

pub(crate) fn spawn(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> Result<std::thread::JoinHandle<()>, Error> {
    let thread = std::thread::Builder::new().name(name.into());
    thread
        .spawn(work)
        .trying_to(format_args!("start the {name} thread"))
}
