//! The limit on open files. A router needs one for each interface, BFD session and watched port.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use sidestep_fib::Problem;

/// Raises the soft limit to the hard one, which an operator may change at any time, and returns it.
pub(crate) fn raise_limit() -> u64 {
    match getrlimit(Resource::RLIMIT_NOFILE) {
        Ok((soft, hard)) if soft == hard => soft,
        Ok((soft, hard)) => setrlimit(Resource::RLIMIT_NOFILE, hard, hard).map_or(soft, |()| hard),
        Err(_) => u64::MAX,
    }
}

/// Opens something for good, unless that leaves too few files for the control socket's clients and
/// for a reload. Those are needed most when something is wrong.
pub(crate) fn open_sparingly<T: AsFd>(open: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let limit = raise_limit();
    let spare = (limit / 8).clamp(8, 64);
    let opened = open()?;
    // The kernel hands out the lowest free number.
    match u64::from(opened.as_fd().as_raw_fd().unsigned_abs()) + spare < limit {
        true => Ok(opened),
        false => Err(io::Error::from_raw_os_error(libc::EMFILE)),
    }
}

/// The problem behind an error, if that is a lack of files.
pub(crate) fn shortage(error: &io::Error) -> Option<Problem> {
    match error.raw_os_error()? {
        libc::EMFILE => Some(Problem::warning(
            format!(
                "the limit of {} open files is reached, so some interfaces go without OSPF, BFD or \
                 a watch on their carrier",
                raise_limit()
            ),
            "raise LimitNOFILE in the unit, or `ulimit -Hn`; `prlimit` does it for the running daemon",
        )),
        libc::ENFILE => Some(Problem::warning(
            "the machine's limit on open files is reached",
            "raise fs.file-max",
        )),
        _ => None,
    }
}

/// A failure to open something, which will be tried again. `attempt` completes "cannot ...".
pub(crate) fn problem(attempt: impl std::fmt::Display, error: &io::Error) -> Problem {
    shortage(error)
        .unwrap_or_else(|| Problem::warning(format!("cannot {attempt}: {error}"), "trying again"))
}
