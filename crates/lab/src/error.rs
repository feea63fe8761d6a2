//! What can go wrong, in words for the user.

use std::fmt::Display;

/// The result of anything that the lab does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, with its cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// An error with this message.
    pub fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }
}

pub(crate) trait Context<T> {
    /// Says what was being attempted, as in "cannot {attempt}".
    fn trying_to(self, attempt: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn trying_to(self, attempt: impl Display) -> Result<T> {
        self.map_err(|cause| Error(format!("cannot {attempt}: {cause}")))
    }
}

/// Returns early with a formatted [`Error`].
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::Error::new(format!($($message)*)))
    };
}
pub(crate) use fail;
