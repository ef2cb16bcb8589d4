//! What a package's manifest says about its code.

use std::path::{Path, PathBuf};

use scratch_manifest::{Document, Node, Table, Value, workspace};

const LIBRARY: &str = "scratch-spaces";

#[derive(Default)]
pub(super) struct Manifest {
    path: PathBuf,
    root: Table,
}

impl Manifest {
    pub(super) fn read(path: &Path) -> Self {
        Self { path: path.to_owned(), root: Document::read(path).ok().flatten().unwrap_or_default().root }
    }

    /// Those that are listed, and the one that Cargo makes of each optional dependency that no `dep:` names.
    pub(super) fn features(&self) -> Vec<String> {
        let listed = || fields(&self.root, "features");
        let enabled = listed().filter_map(|(_, node)| node.as_array()).flatten();
        let named: Vec<&str> = enabled.filter_map(|node| node.as_str()?.strip_prefix("dep:")).collect();
        let implied =
            self.dependencies().filter(|(name, node)| is_set(node, "optional") && !named.contains(name));
        listed().chain(implied).map(|(name, _)| name.to_owned()).collect()
    }

    /// The name under which it has this library, if that is not the usual one.
    pub(super) fn renamed(&self) -> Option<String> {
        let is_ours = |node: &Node| field(node, "package").and_then(Node::as_str) == Some(LIBRARY);
        let mut all = self.dependencies().chain(fields(&self.root, "dev-dependencies"));
        all.find(|(_, node)| is_ours(node)).map(|(name, _)| name.replace('-', "_"))
    }

    /// The directories of the packages that it has by `path`, its own or its workspace's.
    pub(super) fn local_dependencies(&self) -> Vec<PathBuf> {
        let inherits = self.dependencies().any(|(_, node)| is_set(node, "workspace"));
        let root =
            self.path.parent().filter(|_| inherits).and_then(|it| workspace::root_manifest(it, None).ok()?);
        let root = root.as_deref().map(Self::read);
        let directory = |(name, node): (&str, &Node)| {
            let (manifest, node) = match root.as_ref().filter(|_| is_set(node, "workspace")) {
                Some(root) => (root, field(field(root.root.get("workspace")?, "dependencies")?, name)?),
                None => (self, node),
            };
            let path = manifest.path.parent()?.join(field(node, "path")?.as_str()?);
            let package = field(node, "package").and_then(Node::as_str).unwrap_or(name);
            (package != LIBRARY).then(|| workspace::normalize(&path))
        };
        self.dependencies().filter_map(directory).collect()
    }

    /// Those for any target, but not those of tests.
    fn dependencies(&self) -> impl Iterator<Item = (&str, &Node)> {
        let targets = fields(&self.root, "target").filter_map(|(_, node)| node.as_table());
        let both = |table| fields(table, "dependencies").chain(fields(table, "build-dependencies"));
        [&self.root].into_iter().chain(targets).flat_map(both)
    }
}

fn fields<'a>(table: &'a Table, name: &str) -> impl Iterator<Item = (&'a str, &'a Node)> + use<'a> {
    table.get(name).and_then(Node::as_table).into_iter().flat_map(Table::iter)
}

fn field<'a>(node: &'a Node, name: &str) -> Option<&'a Node> {
    node.as_table()?.get(name)
}

fn is_set(node: &Node, name: &str) -> bool {
    matches!(field(node, name), Some(Node { value: Value::Boolean(true), .. }))
}
