//! Imports between the top-level modules of a crate point one way.

use crate::support::repository;
use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Graph = BTreeMap<String, BTreeSet<String>>;

/// The code of a file, without its comments and its tests.
fn code(path: &Path) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

/// The first name of each path that starts with `prefix`: `a` and `c` for `crate::{a::b, c}`.
fn first_names(code: &str, prefix: &str) -> Vec<String> {
    let name = |text: &str| {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        let mut depth = 0;
        names.push(name(rest));
        for (at, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => names.push(name(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    names
}

/// The names at the crate's root that a module, which is a file or a folder, refers to.
fn uses(path: &Path, depth: usize) -> Vec<String> {
    if path.file_stem().unwrap() == "tests" {
        return Vec::new();
    } else if path.is_dir() {
        let children = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
        return children.flat_map(|child| uses(&child, depth + 1)).collect();
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let to_root = "super::".repeat(depth - usize::from(path.ends_with("mod.rs")));
    let code = code(path);
    [first_names(&code, "crate::"), first_names(&code, &to_root)].concat()
}

fn graph(folder: &str) -> Graph {
    let folder = repository(folder);
    let root = code(&folder.join("lib.rs"));
    // A name that the root exports again stands for its module.
    let exports = Regex::new(r"pub use (\w+)::([^;]*);").unwrap();
    let module_of = |name: String| {
        let exported = |list: &str| {
            list.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
        };
        let export = exports.captures_iter(&root).find(|export| exported(&export[2]));
        export.filter(|_| !name.is_empty()).map_or(name.clone(), |export| export[1].to_string())
    };
    let mut graph = Graph::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap().to_string();
        if module != "lib" && module != "bin" {
            let used: Vec<_> =
                uses(&path, 1).into_iter().map(module_of).filter(|used| *used != module).collect();
            graph.entry(module).or_default().extend(used);
        }
    }
    graph
}

/// What is left when modules that are on no cycle are taken away, one by one.
fn tangle(mut graph: Graph) -> Graph {
    loop {
        let before = graph.clone();
        graph.values_mut().for_each(|used| used.retain(|module| before.contains_key(module)));
        graph.retain(|module, used| {
            !used.is_empty() && before.values().any(|by| by.contains(module))
        });
        if graph == before {
            return graph;
        }
    }
}

#[test]
fn no_crate_has_a_cycle_of_imports() {
    let crates = ["ir/src", "prolog/src", "unfold/src", "jit/src", "src"];
    let tangles = crates.map(|folder| (folder, tangle(graph(folder))));
    assert!(tangles.iter().all(|(_, tangle)| tangle.is_empty()), "{tangles:?}");
}

#[test]
fn a_cycle_would_be_found() {
    let mut graph = graph("jit/src");
    assert!(graph["lower"].contains("prepare") && graph["rungs"].contains("backend"));
    graph.get_mut("prepare").unwrap().insert("lower".into());
    assert!(tangle(graph).into_keys().eq(["lower", "prepare"]));
}
