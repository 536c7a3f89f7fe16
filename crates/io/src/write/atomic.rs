//! A file that takes its name only once it is complete.

use std::io::{BufWriter, IntoInnerError, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Result, about, refuse};

/// Writes a file so that a reader, or a crash, finds either the old contents or all the new ones.
///
/// A file that is replaced keeps its permissions, and a symbolic link is followed.
pub fn write_atomic(path: impl AsRef<Path>, contents: &[u8]) -> Result<()> {
    let path = path.as_ref();
    about(path, || {
        let mut draft = Draft::create(path)?;
        draft.out.write_all(contents)?;
        draft.commit()
    })
}

/// A temporary file beside its destination, removed if it is dropped.
pub(super) struct Draft {
    pub out: BufWriter<NamedTempFile>,
    destination: PathBuf,
}

impl Draft {
    pub fn create(path: &Path) -> Result<Self> {
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            refuse!("this is a folder, a pipe or a device; name a file to write");
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            refuse!("the file is read-only; remove it or write to another");
        }
        let destination = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = destination.parent().unwrap_or(&destination);
        if !folder.is_dir() {
            refuse!("the folder {} does not exist; create it first", folder.display());
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(".multistatic-").suffix(".tmp");
        // A temporary file is private by default; this leaves the choice to the umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder.tempfile_in(folder)?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self { out: BufWriter::with_capacity(1 << 16, file), destination })
    }

    /// Puts what is written so far on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.out.flush()?;
        Ok(self.out.get_ref().as_file().sync_all()?)
    }

    pub fn commit(mut self) -> Result<()> {
        self.sync()?;
        let file = self.out.into_inner().map_err(IntoInnerError::into_error)?;
        file.persist(&self.destination).map_err(|failure| failure.error)?;
        Ok(())
    }
}
