//! Where long computations run, and who hears how far they are.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

/// How far one stage of a computation has come. A stage may run several times.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a few words.
    pub stage: &'static str,
    /// The steps finished.
    pub done: usize,
    /// The steps in this stage.
    pub total: usize,
}

/// The threads that do the work. Results never depend on them.
///
/// The default is the calling thread alone, which leaves rayon's pool unstarted.
#[derive(Clone, Copy, Default)]
pub struct Workers<'a> {
    parallel: bool,
    observer: Option<&'a (dyn Fn(Progress) + Sync)>,
}

impl<'a> Workers<'a> {
    /// All threads of the current rayon pool.
    pub fn parallel() -> Self {
        Self {
            parallel: true,
            observer: None,
        }
    }

    /// Calls `observer` after every step, from the thread that did it.
    pub fn reporting(self, observer: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self {
            observer: Some(observer),
            ..self
        }
    }

    /// Tells the observer, if there is one, how far a stage has come.
    pub fn report(&self, stage: &'static str, done: usize, total: usize) {
        if let Some(observer) = self.observer {
            observer(Progress { stage, done, total });
        }
    }

    /// The results of `work`, in the order of `items`.
    pub(crate) fn map<I: Sync, T: Send>(
        &self,
        stage: &'static str,
        items: &[I],
        work: impl Fn(&I) -> T + Sync,
    ) -> Vec<T> {
        let finished = AtomicUsize::new(0);
        let step = |item| {
            let result = work(item);
            let done = finished.fetch_add(1, Ordering::Relaxed) + 1;
            self.report(stage, done, items.len());
            result
        };
        if self.parallel {
            items.par_iter().map(step).collect()
        } else {
            items.iter().map(step).collect()
        }
    }
}
