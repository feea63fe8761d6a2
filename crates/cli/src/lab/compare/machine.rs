//! The machine that all the routers share.

use std::fs::read_to_string;
use std::thread::available_parallelism;

use serde::Serialize;

const UNKNOWN: &str = "unknown";

#[derive(Serialize)]
pub struct Machine {
    pub processor: String,
    pub cores: Option<usize>,
    pub kernel: String,
    /// Of Sidestep: release or debug.
    pub build: &'static str,
}

impl Machine {
    pub fn this() -> Self {
        let processors = read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model =
            (processors.lines()).find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        let kernel = read_to_string("/proc/sys/kernel/osrelease");
        Self {
            processor: model.map_or(UNKNOWN, |(_, name)| name.trim()).into(),
            cores: available_parallelism().ok().map(Into::into),
            kernel: kernel.as_deref().map_or(UNKNOWN, str::trim).into(),
            build: if cfg!(debug_assertions) {
                "debug"
            } else {
                "release"
            },
        }
    }
}

/// Over the last minute.
pub fn load_average() -> Option<f64> {
    let text = read_to_string("/proc/loadavg").ok()?;
    text.split_whitespace().next()?.parse().ok()
}
