//! Values that a build can see and would not use.

use std::path::Path;

use scratch_manifest::preferences::declared::{leaves, node_at};
use scratch_manifest::{Node, Table, render};

use crate::project::{Rival, VARIABLE, may_have};

/// A key that cannot be read at compile time, and the error that says why.
pub(crate) struct Dispute {
    pub(crate) key: Vec<String>,
    pub(crate) message: String,
}

/// Every key in `table`, which the unnamed project at `manifest` sets for `package`.
pub(crate) fn with_unnamed(package: &str, manifest: &Path, table: &Table) -> Vec<Dispute> {
    let root = manifest.parent().unwrap_or(manifest).display();
    let dispute = |(key, Node { origin, .. }): (Vec<String>, &Node)| {
        let name = render::dotted(&key);
        let message = format!(
            "preference `{name}` of {package} is set at {origin}, but this build does not name its project, and would not use it\n\
             help: run `cargo scratch init` in {root}, or add these lines to its .cargo/config.toml:\n\n\
             [env]\n{VARIABLE} = {{ value = \"Cargo.toml\", relative = true }}\n\n\
             note: Cargo reads that file only if it starts in the project; elsewhere, set {VARIABLE} to the project's root"
        );
        Dispute { key, message }
    };
    leaves(table).into_iter().map(dispute).collect()
}

/// The keys on which `ours`, the named project's table for `package`, and its rival's disagree.
///
/// A key that the rival does not set counts too, unless somebody chose the name for this very build, or the rival
/// does not have the package and only lends its target directory.
pub(crate) fn with_rival(package: &str, rival: &Rival, ours: &Table, theirs: &Table) -> Vec<Dispute> {
    let wants_defaults = rival.is_name_inherited && (rival.is_certain || may_have(&rival.manifest, package));
    let (named, built) = (rival.named.display(), rival.manifest.display());
    let sign = if rival.is_certain {
        "is being built"
    } else {
        "holds the target directory or the working directory"
    };
    let dispute = |(key, _): (Vec<String>, &Node)| {
        let name = render::dotted(&key);
        let message = format!(
            "preference `{name}` of {package} differs between {named}, which {VARIABLE} names, and {built}, which {sign}\n\
             help: run `cargo scratch init` in the project that you build, and start Cargo there; or set {VARIABLE} to its root"
        );
        Dispute { key, message }
    };
    let keys = leaves(theirs).into_iter().chain(leaves(ours).into_iter().filter(|_| wants_defaults));
    keys.filter(|(key, _)| node_at(ours, key) != node_at(theirs, key)).map(dispute).collect()
}
