//! Scratch that outlives one piece of work.

use std::sync::{Arc, Mutex, PoisonError};

use multistatic_engine::{Radar, Search};
use multistatic_model::Relay;

/// Searches that are not in use. There are never more than were once needed at the same time.
/// Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    radar: Radar,
    idle: Arc<Mutex<Vec<Search>>>,
    pub relay: Arc<Relay>,
}

impl Pool {
    pub fn new(radar: &Radar, relay: Arc<Relay>) -> Self {
        Self { radar: radar.clone(), idle: Arc::default(), relay }
    }

    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    pub fn with<T>(&self, work: impl FnOnce(&mut Search) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut search = reused.unwrap_or_else(|| Search::new(&self.radar));
        search.set_relay(self.relay.clone());
        let outcome = work(&mut search);
        idle().push(search);
        outcome
    }
}
