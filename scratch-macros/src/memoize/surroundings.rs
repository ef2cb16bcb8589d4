//! What Cargo and the compiler know about the place of a memoized function.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use scratch_manifest::SmallHash;
use scratch_manifest::identity::BuiltPackage;
use scratch_manifest::{Document, Node, Table, Value};

const LIBRARY: &str = "scratch-spaces";

/// The manifest of the package that is being compiled.
pub(super) struct Manifest(Table);

impl Manifest {
    pub(super) fn of(package: &BuiltPackage) -> Self {
        let document = package.manifest.as_deref().and_then(|path| Document::read(path).ok()?);
        Self(document.unwrap_or_default().root)
    }

    /// Those that are listed, and the one that Cargo makes of each optional dependency that no `dep:` names.
    pub(super) fn features(&self) -> Vec<&str> {
        let listed = || fields(&self.0, "features");
        let enabled = listed().filter_map(|(_, node)| node.as_array()).flatten();
        let named: Vec<&str> = enabled.filter_map(|node| node.as_str()?.strip_prefix("dep:")).collect();
        let is_optional =
            |node| matches!(field(node, "optional"), Some(Node { value: Value::Boolean(true), .. }));
        let implied = self.dependencies().filter(|(name, node)| is_optional(node) && !named.contains(name));
        listed().chain(implied).map(|(name, _)| name).collect()
    }

    /// The name under which it has this library.
    pub(super) fn library_name(&self) -> String {
        let is_ours = |node: &Node| field(node, "package").and_then(Node::as_str) == Some(LIBRARY);
        let mut all = self.dependencies().chain(fields(&self.0, "dev-dependencies"));
        all.find(|(_, node)| is_ours(node)).map_or("scratch", |(name, _)| name).replace('-', "_")
    }

    /// Those for any target, but not those of tests.
    fn dependencies(&self) -> impl Iterator<Item = (&str, &Node)> {
        let targets = fields(&self.0, "target").filter_map(|(_, node)| node.as_table());
        let both = |table| fields(table, "dependencies").chain(fields(table, "build-dependencies"));
        [&self.0].into_iter().chain(targets).flat_map(both)
    }
}

fn fields<'a>(table: &'a Table, name: &str) -> impl Iterator<Item = (&'a str, &'a Node)> + use<'a> {
    table.get(name).and_then(Node::as_table).into_iter().flat_map(Table::iter)
}

fn field<'a>(node: &'a Node, name: &str) -> Option<&'a Node> {
    node.as_table()?.get(name)
}

/// Whether Cargo unpacked the package from a registry, so that its version names its code.
pub(super) fn is_published(package: &BuiltPackage) -> bool {
    package.manifest.as_deref().and_then(Path::parent).is_some_and(|directory| {
        directory.ancestors().nth(2).is_some_and(|sources| sources.ends_with("registry/src"))
            && directory.join(".cargo-ok").exists()
    })
}

/// Tells a function from the crate's earlier ones of its name, and is 0 if there are none.
///
/// Functions in sibling blocks have one path, and if one macro call made them, one line too. Only their
/// order differs. The text goes in so that a function which moves up does not get another's results.
pub(super) fn namesake(name: &str, text: &str) -> u64 {
    // One compiler builds one crate. What an editor's long-lived macro server expands is never run.
    static EARLIER: Mutex<Vec<(String, u64)>> = Mutex::new(Vec::new());
    let mut earlier = EARLIER.lock().unwrap_or_else(PoisonError::into_inner);
    let Some((_, count)) = earlier.iter_mut().find(|(earlier, _)| earlier == name) else {
        earlier.push((name.to_owned(), 0));
        return 0;
    };
    *count += 1;
    // Compilers differ in where they put blanks.
    let text: String = text.split_whitespace().collect();
    SmallHash::of(format!("{count} {text}").as_bytes())
}
