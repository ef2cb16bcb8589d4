//! Preferences that were written almost where they belong, and so do nothing.

use std::path::Path;

use scratch::inspect::{Mention, Place};
use scratch_clap::prefs::check::{Problem, Severity};
use scratch_clap::terminal::text;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Document, Node, Table};

use crate::project::Project;

/// A depot's file or a variable for what looks like a package of the project. It is only a note,
/// since it may be for an installed program.
pub(super) fn of_name(mention: &Mention, project: &Project) -> Option<Problem> {
    if project.packages().spelling_of(&mention.name).is_some() {
        return None;
    }
    let help = project.packages().suggest(&mention.name)?;
    let message = format!("the project has no package `{}`", mention.name);
    Some(Problem {
        severity: Severity::Note,
        ..Problem::at("unknown-package", mention, &message, Some(help))
    })
}

/// A depot's file that starts as the local file does.
pub(super) fn own_header(mention: &Mention) -> Option<Problem> {
    let Place::File(path) = &mention.place else { return None };
    read(path)?.iter().find(|(key, value)| value.as_table().is_some() && same_name(key, &mention.name))?;
    let message = format!("the keys under `[{0}]` are read as `{0}.KEY`", mention.name);
    let help = "in a depot's file, keys stand at the top; remove that header".to_owned();
    Some(Problem {
        severity: Severity::Note,
        ..Problem::at("misplaced-table", mention, &message, Some(help))
    })
}

/// Tables of the project's packages under a name that is not quite `metadata.preferences`.
pub(super) fn in_manifest(project: &Project) -> Vec<Problem> {
    let manifest = read(&project.root).unwrap_or_default();
    let is_package = |key: &&str| project.packages().spelling_of(key).is_some();
    let mut problems = Vec::new();
    for section in ["workspace", "package"] {
        for guess in ["preferences", "metadata.preference", "metadata.prefs", "metadata.scratch.preferences"]
        {
            let path = format!("{section}.{guess}");
            let table = manifest.at(&Vec::from_iter(path.split('.'))).and_then(Node::as_table);
            for name in table.into_iter().flat_map(Table::iter).map(|(key, _)| key).filter(is_package) {
                let message = format!("`[{path}.{name}]` in {} is not read", text::short_path(&project.root));
                let help = format!("write `[{section}.metadata.preferences.{name}]`");
                problems.push(Problem::in_file("misplaced-table", project.root.clone(), message, help));
            }
        }
    }
    problems
}

/// A file that does not parse is reported elsewhere.
fn read(path: &Path) -> Option<Table> {
    Some(Document::read(path).ok()??.root)
}
