//! Waiting on a condition.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::error::{Result, fail};

/// Only a broken network takes this long, even on a machine that is very busy.
const PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// Repeats `attempt` until it succeeds. After a minute, reports why it last failed.
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    let mut pause = Duration::from_millis(5);
    loop {
        let began = Instant::now();
        match attempt() {
            Ok(value) => return Ok(value),
            Err(why) if began - start > PATIENCE => {
                fail!("waited {} s for {what}: {why}", PATIENCE.as_secs())
            }
            // A costly check must leave the routers time to work.
            Err(_) => sleep(pause.max(began.elapsed())),
        }
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}
