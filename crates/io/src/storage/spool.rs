//! Holds unpacked or parsed data, in a temporary file once it is too large to keep in memory.

use std::fs::File;
use std::io::Write;

use super::Bytes;
use crate::error::{Error, Result};

const MOST_IN_MEMORY: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Spool {
    pending: Vec<u8>,
    file: Option<File>,
    len: u64,
}

impl Spool {
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if self.pending.len() + bytes.len() > MOST_IN_MEMORY {
            return self.spill(bytes);
        }
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Bytes> {
        if self.file.is_some() {
            self.spill(&[])?;
        }
        Ok(match self.file {
            Some(file) => Bytes::from_file(file, self.len),
            None => self.pending.into(),
        })
    }

    /// Moves what is pending to the file, followed by `more`.
    fn spill(&mut self, more: &[u8]) -> Result<()> {
        let no_room = |error| {
            Error::new(format!(
                "cannot write to the temporary folder {} ({error}); set TMPDIR to one with room",
                std::env::temp_dir().display()
            ))
        };
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile().map_err(no_room)?),
        };
        file.write_all(&self.pending).map_err(no_room)?;
        self.pending.clear();
        file.write_all(more).map_err(no_room)
    }
}
