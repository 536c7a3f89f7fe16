//! SigMF: recordings, the collections that group them and the archives that hold either.

mod clocks;
mod dataset;
mod metadata;

use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path, PathBuf};

use self::metadata::{Collection, Metadata};
use super::archive::{is_zip, tar_members, zip_members};
use super::extension;
use crate::ReadOptions;
use crate::catalog::{Catalog, Entry, Stored};
use crate::error::{Result, about, excerpt, refuse};
use crate::limits;
use crate::storage::{Bytes, Coding, Packed};

const META: &str = ".sigmf-meta";
const COLLECTION: &str = ".sigmf-collection";

/// Where the files that metadata names are looked for.
pub(crate) enum Folder {
    Disk(PathBuf),
    /// The members of an archive, by their paths in it.
    Archive(BTreeMap<String, Packed>),
}

/// What a path stands for.
enum Named {
    /// Its metadata's file, and the name that its two files share.
    Recording(PathBuf, String),
    Collection,
    Archive,
}

impl Named {
    /// `None` if the name does not say that it is SigMF.
    fn by(path: &Path, options: &ReadOptions) -> Option<Self> {
        let (stem, beside) =
            (path.file_stem()?.to_string_lossy(), path.with_extension("sigmf-meta"));
        match extension(path).as_str() {
            "sigmf-meta" => Some(Self::Recording(path.to_owned(), stem.into())),
            "sigmf-data" if options.datatype.is_none() || beside.exists() => {
                Some(Self::Recording(beside, stem.into()))
            }
            "sigmf-collection" => Some(Self::Collection),
            "sigmf" => Some(Self::Archive),
            "gz" | "xz" | "zip" if stem.ends_with(".sigmf") => Some(Self::Archive),
            _ if !path.exists() => {
                // SigMF tools also take the name that a recording's two files share.
                let base = path.file_name()?.to_string_lossy();
                let meta = path.with_file_name(format!("{base}{META}"));
                meta.exists().then(|| Self::Recording(meta, base.into()))
            }
            _ => None,
        }
    }
}

/// Opens `path` if its name says that it is SigMF.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Option<Result<Catalog>> {
    let folder = Folder::Disk(path.parent()?.to_owned());
    Some(match Named::by(path, options)? {
        Named::Recording(meta, base) => about(&meta, || Bytes::open(&meta))
            .and_then(|meta| folder.recording(&meta, &base, options.sigmf_datatype.as_deref()))
            .map(|stored| Catalog::single("SigMF", stored)),
        Named::Collection => Bytes::open(path).and_then(|bytes| folder.collection(&bytes, "")),
        Named::Archive => Bytes::open(path).and_then(|bytes| parse_archive(&bytes)),
    })
}

/// The files that reading `path` opens: itself and, for SigMF, those that belong to it. Only
/// metadata is read. A stream that is at fault does not hide the others.
pub fn files_read(path: &Path) -> Vec<PathBuf> {
    let folder = path.parent().unwrap_or(path);
    let of_recording = |meta: PathBuf, base: &str| {
        let metadata = Bytes::open(&meta).and_then(|bytes| Metadata::parse(&bytes));
        let named = metadata.ok().and_then(|metadata| metadata.global.dataset);
        let data = dataset_name(named.as_deref(), base).map(|name| folder.join(name));
        [meta].into_iter().chain(data)
    };
    let mut files = vec![path.to_owned()];
    match Named::by(path, &ReadOptions::default()) {
        Some(Named::Recording(meta, base)) => files.extend(of_recording(meta, &base)),
        Some(Named::Collection) => {
            let collection = Bytes::open(path).and_then(|bytes| Collection::parse(&bytes));
            let disk = Folder::Disk(folder.to_owned());
            for name in collection.map(Collection::stream_names).unwrap_or_default() {
                if let Ok(base) = stream_name(&name).and_then(|name| disk.find_stream("", name)) {
                    files.extend(of_recording(folder.join(format!("{base}{META}")), &base));
                }
            }
        }
        Some(Named::Archive) | None => {}
    }
    files
}

pub(crate) fn parse_archive(bytes: &Bytes) -> Result<Catalog> {
    let members = match bytes.head(4)?.as_slice() {
        head if is_zip(head) => zip_members(bytes)?,
        [0x1f, 0x8b, ..] => tar_members(&Packed::new(bytes.clone(), Coding::Gzip).unpack()?)?,
        b"\xfd7zX" => refuse!("xz compression is not read; unpack the file with `xz -d` first"),
        _ => tar_members(bytes)?,
    };
    let unpacked = members.iter().filter_map(|member| member.contents.len);
    limits::check_unpacked(bytes.len(), unpacked.fold(0, u64::saturating_add))?;

    let mut files = BTreeMap::new();
    for member in members {
        // macOS adds a hidden twin of each file, which holds no SigMF.
        if !split_folder(&member.name).1.starts_with("._") {
            files.insert(member.name, member.contents);
        }
    }
    let ending = |ending| -> Vec<_> {
        files.keys().filter_map(|name| name.strip_suffix(ending)).map(str::to_owned).collect()
    };
    let (collections, recordings) = (ending(COLLECTION), ending(META));
    let folder = Folder::Archive(files);
    if let [base] = collections.as_slice() {
        let bytes = folder.open(&format!("{base}{COLLECTION}"))?;
        return folder.collection(&bytes, split_folder(base).0);
    }
    if recordings.is_empty() {
        refuse!("the archive holds no {META} file");
    }
    let entry = |base: &String| match recordings.len() {
        1 => folder.stream(base, ""),
        _ => folder.stream(base, split_folder(base).1),
    };
    Ok(Catalog::new("SigMF archive", recordings.iter().map(entry).collect::<Result<_>>()?))
}

impl Folder {
    /// The recording with this metadata. `base` is its path from here, without an extension. A
    /// `datatype` replaces the one that it states.
    pub fn recording(&self, meta: &Bytes, base: &str, datatype: Option<&str>) -> Result<Stored> {
        let mut metadata = Metadata::parse(meta)?;
        datatype.into_iter().for_each(|own| metadata.global.datatype = own.into());
        let name = dataset_name(metadata.global.dataset.as_deref(), base)?;
        if !self.holds(&name) {
            refuse!(
                "there are no samples, only metadata: `{}` is missing; put it beside the metadata",
                excerpt(&name)
            );
        }
        dataset::describe(&metadata, &self.open(&name)?)
    }

    /// The streams that a collection names. `prefix` is the path from here to its folder.
    pub fn collection(&self, bytes: &Bytes, prefix: &str) -> Result<Catalog> {
        let names = Collection::parse(bytes)?.stream_names();
        let mut seen = HashSet::new();
        let mut entries = Vec::new();
        for name in &names {
            let name = stream_name(name)?;
            if !seen.insert(name) {
                refuse!("the collection names `{name}` twice");
            }
            entries.push(self.stream(&self.find_stream(prefix, name)?, name)?);
        }
        Ok(Catalog { is_collection: true, ..Catalog::new("SigMF collection", entries) })
    }

    /// The path from here to a collection's stream, without an extension.
    fn find_stream(&self, prefix: &str, name: &str) -> Result<String> {
        // In an archive, each recording has a folder of its own.
        let places = [format!("{prefix}{name}"), format!("{prefix}{name}/{name}")];
        match places.into_iter().find(|base| self.holds(&format!("{base}{META}"))) {
            Some(base) => Ok(base),
            None => refuse!("the stream `{name}{META}` is missing; put it beside the collection"),
        }
    }

    fn stream(&self, base: &str, name: &str) -> Result<Entry> {
        self.open(&format!("{base}{META}"))
            .and_then(|meta| self.recording(&meta, base, None))
            .map(|stored| Entry::Numeric(stored.named(name)))
            .map_err(|error| error.in_member(name))
    }

    fn holds(&self, name: &str) -> bool {
        match self {
            Self::Disk(folder) => folder.join(name).exists(),
            Self::Archive(files) => files.contains_key(name),
        }
    }

    fn open(&self, name: &str) -> Result<Bytes> {
        match self {
            Self::Disk(folder) => {
                let path = folder.join(name);
                about(&path, || Bytes::open(&path))
            }
            Self::Archive(files) => match files.get(name) {
                Some(file) => file.unpack(),
                None => refuse!("the archive holds no `{name}`"),
            },
        }
    }
}

/// The samples' file of the recording at `base`, whose metadata may have `named` it.
fn dataset_name(named: Option<&str>, base: &str) -> Result<String> {
    Ok(match named {
        Some(name) => format!("{}{}", split_folder(base).0, relative(name)?),
        None => format!("{base}.sigmf-data"),
    })
}

fn stream_name(listed: &str) -> Result<&str> {
    relative(listed.strip_suffix(META).unwrap_or(listed))
}

/// The folder, with its last slash, and the file.
fn split_folder(path: &str) -> (&str, &str) {
    path.split_at(path.rfind('/').map_or(0, |slash| slash + 1))
}

/// Metadata may come from anyone, so it must not reach files outside its own folder.
fn relative(name: &str) -> Result<&str> {
    limits::check_name(name)?;
    let stays_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    if !Path::new(name).components().all(stays_inside) {
        refuse!("the metadata names `{name}`, outside its own folder; give the file's name alone");
    }
    Ok(name)
}
