//! Setting and removing values, and saying what came of it.

use std::path::{Path, PathBuf};

use clap::Args;
use scratch::inspect::{self, Setting};
use scratch::{Layer, Package, Scope};
use scratch_manifest::preferences::declared::{
    Concern, Meaning, Scalar, Type, node_at, overlap, put, same_path,
};
use scratch_manifest::preferences::{DottedKey, LayerTable};
use scratch_manifest::{Node, Table, Value, render};
use serde_json::json;

use super::origin::place_of;
use super::subject::Subject;
use super::value;
use crate::names;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::results::{self, JsonPath};
use crate::terminal::{messages, text, units};

#[derive(Args, Clone)]
pub struct Assignment {
    /// A TOML dotted key, such as `server.port`
    pub(crate) key: String,
    /// A value of the declared type; without one, a TOML value or else a string
    #[arg(allow_hyphen_values = true)]
    pub(crate) value: String,
    /// Take VALUE as a string, whatever it looks like
    #[arg(long)]
    pub(crate) string: bool,
}

/// An [`Assignment`] with its value read.
pub struct CheckedAssignment<'a> {
    typed: &'a Assignment,
    /// The version that has the key.
    version: Package,
    key: Vec<String>,
    node: Node,
    kind: Option<Type>,
    /// Whether the declarations refuse it, and `--force` overruled them.
    is_forced: bool,
    /// Whether `--force` has answered any question.
    is_confirmed: bool,
    pub has_secret: bool,
}

impl Assignment {
    /// Refuses an unknown key or a bad value, unless `force`.
    pub fn read(&self, subject: &Subject, force: bool) -> Result<CheckedAssignment<'_>> {
        let typed_key = DottedKey::parse(&self.key).map_err(Failure::new)?.to_path();
        let (version, key) = subject.current(&typed_key);
        if key != typed_key {
            messages::note(format!("`{}` is now called `{}`", self.key, render::dotted(&key)));
        }
        let mut node =
            if self.string { self.value.as_str().into() } else { Node::from_variable("", &self.value) };
        let mut kind = None;
        if let Meaning::Key(declaration) = version.declarations().meaning(&key) {
            declaration.read(&mut node);
            kind = Some(declaration.kind);
        } else if stays_a_string(&version, &key, &node) {
            node = self.value.as_str().into();
        }
        let node = unplaced(&node);
        let mut table = Table::default();
        put(&mut table, &key, node.clone());
        let findings = subject.findings(|version| {
            let mut tables = [LayerTable { layer: Layer::Unsaved, table: table.clone() }];
            version.declarations().adapt(version.name(), &mut tables);
            version.declarations().examine(version.name(), &tables[0].table)
        });
        let mut is_forced = false;
        for finding in findings {
            let is_refused = matches!(finding.concern, Concern::BadValue | Concern::Unknown);
            if is_refused && !force {
                return Err(Failure::new(finding.message)
                    .with_help("nothing was written; --force writes it regardless"));
            }
            is_forced |= is_refused;
            messages::warning(finding.message);
        }
        let has_secret = !subject.package.declarations().secrets_in(&table).is_empty();
        Ok(CheckedAssignment {
            typed: self,
            version,
            key,
            node,
            kind,
            is_forced,
            is_confirmed: force,
            has_secret,
        })
    }
}

/// Whether `typed` is meant as text, since `key` holds a string. Read as a number, 3.10 would become 3.1.
fn stays_a_string(package: &Package, key: &[String], typed: &Node) -> bool {
    let settings = inspect::settings(package).unwrap_or_default();
    let stored = settings.iter().filter(|it| it.origin.variable().is_none() && it.origin.flag().is_none());
    let stored = Vec::from_iter(stored.map(|it| (path_of(it), it)));
    let (own, mut defaults) = (stored.iter().find(|(path, _)| same_path(path, key)), Table::default());
    package.declarations().add_defaults(&mut defaults);
    let Some(old) = own.map(|(_, it)| value_of(it)).or(node_at(&defaults, key).map(|it| it.value.clone()))
    else {
        // A new key goes by those beside it, if it would lose digits as a number.
        let table = &key[..key.len() - 1];
        let mut siblings =
            stored.iter().filter(|(path, _)| same_path(&path[..path.len() - 1], table)).peekable();
        return matches!(typed.value, Value::Integer(_) | Value::Float(_))
            && typed.as_str().map(str::trim) != Some(&render::inline(&typed.value))
            && !table.is_empty()
            && siblings.peek().is_some()
            && siblings.all(|(_, it)| matches!(value_of(it), Value::String(_)));
    };
    let Value::String(old) = old else { return false };
    let is_typed =
        package.declarations().knows(key) || own.is_some_and(|(_, it)| it.origin.layer() == Layer::Default);
    match typed.value {
        Value::String(_) | Value::Array(_) | Value::Table(_) => false,
        _ if is_typed => true,
        // With nothing to go by, the string may be the mistake that this write mends.
        Value::Integer(integer) => old.parse::<f64>().is_ok() || typed.as_str() != Some(&integer.to_string()),
        Value::Float(_) => true,
        Value::Boolean(_) | Value::Datetime(_) => false,
    }
}

pub(super) fn path_of(setting: &Setting) -> Vec<String> {
    DottedKey::parse(&setting.key).map_or_else(|_| vec![setting.key.clone()], |key| key.to_path())
}

fn value_of(setting: &Setting) -> Value {
    Node::from_variable("", &setting.value).value
}

/// The value alone, as if a program had made it.
fn unplaced(node: &Node) -> Node {
    let mut node = Node::from(node.value.clone());
    match &mut node.value {
        Value::Array(elements) => elements.iter_mut().for_each(|it| *it = unplaced(it)),
        Value::Table(table) => table.iter_mut().for_each(|(_, it)| *it = unplaced(it)),
        _ => {}
    }
    node
}

/// The file that is written. Each write says whether it changed.
pub struct Destination {
    pub package: Package,
    pub scope: Scope,
    pub layer: Layer,
    pub file: PathBuf,
}

impl Destination {
    pub fn set(&self, change: &CheckedAssignment<'_>) -> Result<bool> {
        let Self { package, file, scope, .. } = self;
        let (key, value) = (render::dotted(&change.key), &change.node.value);
        if change.has_secret && matches!(self.layer, Layer::Project | Layer::Local) {
            let message =
                format!("`{key}` of {package} is a secret, and is never written to a project's files");
            return Err(Failure::new(message).with_help("leave out --scope, and it goes to your own file"));
        }
        self.confirm_loss(&change.key, Some(&change.node), change.is_confirmed)?;
        let declarations = if change.is_forced { &Default::default() } else { change.version.declarations() };
        let (writer, written) = (package.declaring("", declarations), value::parse(&render::inline(value)));
        let is_changed = changes(file, || scratch::set_preference(&writer, *scope, &key, &written))?;

        // The value may be a secret, and its type is what tends to surprise.
        let verb = if is_changed { "Set" } else { "Unchanged" };
        let (type_name, shown) = (value.type_name(), text::short_path(file));
        messages::status(verb, format!("`{key}` of {package} in {shown} ({type_name})"));
        self.tell_surprises(change);
        Ok(is_changed)
    }

    /// Warns if the file has keys or tables beneath `key` that `new` lacks, and on a terminal asks first.
    fn confirm_loss(&self, key: &[String], new: Option<&Node>, is_confirmed: bool) -> Result<()> {
        let count_tables = |node: &Node| render::array_of_tables(node).map_or(0, |tables| tables.len());
        let (mut keys, mut tables) = (0, 0);
        for setting in inspect::settings(&self.undeclared()).unwrap_or_default() {
            let path = path_of(&setting);
            match path
                .get(key.len()..)
                .filter(|_| setting.origin.path() == Some(&self.file) && overlap(&path, key))
            {
                Some([]) => {
                    tables =
                        count_tables(&value_of(&setting).into()).saturating_sub(new.map_or(0, count_tables))
                }
                Some(rest) => {
                    keys += usize::from(new.and_then(|new| node_at(new.as_table()?, rest)).is_none())
                }
                None => {}
            }
        }
        let (kind, lost) = match (keys, tables) {
            (0, 0) => return Ok(()),
            (0, _) => ("an array of tables", units::count(tables, "table")),
            _ => ("a table", units::count(keys, "key")),
        };
        messages::warning(format!("`{}` is {kind}, and this removes {lost} from it", render::dotted(key)));
        if !is_confirmed && messages::confirm("Go on?") == Some(false) {
            return Err(Failure::new("nothing was written"));
        }
        Ok(())
    }

    fn tell_surprises(&self, CheckedAssignment { typed, node, kind, .. }: &CheckedAssignment<'_>) {
        match (kind, &node.value) {
            (None, Value::String(_)) if !typed.string && typed.value.starts_with(['[', '{']) => {
                messages::warning("the value looks like an array or a table, but is not valid TOML");
                messages::help("its strings need quotes that the shell leaves in, as in '[\"a\", \"b\"]'");
            }
            (None, float @ Value::Float(_))
                if render::inline(float) != typed.value.trim() && typed.value.ends_with('0') =>
            {
                messages::note("a float loses its last zeros; for a version number, pass --string");
            }
            (Some(Type { scalar: Scalar::Path, .. }), Value::String(path)) => {
                let directory =
                    self.file.parent().filter(|it| std::env::current_dir().is_ok_and(|here| here != *it));
                if let Some(directory) =
                    directory.filter(|_| Path::new(path).is_relative() && !path.starts_with('~'))
                {
                    messages::note(format!("a relative path starts at {}, not here", directory.display()));
                }
            }
            _ => {}
        }
    }

    pub fn unset(&self, key: &str) -> Result<bool> {
        let (package, file) = (&self.package, text::short_path(&self.file));
        self.confirm_loss(&DottedKey::parse(key).map_err(Failure::new)?.to_path(), None, false)?;
        let is_changed = changes(&self.file, || scratch::delete_preference(package, self.scope, key))?;
        if is_changed {
            messages::status("Removed", format!("`{key}` of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} does not set `{key}` of {package}"));
        }
        let loaded = scratch::load_preferences(&self.undeclared());
        if let Some(origin) = loaded.ok().and_then(|loaded| loaded.origin(key)) {
            messages::note(format!("the {} layer sets it, at {}", origin.layer(), place_of(&origin)));
        }
        Ok(is_changed)
    }

    /// `list_command` is how the program's user sees the other layers.
    pub fn clear(&self, list_command: &str) -> Result<bool> {
        let (package, file) = (&self.package, text::short_path(&self.file));
        let is_changed = changes(&self.file, || scratch::clear_preferences(package, self.scope))?;
        if is_changed {
            messages::status("Removed", format!("the preferences of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} has no preferences of {package}"));
        }
        if scratch::load_preferences(&self.undeclared()).is_ok_and(|loaded| !loaded.is_empty()) {
            messages::note(format!("other layers have some; see `{list_command}`"));
        }
        Ok(is_changed)
    }

    /// Loads as the files have it: without defaults or checks.
    fn undeclared(&self) -> Package {
        self.package.declaring("", &Default::default())
    }

    pub fn finish(&self, as_json: bool, is_changed: bool) -> Result<()> {
        if !as_json {
            return Ok(());
        }
        results::json(&json!({
            "package": names::name_of(&self.package),
            "uuid": self.package.uuid().to_string(),
            "layer": self.layer.to_string(),
            "path": JsonPath(&self.file),
            "changed": is_changed,
        }))
    }
}

/// Whether `write`, which does not tell, changed `file`.
pub fn changes(file: &Path, write: impl FnOnce() -> scratch::Result<()>) -> Result<bool> {
    let contents = || file.is_file().then(|| std::fs::read(file).ok());
    let before = contents();
    write()?;
    Ok(contents() != before)
}
