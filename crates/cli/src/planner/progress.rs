//! Progress on standard error: a bar on a terminal, and a line now and then in a log.

use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sidestep_plan::Progress;

const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(3);

/// Shows nothing for a short run, and clears its bar when dropped.
pub struct Meter {
    bar: Option<ProgressBar>,
    shown: Mutex<Instant>,
}

impl Meter {
    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{msg:32} {wide_bar} {pos}/{len} {elapsed}")
            .expect("the template is well formed");
        let bar = ProgressBar::no_length()
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        Self {
            bar: io::stderr().is_terminal().then_some(bar),
            shown: Mutex::new(Instant::now()),
        }
    }

    pub fn show(&self, task: &str, progress: Progress) {
        let interval = match self.bar {
            Some(_) => BAR_INTERVAL,
            None => LINE_INTERVAL,
        };
        match self.shown.try_lock() {
            Ok(mut shown) if shown.elapsed() >= interval => *shown = Instant::now(),
            _ => return,
        }
        let message = format!("{task}: {}", progress.stage);
        match &self.bar {
            Some(bar) => {
                bar.set_length(progress.total as u64);
                bar.set_position(progress.done as u64);
                bar.set_message(message);
            }
            None => eprintln!("{message}, {} of {}", progress.done, progress.total),
        }
    }
}
