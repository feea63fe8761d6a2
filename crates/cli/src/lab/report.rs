//! Progress and measurements, as the lab's commands print them.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use sidestep_lab::{Loss, Stream};

/// A bar on a terminal, and a line for each step anywhere else.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(steps: usize) -> Self {
        let style = ProgressStyle::with_template("{spinner} {bar:28} {pos}/{len} {wide_msg}");
        let bar = ProgressBar::new(steps as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(bar)
    }

    pub fn say(&self, message: &str) {
        let message = message.replace(char::is_control, "\u{fffd}");
        if self.0.is_hidden() {
            eprintln!("{message}");
        }
        self.0.set_message(message);
    }

    pub fn cutting(&self, ends: &[&str]) {
        self.step(&format!("cutting {}", ends.join(" - ")));
    }

    pub fn step(&self, message: &str) {
        self.0.inc(1);
        self.say(message);
    }
}

/// What became of a stream.
#[derive(Clone, Copy, Serialize)]
pub struct Measurement {
    pub sent: usize,
    pub lost: usize,
    pub outage_ms: f64,
    pub longest_pause_ms: f64,
    pub resolution_ms: f64,
    pub recovered: bool,
}

impl From<Loss> for Measurement {
    fn from(loss: Loss) -> Self {
        Self {
            sent: loss.sent,
            lost: loss.lost,
            outage_ms: milliseconds(loss.outage),
            longest_pause_ms: milliseconds(loss.longest_pause),
            resolution_ms: milliseconds(loss.resolution),
            recovered: loss.recovered,
        }
    }
}

impl Measurement {
    /// The outage in words. One that had not ended is only a lower bound.
    pub fn outage(&self) -> String {
        let bound = if self.recovered { "" } else { "over " };
        format!("{bound}{:.1} ms", self.outage_ms)
    }
}

pub fn resolution_ms() -> f64 {
    milliseconds(Stream::INTERVAL)
}

/// A line for the end of a report if any stream had to slow down, and else nothing.
pub fn back_off_note<'a>(streams: impl IntoIterator<Item = &'a Measurement>) -> String {
    match (streams.into_iter().map(|stream| stream.resolution_ms)).reduce(f64::max) {
        Some(slowest) if slowest > resolution_ms() => format!(
            "This processor is slow, so the probe backed off to leave the routers their share: \
             to a packet every {slowest:.1} ms at the slowest. Outages are that much coarser.\n"
        ),
        _ => String::new(),
    }
}

/// The median, which is 0 of nothing.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => 0.0,
        count => values[(count - 1) / 2].midpoint(values[count / 2]),
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}
