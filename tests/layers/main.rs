//! The shape of the source: imports point down the layers, and the files of a folder import each other in no circle.

mod source;

use std::collections::{BTreeMap, BTreeSet};

use source::{Crate, ModulePath};

/// From the top. docs/architecture.md describes each.
const LAYERS: [&str; 11] =
    ["cli", "report", "study", "search", "store", "arms", "models", "data", "space", "bandit", "support"];

fn upward_imports(source: &Crate) -> Vec<String> {
    let depth = |path: &ModulePath| {
        LAYERS.iter().position(|layer| *layer == path[0]).unwrap_or_else(|| panic!("{} is in no layer", path[0]))
    };
    let upward = source.imports().into_iter().filter(|(from, to)| depth(to) < depth(from));
    upward.map(|(from, to)| format!("{} imports {}", from.join("::"), to.join("::"))).collect()
}

/// Imports between the files and subfolders of one folder that lead back to where they started.
fn circles(source: &Crate) -> Vec<String> {
    let mut edges: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (from, to) in source.imports() {
        let folder = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let entry = |path: &ModulePath| match path.get(..=folder) {
            Some(entry) => entry.join("::"),
            None => format!("{}::mod", path.join("::")),
        };
        edges.entry(entry(&from)).or_default().insert(entry(&to));
    }
    let reaches = |start: &String, goal: &String| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(entry) = open.pop() {
            open.extend(edges.get(entry).into_iter().flatten().filter(|next| seen.insert(*next)));
        }
        seen.contains(goal)
    };
    let all = edges.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    all.filter(|(from, to)| reaches(to, from)).map(|(from, to)| format!("{from} -> {to}")).collect()
}

#[test]
fn no_import_points_up_the_layers() {
    let source = Crate::ours();
    assert!(source.imports().len() > 300, "the scan finds the imports");
    assert_eq!(upward_imports(&source), [""; 0]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circles(&Crate::ours()), [""; 0]);
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for text in [
        "use crate::{search::run::Search, support};",
        "use super::super::search::Search as Other;",
        "use crate::Search;",
        "fn f() { println!(\"{}\", crate::search::Search::NAME); }",
    ] {
        let source = Crate::of([
            ("lib.rs", "pub use search::Search;"),
            ("search/mod.rs", "mod run; pub use run::*;"),
            ("search/run.rs", "pub struct Search;"),
            ("data/table.rs", text),
        ]);
        assert_eq!(upward_imports(&source), ["data::table imports search::run"], "{text}");
    }
}

#[test]
fn a_circle_through_a_re_export_is_found_and_tests_do_not_count() {
    let with = |b: &str| {
        let folder = "mod a; mod b; pub use a::A; pub use b::B;";
        circles(&Crate::of([("data/mod.rs", folder), ("data/a.rs", "use super::B;"), ("data/b.rs", b)]))
    };
    assert_eq!(with("use crate::data::A;"), ["data::a -> data::b", "data::b -> data::a"]);
    assert_eq!(with("#[cfg(test)] mod tests { use crate::data::A; }"), [""; 0]);
}
