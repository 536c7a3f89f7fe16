//! Figures in a folder, as PNG and SVG, and never over a picture of the user's.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// Writes each figure into `folder` as `NAME.png` and `NAME.svg`. If a file of such a name is not
/// one of this library's figures, it fails and writes nothing.
#[cfg(feature = "plot")]
pub fn write_figures(
    folder: impl AsRef<Path>,
    figures: &[(&str, crate::figures::Figure)],
) -> Result<()> {
    let (folder, files) = (folder.as_ref(), figure_files(figures)?);
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::file(format_args!("cannot use this folder: {error}")).at(folder.display())
    })?;
    for (name, _) in &files {
        check_replaceable(&folder.join(name), is_own_figure)?;
    }
    files
        .iter()
        .try_for_each(|(name, bytes)| Ok(multistatic_io::write_atomic(folder.join(name), bytes)?))
}

/// The name and the bytes of each figure's two files.
#[cfg(feature = "plot")]
pub(crate) fn figure_files(
    figures: &[(&str, crate::figures::Figure)],
) -> Result<Vec<(String, Vec<u8>)>> {
    use rayon::prelude::*;
    let draw = |(name, figure): &(&str, crate::figures::Figure)| {
        let (png, svg) = (figure.to_png()?, figure.to_svg()?.into_bytes());
        Ok([(format!("{name}.png"), png), (format!("{name}.svg"), svg)])
    };
    let pairs: Vec<_> = figures.par_iter().map(draw).collect::<Result<_>>()?;
    Ok(pairs.into_iter().flatten().collect())
}

/// Whether a file starts as every release's figures do. A program that saves one again writes
/// its own start.
pub(crate) fn is_own_figure(head: &[u8]) -> bool {
    const PNG_AFTER_SIZE: &[u8] = b"pHYs\0\0\x1d\x87\0\0\x1d\x87\x01\x8f\xe5\xf1\x65";
    const SVG_STYLE: &str = "Verdana, sans-serif\" fill=\"none\" stroke-linejoin=\"round\">";
    let is_png = head.get(37..54) == Some(PNG_AFTER_SIZE) && head.get(58..62) == Some(b"IDAT");
    let root = head.split(|&byte| byte == b'\n').nth(1).unwrap_or_default();
    is_png || root.starts_with(b"<svg ") && root.ends_with(SVG_STYLE.as_bytes())
}

/// Requires that nothing is at `path`, or a file whose first bytes `is_own` accepts.
pub(crate) fn check_replaceable(path: &Path, is_own: impl FnOnce(&[u8]) -> bool) -> Result<()> {
    let head = || {
        let mut head = Vec::new();
        File::open(path).and_then(|file| file.take(1024).read_to_end(&mut head)).map(|_| head)
    };
    if !path.exists() || path.is_file() && head().is_ok_and(|head| is_own(&head)) {
        return Ok(());
    }
    let message = "this file is not as multistatic left it, and would be lost; move it, or choose \
                   another folder";
    Err(Error::file(message).at(path.display()))
}
