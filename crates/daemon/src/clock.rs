//! A count of seconds that never goes down, for cryptographic sequence numbers.
//!
//! It is the wall clock, unless that has been set back since an earlier run. A file keeps the
//! count's distance from the boot clock, which nobody can set; so it is written once per run.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use nix::time::{ClockId, clock_gettime};
use tracing::warn;

pub(crate) fn seconds(file: &Path) -> u32 {
    let wall = SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |since| since.as_secs().cast_signed());
    let since_boot = clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(0, |time| time.tv_sec());
    continue_count(file, wall, since_boot)
}

fn continue_count(file: &Path, wall: i64, since_boot: i64) -> u32 {
    let offset = fs::read_to_string(file)
        .ok()
        .and_then(|text| text.trim().parse::<i64>().ok());
    let seconds = offset.map_or(wall, |offset| wall.max(offset.saturating_add(since_boot)));
    if let Err(error) = fs::write(file, format!("{}\n", seconds - since_boot)) {
        warn!(
            "cannot write {}: {error}; do not set the clock back across a restart",
            file.display()
        );
    }
    seconds.try_into().unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn count_follows_the_wall_clock_forwards_only() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("clock");
        assert_eq!(continue_count(&file, 5000, 100), 5000);
        assert_eq!(continue_count(&file, 1000, 160), 5060);
        assert_eq!(continue_count(&file, 9000, 170), 9000);
    }
}
