//! Checking a command's output files before its work: none may fail late, or replace an input or
//! another output.

use std::fs::File;
use std::path::{Path, PathBuf};

use multistatic::{Error, Result, Scenario};
use multistatic_io::{files_read, files_written};

/// The files that a command reads or has claimed for writing, each with what it is to the user.
#[derive(Default)]
pub struct Outputs(Vec<(Identity, String)>);

/// The same for all names of a file: through links, `..`, or in another letter case.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Self {
        #[cfg(unix)]
        if let Ok(metadata) = path.metadata() {
            use std::os::unix::fs::MetadataExt;
            return Self::Inode(metadata.dev(), metadata.ino());
        }
        let in_folder = |_| {
            folder_of(path).canonicalize().map(|own| own.join(path.file_name().unwrap_or_default()))
        };
        let path = path.canonicalize().or_else(in_folder).unwrap_or_else(|_| path.to_owned());
        let ignores_case = cfg!(any(windows, target_os = "macos"));
        Self::Path(if ignores_case { path.to_string_lossy().to_lowercase().into() } else { path })
    }
}

impl Outputs {
    /// Outputs that spare the scenario's file, and all that it names.
    pub fn sparing_scenario(scenario: &Scenario) -> Self {
        Self::default().sparing("the scenario or a file that it names", scenario.files())
    }

    /// Also spares these inputs, and the files that are read along with them.
    pub fn sparing(
        mut self,
        role: &str,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Self {
        let files = inputs.into_iter().flat_map(|path| files_read(path.as_ref()));
        // The shell may have made a file the standard input.
        let files =
            files.map(|path| if path == Path::new("-") { "/dev/stdin".into() } else { path });
        let existing = files.filter(|path| path.exists());
        self.0.extend(existing.map(|path| (Identity::of(&path), role.to_owned())));
        self
    }

    /// Takes `path`, which `flag` names, for an output with one of these extensions.
    pub fn claim(&mut self, flag: &str, path: &Path, formats: &[&str]) -> Result<()> {
        let extension = path.extension().unwrap_or_default();
        if !formats.iter().any(|format| extension.eq_ignore_ascii_case(format)) {
            return Err(refusal(path, format!("the name must end in .{}", formats.join(" or ."))));
        }
        for path in files_written(path) {
            let identity = Identity::of(&path);
            if let Some((_, role)) = self.0.iter().find(|(taken, _)| *taken == identity) {
                let problem =
                    format!("this is {role}, which would be lost; give `{flag}` another file");
                return Err(refusal(&path, problem));
            }
            if path.metadata().is_ok_and(|own| !own.is_file() || own.permissions().readonly()) {
                let problem = format!("this is read-only, or not a file; give `{flag}` another");
                return Err(refusal(&path, problem));
            }
            scratch_beside(&path)?;
            self.0.push((identity, format!("also the file of `{flag}`")));
        }
        Ok(())
    }

    /// Claims `path` for detections or tracks, and gives the scratch file in which they wait.
    pub fn table(&mut self, flag: &str, path: &Path) -> Result<File> {
        self.claim(flag, path, &["csv", "mat", "geojson"])?;
        scratch_beside(path)
    }
}

/// A file without a name, so that not even a kill leaves it behind.
fn scratch_beside(path: &Path) -> Result<File> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    tempfile::tempfile_in(folder_of(&path)).map_err(|error| match folder_of(&path).is_dir() {
        true => {
            refusal(&path, format!("cannot write in its folder ({}); choose another", error.kind()))
        }
        false => refusal(&path, "its folder does not exist; create it first".into()),
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn refusal(path: &Path, problem: String) -> Error {
    Error::file(problem).at(path.display())
}
