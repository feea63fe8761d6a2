//! The intervals that interfaces and virtual links both have.

use std::time::Duration;

use super::table::Table;
use crate::Interface;
use crate::error::Result;

pub(super) struct Timers {
    pub(super) hello: Duration,
    pub(super) dead: Duration,
    pub(super) retransmit: Duration,
}

pub(super) fn timers(table: &Table<'_>) -> Result<Timers> {
    let default = Interface::new("");
    let hello = table.or("hello-interval", default.hello_interval, |v| {
        v.seconds(1..=65_535)
    })?;
    let dead = table.or("dead-interval", 4 * hello, |v| v.seconds(1..=4 * 65_535))?;
    if dead <= hello {
        let message =
            format!("dead-interval ({dead:?}) must be longer than hello-interval ({hello:?})");
        return Err(table.error(&["dead-interval"], message));
    }
    let retransmit = table.or("retransmit-interval", default.retransmit_interval, |v| {
        v.milliseconds(10..=3_600_000)
    })?;
    Ok(Timers {
        hello,
        dead,
        retransmit,
    })
}
