//! The crate's imports run one way: down its layers, and never in a circle of files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A module may import only those before it.
const LAYERS: [&str; 27] = [
    "error",
    "runtime",
    "random",
    "spectrum",
    "expr",
    "special",
    "parameter",
    "link",
    "lifetime",
    "effect",
    "count",
    "baseline",
    "custom",
    "joining",
    "time_function",
    "design",
    "subjects",
    "data",
    "knots",
    "function",
    "model",
    "likelihood",
    "objective",
    "estimate",
    "predict",
    "fit",
    "simulate",
];
/// In these, `mod.rs` defines an interface and lists the files that implement it.
const REGISTRIES: [&str; 5] = ["expr", "special", "count", "baseline", "joining"];

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Each file's path of modules, with its code.
fn sources() -> Vec<(Vec<String>, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        let text = fs::read_to_string(&path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        (name.iter().map(|part| part.to_string_lossy().into()).collect(), code.collect())
    };
    files(&root).into_iter().map(read).collect()
}

/// The first name after each `prefix`, or each of those in braces there.
fn named_after(prefix: &str, code: &str) -> Vec<String> {
    let word = |text: &str| -> String {
        text.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list[..list.find('}').unwrap()].split(',').map(word).collect(),
        None => vec![word(rest)],
    };
    code.split(prefix).skip(1).flat_map(names).collect()
}

fn has_cycle(mut uses: BTreeMap<String, BTreeSet<String>>) -> bool {
    while let Some(free) = uses.iter().find(|(_, used)| used.iter().all(|u| !uses.contains_key(u)))
    {
        let free = free.0.clone();
        uses.remove(&free);
    }
    !uses.is_empty()
}

#[test]
fn a_module_imports_only_lower_layers() {
    let rank = |name: &str| LAYERS.iter().position(|layer| *layer == name).expect(name);
    for (path, code) in sources().into_iter().filter(|(path, _)| path[0] != "lib") {
        for used in named_after("crate::", &code) {
            assert!(rank(&used) <= rank(&path[0]), "{path:?} imports {used}");
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let pair = |a: &str, b: &str| (a.to_owned(), BTreeSet::from([b.to_owned()]));
    assert!(has_cycle([pair("a", "b"), pair("b", "a")].into()));
    let all = sources();
    let mut uses = BTreeMap::new();
    for (path, code) in all.iter().filter(|(path, _)| !REGISTRIES.contains(&path[0].as_str())) {
        let folder = path[..path.len() - 1].join("/");
        let siblings =
            named_after("super::", code).into_iter().map(|name| format!("{folder}/{name}"));
        let in_layer = named_after(&format!("crate::{}::", path[0]), code);
        let mut used: BTreeSet<String> = siblings
            .chain(in_layer.into_iter().map(|name| format!("{}/{name}", path[0])))
            .collect();
        // Whoever imports a folder imports all its files. A name that is no file comes from mod.rs.
        let within = |name: &String| {
            let names = all.iter().map(|(path, _)| path.join("/"));
            let found: Vec<String> = names
                .filter(|file| file == name || file.starts_with(&format!("{name}/")))
                .collect();
            assert!(!found.is_empty(), "{path:?} imports {name} through its own mod.rs");
            found
        };
        used = used.iter().flat_map(within).collect();
        uses.insert(path.join("/"), used);
    }
    assert!(uses.len() > 40 && !has_cycle(uses));
}
