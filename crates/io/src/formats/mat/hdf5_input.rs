//! A file's bytes as `hdf5_pure` reads them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hdf5_pure::{FormatError, Source};

use super::hdf5_layout::translate;
use crate::limits::{self, MIB};
use crate::storage::Bytes;

/// What even the shortest read counts for.
const LEAST_READ: u64 = 64;

/// Trees whose branches rejoin make a small file look endless, so metadata is rationed.
#[derive(Clone)]
pub(super) struct Input {
    pub bytes: Bytes,
    metadata_read: Arc<AtomicU64>,
}

impl Input {
    pub fn new(bytes: Bytes) -> Self {
        Self { bytes, metadata_read: Arc::default() }
    }

    /// Starts a task that may read all the metadata again.
    pub fn renew(&self) {
        self.metadata_read.store(0, Ordering::Relaxed);
    }

    fn ration(&self) -> u64 {
        self.len().saturating_mul(16).clamp(16 * MIB, 512 * MIB)
    }
}

impl Source for Input {
    fn len(&self) -> u64 {
        self.bytes.len()
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<(), FormatError> {
        self.bytes.read_at(offset, out).map_err(|_| FormatError::UnexpectedEof {
            expected: limits::length(offset).saturating_add(out.len()),
            available: limits::length(self.len()),
        })
    }

    fn read_metadata_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, FormatError> {
        let cost = (len as u64).min(self.len()).max(LEAST_READ);
        if self.metadata_read.fetch_add(cost, Ordering::Relaxed) + cost > self.ration() {
            let limit = self.ration() / MIB;
            return Err(FormatError::Source(format!("over the limit of {limit} MiB of metadata")));
        }
        let mut block = self.read_exact_at(offset, len)?;
        translate(&mut block);
        Ok(block)
    }
}
