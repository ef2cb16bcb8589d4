//! Setting and removing values, and saying what came of it.

use std::path::{Path, PathBuf};

use scratch::{Layer, Package, Scope, inspect};
use scratch_manifest::preferences::declared::{Scalar, node_at, overlap};
use scratch_manifest::{Node, Value, render};
use serde_json::json;

use super::change::Change;
use super::value::{self, key_of, place_of};
use crate::names;
use crate::terminal::{self, Error, Result, count, note, short_path, status, warning};

/// The file that is written.
pub struct Destination {
    pub package: Package,
    pub scope: Scope,
    pub layer: Layer,
    pub file: PathBuf,
}

impl Destination {
    pub fn set(&self, change: &Change) -> Result<()> {
        let (package, key, value) = (&self.package, render::dotted(&change.key), &change.node.value);
        if change.has_secret && matches!(self.layer, Layer::Project | Layer::Local) {
            let message =
                format!("`{key}` of {package} is a secret, and is never written to a project's files");
            return Err(Error::new(message).help("leave out --scope, and it goes to your own file"));
        }
        self.confirm_loss(&change.key, Some(&change.node), change.is_forced)?;
        let writer = package.declaring("", change.writer.declarations());
        let written: toml::Value =
            render::inline(value).parse().map_err(|_| Error::new("VALUE nests too deeply"))?;
        let is_changed =
            changes(&self.file, || scratch::set_preference(&writer, self.scope, &key, &written))?;

        // The value may be a secret, and its type is what tends to surprise.
        let message = format!("`{key}` of {package} in {} ({})", short_path(&self.file), value.type_name());
        status(if is_changed { "Set" } else { "Unchanged" }, message);
        self.tell_surprises(change);
        self.finish(is_changed)
    }

    /// Warns if the file has keys or tables beneath `key` that `new` lacks, and on a terminal asks first.
    fn confirm_loss(&self, key: &[String], new: Option<&Node>, is_confirmed: bool) -> Result<()> {
        let tables_in = |node: &Node| render::array_of_tables(node).map_or(0, |tables| tables.len());
        let (mut keys, mut tables) = (0, 0);
        for setting in inspect::settings(&self.undeclared()).unwrap_or_default() {
            let (path, old) = (key_of(&setting), value::parse(&setting.value));
            let is_meant = setting.origin.path() == Some(&self.file) && overlap(&path, key);
            match path.get(key.len()..).filter(|_| is_meant) {
                Some([]) => tables = tables_in(&old).saturating_sub(new.map_or(0, tables_in)),
                Some(rest) if new.and_then(|new| node_at(new.as_table()?, rest)).is_none() => keys += 1,
                _ => {}
            }
        }
        let (kind, lost) = match (keys, tables) {
            (0, 0) => return Ok(()),
            (0, _) => ("an array of tables", count(tables, "table")),
            _ => ("a table", count(keys, "key")),
        };
        warning(format!("`{}` is {kind}, and this removes {lost} from it", render::dotted(key)));
        if !is_confirmed && terminal::confirm("Go on?") == Some(false) {
            return Err(Error::new("nothing was written"));
        }
        Ok(())
    }

    fn tell_surprises(&self, Change { typed, node, scalar, .. }: &Change) {
        let directory = self.file.parent().filter(|it| std::env::current_dir().is_ok_and(|here| here != *it));
        match (scalar, &node.value, typed.as_deref()) {
            (None, Value::String(_), Some(typed)) if typed.starts_with(['[', '{']) => {
                warning("the value looks like an array or a table, but is not valid TOML");
                terminal::help("its strings need quotes that the shell leaves in, as in '[\"a\", \"b\"]'");
            }
            (None, Value::Float(_), Some(typed))
                if typed.ends_with('0') && render::inline(&node.value) != typed =>
            {
                note("a float loses its last zeros; for a version number, pass --string");
            }
            (Some(Scalar::Path), Value::String(path), _) if Path::new(path).is_relative() => {
                if let Some(directory) = directory.filter(|_| !path.starts_with('~')) {
                    note(format!("a relative path starts at {}, not here", directory.display()));
                }
            }
            _ => {}
        }
    }

    pub fn unset(&self, key: &[String]) -> Result<()> {
        self.confirm_loss(key, None, false)?;
        let (package, file, key) = (&self.package, short_path(&self.file), render::dotted(key));
        let is_changed = changes(&self.file, || scratch::delete_preference(package, self.scope, &key))?;
        match is_changed {
            true => status("Removed", format!("`{key}` of {package} from {file}")),
            false => status("Unchanged", format!("{file} does not set `{key}` of {package}")),
        }
        if let Some(origin) =
            scratch::load_preferences(&self.undeclared()).ok().and_then(|it| it.origin(&key))
        {
            note(format!("the {} layer sets it, at {}", origin.layer(), place_of(&origin)));
        }
        self.finish(is_changed)
    }

    /// Only `cargo scratch` has this command.
    pub fn clear(&self) -> Result<()> {
        let (package, file) = (&self.package, short_path(&self.file));
        let is_changed = changes(&self.file, || scratch::clear_preferences(package, self.scope))?;
        match is_changed {
            true => status("Removed", format!("the preferences of {package} from {file}")),
            false => status("Unchanged", format!("{file} has no preferences of {package}")),
        }
        if scratch::load_preferences(&self.undeclared()).is_ok_and(|loaded| !loaded.is_empty()) {
            note(format!("other layers have some; see `cargo scratch prefs list {package}`"));
        }
        self.finish(is_changed)
    }

    /// Loads as the files have it: without defaults or checks.
    fn undeclared(&self) -> Package {
        self.package.declaring("", &Default::default())
    }

    /// Prints the result of a write, which only JSON has.
    pub(crate) fn finish(&self, is_changed: bool) -> Result<()> {
        let json = json!({
            "package": names::name_of(&self.package),
            "uuid": self.package.uuid().to_string(),
            "layer": self.layer.to_string(),
            "path": self.file.to_string_lossy(),
            "changed": is_changed,
        });
        terminal::show(json, "")
    }
}

/// Whether `write`, which does not tell, changed `file`.
pub fn changes(file: &Path, write: impl FnOnce() -> scratch::Result<()>) -> Result<bool> {
    let contents = || file.is_file().then(|| std::fs::read(file).ok());
    let before = contents();
    write()?;
    Ok(contents() != before)
}
