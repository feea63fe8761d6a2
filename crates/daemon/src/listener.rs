//! Serving clients on threads of their own, so that a stuck one holds up nobody.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tracing::{debug, warn};

use crate::{Error, files, mailbox};

/// How long a client may take to send a request, or to accept the next piece of the answer.
pub(crate) const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);
pub(crate) const MAX_REQUEST_BYTES: u64 = 8192;
const MAX_CLIENTS: usize = 32;
/// Out of file descriptors, `accept` would fail in a tight loop.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// Accepts clients for as long as the process lives. Past the limit, they get `busy`.
pub(crate) fn serve<Stream: io::Write + Send + 'static>(
    name: &'static str,
    accept: impl Fn() -> io::Result<Stream> + Send + 'static,
    answer: impl Fn(Stream) -> io::Result<()> + Send + Sync + 'static,
    busy: &'static str,
) -> Result<(), Error> {
    let answer = Arc::new(answer);
    let mut was_failing = false;
    let accepting = move || loop {
        let accepted = accept();
        let is_news = std::mem::replace(&mut was_failing, accepted.is_err()) != was_failing;
        match accepted {
            // Each client's thread holds one reference.
            Ok(mut stream) if Arc::strong_count(&answer) > MAX_CLIENTS => {
                drop(stream.write_all(busy.as_bytes()));
            }
            Ok(stream) => {
                let answer = answer.clone();
                let serving =
                    move || answer(stream).unwrap_or_else(|e| debug!("{name} client: {e}"));
                drop(mailbox::spawn(name, serving));
            }
            Err(error) => {
                if let Some(problem) = files::shortage(&error).filter(|_| is_news) {
                    warn!("{name} clients have to wait: {problem}");
                }
                std::thread::sleep(PAUSE_AFTER_ERROR);
            }
        }
    };
    mailbox::spawn(name, accepting).map(drop)
}
