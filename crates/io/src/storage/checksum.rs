//! SigMF's checksum of a dataset, worked out as far as the dataset has been read.

use sha2::{Digest, Sha512};

use super::Bytes;
use crate::error::{Result, refuse};
use crate::limits::MIB;

/// Bytes hashed before they are needed, so that a short file is refused before any of it is used.
const HEAD_START: u64 = 2 * MIB;

#[derive(Clone)]
pub(crate) struct Checksum {
    file: Bytes,
    declared: String,
    hasher: Box<Sha512>,
    hashed: u64,
}

impl Checksum {
    /// `None` if `declared` is a placeholder, and not 128 hexadecimal digits.
    pub fn new(file: &Bytes, declared: &str) -> Option<Self> {
        let declared = declared.trim().to_ascii_lowercase();
        let is_hash =
            declared.len() == 128 && declared.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_hash.then(|| Self { file: file.clone(), declared, hasher: Box::default(), hashed: 0 })
    }

    /// Hashes at least this share of the file, and compares the hash if that reaches its end.
    pub fn advance(&mut self, share: f64) -> Result<()> {
        let len = self.file.len();
        let end = len.min(((share * len as f64) as u64).max(HEAD_START));
        while self.hashed < end {
            let block = self.file.skip(self.hashed)?.head(MIB)?;
            self.hasher.update(&block);
            self.hashed += block.len() as u64;
        }
        if self.hashed == len && self.hexadecimal() != self.declared {
            refuse!(
                "the data do not match `core:sha512`, so they are damaged or belong to other \
                 metadata; copy them again, or remove that key if they were changed on purpose"
            );
        }
        Ok(())
    }

    pub fn is_complete(&self) -> bool {
        self.hashed == self.file.len()
    }

    fn hexadecimal(&self) -> String {
        self.hasher.clone().finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
