//! The source keeps to the table of modules in docs/architecture.md.

use std::path::{Path, PathBuf};

/// Small helpers that any module may use, and that use none.
const FOUNDATION: [&str; 7] = ["error", "numbers", "outside", "quantity", "supervisor", "tasks", "text"];
/// Benchmarks and fuzz targets, which no release holds.
const SCAFFOLDING: [&str; 2] = ["kernels", "stress"];

/// The rows of the table, the highest first.
fn rows() -> Vec<Vec<&'static str>> {
    let table = include_str!("../docs/architecture.md").lines().filter(|line| line.starts_with("| `"));
    table.map(|line| line.split('|').nth(1).unwrap().split('`').skip(1).step_by(2).collect()).collect()
}

fn row_of(module: &str) -> usize {
    let row = rows().iter().position(|row| row.contains(&module));
    row.or(FOUNDATION.contains(&module).then_some(usize::MAX))
        .unwrap_or_else(|| panic!("{module} has no row"))
}

/// Each source file with its top-level module, and its code without comments.
fn sources() -> Vec<(PathBuf, String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut paths, mut sources) = (vec![root.clone()], Vec::new());
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let top = path.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap();
            let (module, text) = (top.replace(".rs", ""), std::fs::read_to_string(&path).unwrap());
            // These lines keep released paths alive, and use nothing.
            let text: Vec<_> = text.lines().filter(|line| !line.ends_with("// Released here.")).collect();
            let code = text.into_iter().filter(|line| !line.trim_start().starts_with("//")).collect();
            sources.push((path, module, code));
        }
    }
    sources.retain(|(_, module, _)| !["lib", "main"].iter().chain(&SCAFFOLDING).any(|name| name == module));
    assert!(sources.len() > 100);
    sources
}

/// The lower-case names that follow `root::`, alone or in braces.
fn modules_under<'a>(root: &str, code: &'a str) -> Vec<&'a str> {
    let name = |text: &'a str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next();
    let paths = code.match_indices(root).filter_map(|(at, _)| code[at + root.len()..].strip_prefix("::"));
    let names = paths.flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').filter_map(name).collect(),
        None => Vec::from_iter(name(rest)),
    });
    names.filter(|name| name.starts_with(char::is_lowercase)).collect()
}

#[test]
fn a_module_uses_only_those_in_the_rows_below_it() {
    assert_eq!(modules_under("crate", "use crate::{Error, link}; crate::phy::Frame"), ["link", "phy"]);
    for (path, module, code) in sources() {
        for used in modules_under("crate", &code).into_iter().filter(|&used| used != module) {
            let is_below = row_of(used) > row_of(&module) || FOUNDATION.contains(&used);
            assert!(is_below, "{} uses {used}", path.display());
        }
    }
}

/// Neither end may see the simulator's truth.
#[test]
fn the_modem_and_the_link_never_import_the_channel() {
    let blind =
        sources().into_iter().filter(|(_, module, _)| ["phy", "link", "precoding"].contains(&&**module));
    for (path, _, code) in blind {
        assert!(!modules_under("crate", &code).contains(&"channel"), "{} uses channel", path.display());
    }
}

#[test]
fn the_tree_in_the_manual_shows_every_folder() {
    let (page, root) =
        (include_str!("../docs/architecture.md"), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    for (path, ..) in sources() {
        let folder = path.parent().unwrap().strip_prefix(&root).unwrap();
        if let Some(name) = folder.file_name().filter(|&name| name != "tests") {
            assert!(
                page.contains(&format!(" {}/ ", name.display())),
                "{} is not in the tree",
                folder.display()
            );
        }
    }
}

#[test]
fn from_phy_down_there_are_no_threads_clocks_files_or_sockets() {
    for (path, module, code) in sources() {
        // Tests may read what another program has written.
        let is_low = (row_of("phy")..usize::MAX).contains(&row_of(&module)) || module == "link";
        if is_low && !path.ends_with("tests.rs") {
            let used = modules_under("std", &code);
            let outward =
                ["thread", "time", "fs", "io", "net", "env"].iter().find(|name| used.contains(name));
            let library = ["rayon", "crossbeam", "clap"].iter().find(|name| code.contains(*name));
            assert_eq!(outward.or(library), None, "in {}", path.display());
        }
    }
}
