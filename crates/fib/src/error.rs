//! What went wrong, in the terms of what was being attempted.

use std::fmt;

use crate::netlink::Refusal;

/// A change or a question that the kernel refused.
#[derive(Debug, Clone, thiserror::Error)]
#[error("cannot {action}: {refusal}{}", Others(*.others))]
pub struct Error {
    action: String,
    refusal: Refusal,
    others: usize,
}

impl Error {
    /// The `errno` that the kernel gave.
    pub fn os_error(&self) -> i32 {
        self.refusal.errno
    }
}

struct Others(usize);

impl fmt::Display for Others {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            0 => Ok(()),
            count => write!(f, " (and {count} more refused)"),
        }
    }
}

impl Refusal {
    /// `action` completes the sentence "cannot ...".
    pub(crate) fn of(self, action: impl fmt::Display) -> Error {
        Error {
            action: action.to_string(),
            refusal: self,
            others: 0,
        }
    }
}

pub(crate) trait Context<T> {
    /// `action` completes the sentence "cannot ...".
    fn trying_to(self, action: impl fmt::Display) -> Result<T, Error>;
}

impl<T, E: Into<Refusal>> Context<T> for Result<T, E> {
    fn trying_to(self, action: impl fmt::Display) -> Result<T, Error> {
        self.map_err(|refusal| refusal.into().of(action))
    }
}

/// The first error of a round of work, and a count of the rest.
#[derive(Debug, Default)]
pub(crate) struct Failures(Option<Error>);

impl Failures {
    pub(crate) fn add(&mut self, error: Error) {
        match &mut self.0 {
            Some(first) => first.others += 1 + error.others,
            None => self.0 = Some(error),
        }
    }

    pub(crate) fn note(&mut self, result: Result<(), Error>) {
        if let Err(error) = result {
            self.add(error);
        }
    }

    pub(crate) fn take(&mut self) -> Result<(), Error> {
        self.0.take().map_or(Ok(()), Err)
    }
}
