//! How long a computation may run, and what it says when it may not go on.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// A limit or the solver left a question open. It is never a yes or a no.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Undecided(pub String);

type Watcher = Arc<dyn Fn(&str) + Send + Sync>;

/// The time that is left, and who to tell what is being worked on. The default has no limit.
#[derive(Clone, Default)]
pub(crate) struct Budget {
    end: Option<Instant>,
    watcher: Option<Watcher>,
}

impl Budget {
    /// This budget, cut to at most `time` from now.
    pub fn at_most(&self, time: Duration) -> Self {
        let end = Instant::now().checked_add(time).into_iter().chain(self.end).min();
        Self { end, watcher: self.watcher.clone() }
    }

    pub fn watched_by(self, watcher: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { watcher: Some(Arc::new(watcher)), ..self }
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.end.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// Fails once time is up. `doing` completes "time ran out while ...".
    pub fn check(&self, doing: impl FnOnce() -> String) -> Result<(), Undecided> {
        match self.remaining() {
            Some(Duration::ZERO) => Err(Undecided(format!("time ran out while {}", doing()))),
            _ => Ok(()),
        }
    }

    /// Like [`Self::check`], and shows `doing` as progress.
    pub fn step(&self, doing: impl Fn() -> String) -> Result<(), Undecided> {
        if let Some(watcher) = &self.watcher {
            watcher(&doing());
        }
        self.check(doing)
    }
}
