//! The same network, faults and traffic on one routing daemon after another.

mod contender;
mod kernels;
mod pulse;
mod race;
mod trials;
mod usage;

use std::os::fd::AsFd;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

pub use contender::Contender;
pub use pulse::Pulse;
pub use race::{ColdStart, Outage, Race, Reconvergence};
pub use trials::{Failure, Trial};

/// The indexes of the sockets that have something to read, once one has or the time is up.
fn readable<'a, S: AsFd + 'a>(
    sockets: impl Iterator<Item = &'a S>,
    patience: Duration,
) -> Vec<usize> {
    let mut sockets = Vec::from_iter(sockets.map(|s| PollFd::new(s.as_fd(), PollFlags::POLLIN)));
    // An interrupted wait finds nothing, and the caller comes again.
    let _ = poll(
        &mut sockets,
        PollTimeout::try_from(patience).unwrap_or(PollTimeout::MAX),
    );
    (0..sockets.len())
        .filter(|&index| sockets[index].any() == Some(true))
        .collect()
}
