//! Refusing work that the process has no memory for, before it starts.

use crate::{Error, ErrorKind, Result};

/// Smaller requests are not worth a system call.
const NEGLIGIBLE: f64 = (16 << 20) as f64;

/// Requires that `bytes` more can be allocated. `work` begins the error's sentence, and `cure`
/// ends it.
///
/// An allocation that fails aborts the process, so large work asks for its peak first. Nothing is
/// touched or kept.
pub fn require(bytes: f64, work: impl std::fmt::Display, cure: &str) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    if bytes < NEGLIGIBLE || probe.try_reserve_exact(bytes as usize).is_ok() {
        // Unobserved, the allocation would be optimised away.
        std::hint::black_box(&mut probe);
        return Ok(());
    }
    let message = format!(
        "{work} needs about {:.1} GiB of memory, more than this process can get; {cure}, or allow \
         it more memory",
        bytes / f64::from(1 << 30)
    );
    Err(Error::new(ErrorKind::Limit, message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_no_machine_has_is_refused_with_its_size() {
        assert_eq!(require(32e6, "this", "do less"), Ok(()));
        let error = require(2f64.powi(60), "this", "do less").unwrap_err();
        assert!(error.to_string().starts_with("this needs about 1073741824.0 GiB"), "{error}");
    }
}
