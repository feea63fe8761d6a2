//! A count of seconds that never goes down, for cryptographic sequence numbers.
//!
//! It is the wall clock, unless that has been set back since an earlier run, or that run's packets
//! have outrun it. A file keeps the count's distance from the boot clock, which nobody can set.

use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

use nix::time::{ClockId, clock_gettime};
use tracing::warn;

/// How many sequence numbers one write of the file provides for.
const RESERVE: i64 = 64;

pub(crate) struct Clock {
    file: PathBuf,
    /// The count less the boot clock, as the file has it.
    offset: i64,
    has_warned: bool,
}

impl Clock {
    /// Continues the count of an earlier run, and returns where it stands.
    pub(crate) fn open(file: PathBuf) -> (Self, u32) {
        let wall = SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |since| since.as_secs().cast_signed());
        Self::open_at(file, wall, since_boot())
    }

    fn open_at(file: PathBuf, wall: i64, since_boot: i64) -> (Self, u32) {
        let text = fs::read_to_string(&file).ok();
        let offset = text.and_then(|text| text.trim().parse::<i64>().ok());
        // A count that has used up its 32 bits can only start again.
        let kept = offset.and_then(|offset| u32::try_from(offset.checked_add(since_boot)?).ok());
        let seconds = kept.unwrap_or(0).max(wall.try_into().unwrap_or(u32::MAX));
        let mut clock = Self {
            file,
            offset: i64::from(seconds) - since_boot,
            has_warned: false,
        };
        clock.write();
        (clock, seconds)
    }

    /// Makes sure that the next run starts at this number or above, however this one ends.
    pub(crate) fn cover(&mut self, sequence: u32) {
        self.cover_at(sequence, since_boot());
    }

    fn cover_at(&mut self, sequence: u32, since_boot: i64) {
        let needed = i64::from(sequence) - since_boot;
        if needed > self.offset {
            self.offset = needed + RESERVE;
            self.write();
        }
    }

    /// By renaming, so that a crash leaves the old number or the new, and never an empty file.
    fn write(&mut self) {
        let draft = self.file.with_extension("clock-new");
        let written = fs::write(&draft, format!("{}\n", self.offset))
            .and_then(|()| fs::rename(&draft, &self.file));
        if let Err(error) = written
            && !std::mem::replace(&mut self.has_warned, true)
        {
            warn!(
                "cannot write {}: {error}; after a restart, neighbours with keys may ignore this \
                 router for a dead interval",
                self.file.display()
            );
        }
    }
}

fn since_boot() -> i64 {
    clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(0, |time| time.tv_sec())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn count_follows_the_wall_clock_forwards_only() {
        let folder = tempfile::tempdir().unwrap();
        let count = |wall, boot| Clock::open_at(folder.path().join("clock"), wall, boot).1;
        assert_eq!(count(5000, 100), 5000);
        assert_eq!(count(1000, 160), 5060);
        assert_eq!(count(9000, 170), 9000);
    }

    #[test]
    fn next_run_starts_above_every_number_that_was_covered() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Clock::open_at(folder.path().join("clock"), 5000, 100);
        for sent in [5001, 5070, 90_000] {
            open().0.cover_at(sent, 100);
            assert!((sent..=sent + 64).contains(&open().1));
        }
        open().0.cover_at(u32::MAX, 100);
        assert_eq!(open().1, 5000);
    }
}
