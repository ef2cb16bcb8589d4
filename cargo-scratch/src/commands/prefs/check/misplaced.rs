//! Preferences that were written almost where they belong, and so do nothing.

use scratch::inspect::{self, Mention, Place};
use scratch_clap::prefs::{Problem, Severity};
use scratch_clap::terminal::short_path;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Document, Node, Table};

use crate::project::{LOCAL_FILE, Project};

/// A depot's file that starts as the local file does. One that does not parse is reported elsewhere.
pub(super) fn own_header(mention: &Mention) -> Option<Problem> {
    let Mention { name, place: Place::File(path), .. } = mention else { return None };
    Document::read(path)
        .ok()??
        .root
        .iter()
        .find(|(key, it)| it.as_table().is_some() && same_name(key, name))?;
    let problem =
        Problem::new("misplaced-table", format!("the keys under `[{name}]` are read as `{name}.KEY`"));
    let help = "in a depot's file, keys stand at the top; remove that header";
    Some(problem.at(mention).severity(Severity::Note).help(help))
}

/// Tables of the project's packages under a name that is not quite `metadata.preferences`.
pub(super) fn in_manifest(project: &Project) -> Vec<Problem> {
    const SLIPS: [&str; 4] =
        ["preferences", "metadata.preference", "metadata.prefs", "metadata.scratch.preferences"];
    let manifest = Document::read(&project.root).ok().flatten().unwrap_or_default().root;
    let is_package = |key: &&str| project.packages().spelling_of(key).is_some();
    let mut problems = Vec::new();
    for section in ["workspace", "package"] {
        for path in SLIPS.map(|slip| format!("{section}.{slip}")) {
            let table = manifest.at(&Vec::from_iter(path.split('.'))).and_then(Node::as_table);
            for name in table.into_iter().flat_map(Table::iter).map(|(key, _)| key).filter(is_package) {
                let message = format!("`[{path}.{name}]` in {} is not read", short_path(&project.root));
                let help = format!("write `[{section}.metadata.preferences.{name}]`");
                problems.push(Problem::new("misplaced-table", message).in_file(&project.root).help(help));
            }
        }
    }
    problems
}

/// Only the root's manifest and local file are read, as only its profiles are.
pub(super) fn in_members(project: &Project) -> Vec<Problem> {
    let (packages, root, mut problems) = (project.packages(), short_path(&project.root), Vec::new());
    if let Some(fault) = &packages.members_fault {
        let message = format!("the workspace's members cannot be checked; `cargo metadata` failed: {fault}");
        let problem = Problem::new("unreadable", message).severity(Severity::Error).in_file(&project.root);
        problems.push(problem.help("`cargo metadata --no-deps` tells more"));
    }
    for member in packages.members().filter(|member| !project.is_root(&member.manifest)) {
        let mentions = inspect::mentions_in_manifest(&member.manifest);
        problems.extend(mentions.as_ref().err().map(Problem::unreadable));
        for mention @ Mention { name, .. } in mentions.iter().flatten() {
            let message = format!("the preferences of `{name}` have no effect in a member's manifest");
            let help = format!("move them to `[workspace.metadata.preferences.{name}]` in {root}");
            problems.push(Problem::new("member-table", message).at(mention).help(help));
        }
        let local_file = member.manifest.with_file_name(LOCAL_FILE);
        if local_file.exists() {
            let message = format!("{} has no effect beside a member's manifest", short_path(&local_file));
            let help = format!("move its tables to {}", short_path(&project.local_file()));
            problems.push(Problem::new("member-table", message).in_file(&local_file).help(help));
        }
    }
    problems
}
