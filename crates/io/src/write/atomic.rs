//! A file that takes its name only once it is complete.

use std::io::{self, BufWriter, IntoInnerError, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::error::{Result, about, refuse};

/// The temporary files of this process. They are created and renamed under its lock.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// What goes into a file: bytes, or a function that streams them.
pub trait FileContents {
    /// Writes all of it.
    fn write_to(self, out: &mut dyn Write) -> io::Result<()>;
}

impl<T: AsRef<[u8]> + ?Sized> FileContents for &T {
    fn write_to(self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.as_ref())
    }
}

impl<F: FnMut(&mut dyn Write) -> io::Result<()>> FileContents for &mut F {
    fn write_to(self, out: &mut dyn Write) -> io::Result<()> {
        self(out)
    }
}

/// Writes a file so that a reader, or a crash, finds either the old contents or all the new ones.
///
/// `contents` are bytes, or a function `&mut |out: &mut dyn Write| ...` that streams them.
/// A file that is replaced keeps its permissions, and a symbolic link is followed.
pub fn write_atomic(path: impl AsRef<Path>, contents: impl FileContents) -> Result<()> {
    let path = path.as_ref();
    about(path, || {
        let mut draft = Draft::create(path)?;
        contents.write_to(&mut draft.out)?;
        draft.commit()
    })
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every temporary file, and holds up for good any thread that goes on writing.
pub(super) fn abandon_all() {
    let paths = unfinished();
    paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
    std::mem::forget(paths);
}

/// A temporary file's place in [`UNFINISHED`].
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

/// A temporary file beside its destination, removed if it is dropped.
pub(super) struct Draft {
    pub out: BufWriter<NamedTempFile>,
    destination: PathBuf,
    listing: Listing,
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
        let (file, listing) = {
            let mut paths = unfinished();
            let file = builder.tempfile_in(folder)?;
            let path = file.path().to_owned();
            paths.push(path.clone());
            (file, Listing(path))
        };
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self { out: BufWriter::with_capacity(1 << 16, file), destination, listing })
    }

    pub fn commit(self) -> Result<()> {
        Self::commit_together([self])
    }

    /// Neither a full disk nor an interruption leaves only some of the files replaced.
    pub fn commit_together<const N: usize>(drafts: [Self; N]) -> Result<()> {
        let (mut listings, mut files) = (Vec::new(), Vec::new());
        for Self { out, destination, listing } in drafts {
            listings.push(listing);
            let file = out.into_inner().map_err(IntoInnerError::into_error)?;
            file.as_file().sync_all()?;
            files.push((file, destination));
        }
        let _lock = unfinished();
        for (file, destination) in files {
            file.persist(destination).map_err(|failure| failure.error)?;
        }
        Ok(())
    }
}
