//! Scratch that outlives one piece of work.

use std::sync::{Mutex, PoisonError};

use multistatic_engine::{Radar, Search};

/// Searches that are not in use. There are never more than were once needed at the same time.
#[derive(Debug)]
pub(crate) struct Pool {
    radar: Radar,
    idle: Mutex<Vec<Search>>,
}

impl Pool {
    pub fn new(radar: &Radar) -> Self {
        Self { radar: radar.clone(), idle: Mutex::default() }
    }

    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    pub fn with<T>(&self, work: impl FnOnce(&mut Search) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut search = reused.unwrap_or_else(|| Search::new(&self.radar));
        let outcome = work(&mut search);
        idle().push(search);
        outcome
    }
}
