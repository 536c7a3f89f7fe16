//! Imports run one way: between the layers, and between the files of each.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

const LAYERS: [&str; 4] = ["lattice", "radar", "scan", "search"];

/// The words in the paths that start with `root`, in code and not in comments or tests.
fn named_after(root: &str, file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    let code: String = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_words = |rest: &str| -> Vec<String> {
        let list = rest
            .strip_prefix('{')
            .map_or(vec![rest], |list| list.split('}').next().unwrap().split(',').collect());
        list.iter()
            .map(|item| {
                item.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
            })
            .collect()
    };
    code.split(root).skip(1).flat_map(first_words).collect()
}

fn check_folder(folder: &Path, earlier_layers: &[&str]) {
    let mut imports = BTreeMap::new();
    for file in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap().to_owned();
        if file.is_dir() {
            check_folder(&file, earlier_layers);
        } else if name != "tests" {
            for layer in named_after("crate::", &file) {
                assert!(earlier_layers.contains(&&layer[..]), "{file:?} imports `crate::{layer}`");
            }
            imports.insert(name, named_after("super::", &file));
        }
    }
    let is_leaf =
        |own: &[String], all: &BTreeMap<_, _>| !own.iter().any(|name| all.contains_key(name));
    while let Some(leaf) =
        imports.iter().find(|(_, own)| is_leaf(own, &imports)).map(|(name, _)| name.clone())
    {
        imports.remove(&leaf);
    }
    assert!(imports.is_empty(), "a loop in {folder:?}, among {:?}", imports.keys());
}

#[test]
fn no_modules_import_each_other_in_a_loop() {
    for (index, layer) in LAYERS.iter().enumerate() {
        check_folder(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer),
            &LAYERS[..=index],
        );
    }
}
