//! What can stop the daemon, or a request to it.

/// A failure, with its cause and where possible its remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl ToString) -> Self {
        Self(message.to_string())
    }
}

pub(crate) trait Context<T> {
    /// Says what was being tried, as in "cannot {attempt}".
    fn trying_to(self, attempt: impl std::fmt::Display) -> Result<T, Error>;
}

impl<T, Cause: std::fmt::Display> Context<T> for Result<T, Cause> {
    fn trying_to(self, attempt: impl std::fmt::Display) -> Result<T, Error> {
        self.map_err(|cause| Error(format!("cannot {attempt}: {cause}")))
    }
}
