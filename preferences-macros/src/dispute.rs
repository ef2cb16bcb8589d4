//! Values that a build can see and would not use.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::declared::node_at;
use scratch_manifest::workspace::locked_packages;
use scratch_manifest::{Document, Node, Table, render};

use crate::project::{Rival, VARIABLE};

/// A key that cannot be read at compile time, and the error that says why.
#[derive(Clone)]
pub(crate) struct Dispute {
    pub(crate) key: Vec<String>,
    pub(crate) message: String,
}

/// Every key in `table`, which the unnamed project at `manifest` sets for `package`.
pub(crate) fn with_unnamed(package: &str, manifest: &Path, table: &Table) -> Vec<Dispute> {
    let root = manifest.parent().unwrap_or(manifest).display();
    let dispute = |(key, node): (Vec<String>, &Node)| {
        let message = format!(
            "preference `{}` of {package} is set at {}, but this build does not name its project, and would not use it\n\
             help: run `cargo scratch init` in {root}, or add these lines to its .cargo/config.toml:\n\n\
             [env]\n{VARIABLE} = {{ value = \"Cargo.toml\", relative = true }}\n\n\
             note: Cargo reads that file only if it starts in the project; elsewhere, set {VARIABLE} to the project's root",
            render::dotted(&key),
            node.origin
        );
        Dispute { key, message }
    };
    values(table).into_iter().map(dispute).collect()
}

/// The keys on which the named project's table and its rival's disagree.
///
/// A key that the rival does not set counts too, unless somebody chose the name for this very build, or the rival
/// does not have the package and only lends its target directory.
pub(crate) fn with_rival(package: &str, named: (&Path, &Table), rival: (&Rival, &Table)) -> Vec<Dispute> {
    let ((manifest, ours), (rival, theirs)) = (named, rival);
    let wants_defaults = rival.is_name_inherited && (rival.is_certain || may_have(&rival.manifest, package));
    let of_named = values(ours).into_iter().filter(|_| wants_defaults);
    let differing = values(theirs).into_iter().chain(of_named);
    let dispute = |(key, _): (Vec<String>, &Node)| {
        let message = format!(
            "preference `{}` of {package} differs between {}, which {VARIABLE} names, and {}, which {}\n\
             help: run `cargo scratch init` in the project that you build, and start Cargo there; or set {VARIABLE} to its root",
            render::dotted(&key),
            manifest.display(),
            rival.manifest.display(),
            if rival.is_certain {
                "is being built"
            } else {
                "holds the target directory or the working directory"
            },
        );
        Dispute { key, message }
    };
    differing.filter(|(key, _)| node_at(ours, key) != node_at(theirs, key)).map(dispute).collect()
}

/// Those of the `seen` projects that may be the one being built. Cargo may have started in any, to install a
/// stranger's program.
pub(crate) fn candidates<'a>(package: &str, holder: Option<&Path>, seen: &'a [PathBuf]) -> Vec<&'a Path> {
    seen.iter().map(PathBuf::as_path).filter(|it| Some(*it) == holder || may_have(it, package)).collect()
}

/// A build brings the lock file up to date first, but `cargo install --path` does not.
fn may_have(manifest: &Path, package: &str) -> bool {
    let is_listed = || Some(Document::read(manifest).ok()??.root.at(&["dependencies", package]).is_some());
    locked_packages(manifest).ok().flatten().is_none_or(|it| it.contains(package))
        || is_listed() == Some(true)
}

/// All that is no table, however deep it lies.
fn values(table: &Table) -> Vec<(Vec<String>, &Node)> {
    let mut found = Vec::new();
    for (name, node) in table.iter() {
        let inner = node.as_table().map_or_else(|| vec![(Vec::new(), node)], values);
        found.extend(inner.into_iter().map(|(rest, node)| ([vec![name.to_owned()], rest].concat(), node)));
    }
    found
}
