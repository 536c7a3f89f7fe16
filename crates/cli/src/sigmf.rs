//! The files behind one name. Only SigMF has more than one.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;

const META: &str = "sigmf-meta";
const DATA: &str = "sigmf-data";

/// The files that writing to `path` replaces.
pub fn files_written(path: &Path) -> Vec<PathBuf> {
    match has_extension(path, META) || has_extension(path, DATA) {
        true => vec![path.with_extension(META), path.with_extension(DATA)],
        false => vec![path.to_owned()],
    }
}

/// The files that reading `path` may open. Metadata that is not valid is left to the reader.
pub fn files_read(path: &Path) -> Vec<PathBuf> {
    let recordings = if has_extension(path, "sigmf-collection") {
        streams(path)
    } else if has_extension(path, META) || has_extension(path, DATA) {
        vec![path.with_extension("")]
    } else {
        // A recording also goes by the name that its two files share.
        Vec::from_iter((!path.exists()).then(|| path.to_owned()))
    };
    recordings.iter().flat_map(|base| recording(base)).chain([path.to_owned()]).collect()
}

fn recording(base: &Path) -> [PathBuf; 2] {
    #[derive(Deserialize)]
    struct Metadata {
        global: Global,
    }
    #[derive(Deserialize)]
    struct Global {
        #[serde(rename = "core:dataset")]
        dataset: String,
    }
    let [meta, data] = [META, DATA].map(|extension| {
        let mut path = base.as_os_str().to_owned();
        path.push(format!(".{extension}"));
        PathBuf::from(path)
    });
    let named = parse(&meta).map(|Metadata { global }| meta.with_file_name(global.dataset));
    [meta, named.unwrap_or(data)]
}

/// The recordings of a collection lie beside it, or each in a folder of its name.
fn streams(collection: &Path) -> Vec<PathBuf> {
    let tree: serde_json::Value = parse(collection).unwrap_or_default();
    let streams = tree["collection"]["core:streams"].as_array().into_iter().flatten();
    let names = streams.filter_map(|own| own["name"].as_str().or(own[0].as_str()).or(own.as_str()));
    let places = |name: &str| {
        let name = name.strip_suffix(".sigmf-meta").unwrap_or(name);
        [collection.with_file_name(name), collection.with_file_name(name).join(name)]
    };
    names.flat_map(places).collect()
}

fn parse<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_str(&multistatic_io::read_text(path.is_file().then_some(path)?).ok()?).ok()
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
