//! The source keeps the layers that `docs/architecture.md` draws, and has no circle of imports.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use test_support::{Sandbox, repository};

use crate::imports::{Crate, Module};

/// For each module, which of its children use which. Its own file is the child with the empty name.
type Graphs = BTreeMap<Module, BTreeMap<String, BTreeSet<String>>>;

fn graphs(source: &Path) -> Graphs {
    let mut graphs = Graphs::new();
    for (user, used) in Crate::read(source).imports() {
        let shared = user.iter().zip(&used).take_while(|(user, used)| user == used).count();
        let [from, to] = [&user, &used].map(|module| module.get(shared).cloned().unwrap_or_default());
        graphs.entry(user[..shared].to_vec()).or_default().entry(from).or_default().insert(to);
    }
    graphs
}

fn circles(source: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for (parent, mut graph) in graphs(source) {
        // Whatever uses nothing that is left, or is used by nothing that is left, is on no circle.
        loop {
            let before = graph.clone();
            graph.retain(|name, used| {
                used.retain(|used| before.contains_key(used));
                !used.is_empty() && before.values().any(|used| used.contains(name))
            });
            if graph == before {
                break;
            }
        }
        if !graph.is_empty() {
            found.push(format!(
                "in crate{}: {graph:?}",
                parent.iter().map(|it| format!("::{it}")).collect::<String>()
            ));
        }
    }
    found
}

/// What breaks a drawing of the module `parent`, whose lines start with files and folders, highest first.
fn breaches(source: &Path, parent: &[&str], drawing: &str) -> Vec<String> {
    let module_of = |name: &str| name.trim_end_matches('/').trim_end_matches(".rs").to_owned();
    let mut lines = BTreeMap::new();
    for (number, line) in drawing.lines().enumerate() {
        let names = line.split("  ").take_while(|name| !name.is_empty() && !name.contains(' '));
        lines.extend(names.map(|name| (module_of(name), (number, line.contains("reaches into")))));
    }
    let files = fs::read_dir(source.join(parent.join("/"))).unwrap();
    let present: BTreeSet<String> =
        files.map(|file| module_of(file.unwrap().file_name().to_str().unwrap())).collect();
    let drawn: BTreeSet<String> = lines.keys().cloned().collect();
    let differing = present.symmetric_difference(&drawn).filter(|name| *name != "mod");
    let mut found =
        Vec::from_iter(differing.map(|name| format!("{parent:?}: {name} is not both drawn and present")));

    let parent: Module = parent.iter().map(|name| (*name).to_owned()).collect();
    for (user, used) in graphs(source).remove(&parent).unwrap_or_default() {
        let line_of = |name: &str| lines.get(name.trim_start_matches('_')).copied();
        for used in used {
            if let (Some((upper, stands_apart)), Some((lower, _))) = (line_of(&user), line_of(&used))
                && (lower < upper || (lower == upper && stands_apart))
            {
                found.push(format!("{parent:?}: {user} uses {used}, which is not below it"));
            }
        }
    }
    found
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let folders = fs::read_dir(repository()).unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> = folders
        .chain([repository().join("tests/support")])
        .map(|it| it.join("src"))
        .filter(|it| it.is_dir())
        .collect();
    assert!(sources.len() >= 7, "{sources:?}");
    let in_crate = |source: &Path| {
        Vec::from_iter(circles(source).iter().map(|it| format!("{}: {it}", source.display())))
    };
    let found: Vec<String> = sources.iter().flat_map(|source| in_crate(source)).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn the_runtime_has_the_layers_that_are_drawn() {
    let page = fs::read_to_string(repository().join("docs/architecture.md")).unwrap().replace("\r\n", "\n");
    let (mut found, mut drawings) = (Vec::new(), 0);
    for section in page.split("\n## ") {
        let parent = match section.strip_prefix("Inside `") {
            Some(rest) => rest.split('`').next().unwrap().split_terminator('/').collect(),
            None if section.starts_with("The runtime's layers") => Vec::new(),
            None => continue,
        };
        let drawing = section.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
        found.extend(breaches(&repository().join("scratch/src"), &parent, drawing));
        drawings += 1;
    }
    assert!(drawings >= 3 && found.is_empty(), "{drawings} drawings:\n{}", found.join("\n"));
}

#[test]
fn the_checks_see_through_re_exports_groups_and_inline_paths() {
    let sandbox = Sandbox::new();
    sandbox.write("src/lib.rs", "mod high; mod low; mod side; pub use high::Top;");
    sandbox.write("src/high/mod.rs", "mod inner; pub use self::inner::Top;");
    sandbox.write("src/high/inner.rs", "use crate::{low::{self, Base}, side}; pub struct Top;");
    sandbox.write(
        "src/side.rs",
        "#[cfg(test)] mod tests { use crate::Top; } macro_rules! m { () => { $crate::Top } }",
    );
    sandbox.write("src/low.rs", "/// Not [`crate::Top`].\npub struct Base;");
    let (source, drawing) =
        (sandbox.path("src"), "lib.rs  high/   the top\nlow.rs  side.rs   none reaches into another");
    assert_eq!((circles(&source), breaches(&source, &[], drawing)), (vec![], vec![]));

    for upward in ["use crate::Top;", "fn f() { super::high::Top::new(); }", "use super::high::*;"] {
        sandbox.write("src/low.rs", upward);
        assert_eq!((circles(&source).len(), breaches(&source, &[], drawing).len()), (1, 1), "{upward}");
    }
    sandbox.write("src/low.rs", "use crate::side::Thing as Other;");
    sandbox.write("src/extra.rs", "");
    assert_eq!((circles(&source).len(), breaches(&source, &[], drawing).len()), (0, 2));
}
