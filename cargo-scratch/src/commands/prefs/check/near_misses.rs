//! Preferences that were written almost where they belong, and so do nothing.

use std::fs;
use std::path::Path;

use scratch::inspect::{Mention, Place};
use toml::{Table, Value};

use super::problem::{Problem, Severity};
use crate::names;
use crate::project::Project;
use crate::terminal::text;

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
    read(path)?.iter().find(|(key, value)| value.is_table() && names::is_same(key, &mention.name))?;
    let message = format!("the keys under `[{0}]` are read as `{0}.KEY`", mention.name);
    let help = "in a depot's file, keys stand at the top; remove that header".to_owned();
    Some(Problem {
        severity: Severity::Note,
        ..Problem::at("misplaced-table", mention, &message, Some(help))
    })
}

/// Tables of the project's packages under a name that is not quite `metadata.preferences`.
pub(super) fn in_manifest(project: &Project) -> Vec<Problem> {
    let manifest = Value::Table(read(&project.root).unwrap_or_default());
    let is_package = |key: &String| project.packages().spelling_of(key).is_some();
    let mut problems = Vec::new();
    for section in ["workspace", "package"] {
        for guess in ["preferences", "metadata.preference", "metadata.prefs", "metadata.scratch.preferences"]
        {
            let path = format!("{section}.{guess}");
            let table = path.split('.').try_fold(&manifest, Value::get).and_then(Value::as_table);
            for name in table.into_iter().flat_map(Table::keys).filter(|key| is_package(key)) {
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
    path.metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() < 1 << 20)?;
    fs::read_to_string(path).ok()?.parse().ok()
}
