//! Each part of the crate imports only from those above it in the table of the crate's docs.

use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(
            path.extension().is_some_and(|ending| ending == "rs").then(|| path.to_owned()),
        ),
    }
}

#[test]
fn no_import_points_upwards() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let docs = std::fs::read_to_string(src.join("lib.rs")).unwrap();
    let parts: Vec<&str> =
        docs.lines().filter_map(|line| line.strip_prefix("//! | `")?.split('`').next()).collect();
    assert_eq!(parts.len(), 18);
    // What the crate's root passes on counts as the part that it comes from.
    let exports = docs.lines().filter_map(|line| line.strip_prefix("pub use ")?.split_once("::"));
    let exports: Vec<_> = exports
        .flat_map(|(part, items)| {
            items.split(|c: char| !c.is_alphabetic()).map(move |item| (item, part))
        })
        .collect();
    let rank = |name: &str| parts.iter().position(|part| *part == name);
    for path in sources(&src)
        .into_iter()
        .filter(|path| !path.ends_with("lib.rs") && !path.ends_with("main.rs"))
    {
        let part = path
            .strip_prefix(&src)
            .unwrap()
            .iter()
            .next()
            .unwrap()
            .to_str()
            .unwrap()
            .trim_end_matches(".rs");
        let text = std::fs::read_to_string(&path).unwrap();
        for import in text.split("crate::").skip(1) {
            let names = import
                .strip_prefix('{')
                .map_or(import.split(|c: char| !c.is_alphabetic()).next(), |list| {
                    list.split('}').next()
                });
            for name in names.unwrap().split(',').map(str::trim).filter(|name| !name.is_empty()) {
                let from =
                    exports.iter().find(|(item, _)| *item == name).map_or(name, |(_, part)| part);
                assert!(rank(from) <= rank(part), "{} imports {name}", path.display());
            }
        }
    }
}

/// The files beside it that the file at `path` imports from, apart from its tests.
fn siblings_used(path: &Path) -> Vec<PathBuf> {
    let text = std::fs::read_to_string(path).unwrap();
    let imports = text.split("#[cfg(test)]").next().unwrap().split("super::").skip(1);
    let names = imports.flat_map(|import| match import.strip_prefix('{') {
        Some(list) => Vec::from_iter(list.split('}').next().unwrap().split(',').map(str::trim)),
        None => Vec::from_iter(import.split([':', ';']).next()),
    });
    names
        .map(|name| path.with_file_name(format!("{name}.rs")))
        .filter(|sibling| sibling.try_exists().unwrap())
        .collect()
}

#[test]
fn no_files_in_one_folder_import_each_other_in_a_circle() {
    let all = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let mut left = Vec::from_iter(all.iter().filter(|path| !path.ends_with("mod.rs")));
    assert!(left.iter().filter(|path| !siblings_used(path).is_empty()).count() > 50);
    // Takes out the files that need none of those that are left. Only circles stay.
    while let Some(index) =
        left.iter().position(|path| siblings_used(path).iter().all(|used| !left.contains(&used)))
    {
        left.remove(index);
    }
    assert!(left.is_empty(), "{left:#?}");
}
