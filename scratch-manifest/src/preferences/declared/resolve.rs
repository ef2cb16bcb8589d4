//! From a package's layers to what loads: rename, merge, check, add the defaults, expand the paths.

use std::path::{Path, PathBuf};

use super::declaration::{Declaration, Declarations, overlap};
use super::findings::{Concern, Finding};
use super::kind::{Scalar, Type};
use super::measures::{mark_measure, spell_duration};
use super::nested::{is_cleared, node_at, node_at_mut, put, set_cleared, take};
use crate::preferences::merge::{LayerTable, merge};
use crate::preferences::variables::list_in_variable;
use crate::{Layer, Node, Origin, Result, Table, Value};

/// What loads, and what is wrong with it.
#[derive(Debug, Default)]
pub struct Resolved {
    /// The merged values, with the defaults.
    pub table: Table,
    /// The warnings, and the values that do not fit.
    pub findings: Vec<Finding>,
    /// The working directory, if a path was taken from it.
    pub working_directory: Option<PathBuf>,
}

/// What paths start at, other than the file that sets them.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// What `~` means.
    pub home: Option<&'a Path>,
    /// Asked only when a relative path comes from no file.
    pub working_directory: fn() -> Option<PathBuf>,
}

impl Resolved {
    /// The first value that does not fit, at, above or beneath `key`. The empty key stands for all that
    /// someone has set: a default that cannot be used stops only a call that asks for it.
    /// A secret in a manifest stops every call.
    pub fn fault(&self, key: &[impl AsRef<str>]) -> Option<&Finding> {
        let counts =
            |it: &&Finding| overlap(&it.key, key) && !(key.is_empty() && it.origin.layer() == Layer::Default);
        let exposed = self.findings.iter().find(|it| it.concern == Concern::Exposed);
        exposed.or_else(|| self.findings.iter().filter(|it| it.concern == Concern::BadValue).find(counts))
    }
}

impl Declarations {
    /// What `tables`, lowest first, come to.
    pub fn resolve(
        &self,
        package: &str,
        mut tables: Vec<LayerTable>,
        around: Surroundings<'_>,
    ) -> Result<Resolved> {
        let mut resolved = Resolved { findings: self.adapt(package, &mut tables), ..Resolved::default() };
        // Whether or not a higher layer hides it, the manifest shows it.
        for manifest in
            tables.iter().filter(|it| it.layer == Layer::Project && self.iter().any(|it| it.is_secret))
        {
            let findings = self.examine(package, &self.merge_all(vec![manifest.clone()])?);
            resolved.findings.extend(findings.into_iter().filter(|it| it.concern == Concern::Exposed));
        }
        resolved.table = self.merge_all(tables)?;
        let findings = self.examine(package, &resolved.table);
        resolved.findings.extend(findings.into_iter().filter(|it| it.concern != Concern::Exposed));
        self.add_defaults(&mut resolved.table);
        for declaration in self.iter().filter(|it| it.kind.scalar == Scalar::Path) {
            let Some(node) = node_at_mut(&mut resolved.table, &declaration.key) else { continue };
            let origin = node.origin.clone();
            if let Err(problem) = around.expand(node, &origin, &mut resolved.working_directory) {
                let (key, problem) = (&declaration.key, format!("cannot be used: {problem}"));
                resolved.findings.push(Finding::new(Concern::BadValue, package, key, &origin, &problem));
                take(&mut resolved.table, key);
            }
        }
        Ok(resolved)
    }

    /// Brings each table to the declared form: former keys get their new name, and a variable's text
    /// its type. Returns a finding for each former key.
    pub fn adapt(&self, package: &str, tables: &mut [LayerTable]) -> Vec<Finding> {
        let mut findings = Vec::new();
        let has_text = !self.is_empty() && tables.iter().any(|it| has_variable_text(&it.table));
        for declaration in self.iter() {
            // CI sets the variable of a secret that it lacks to nothing, which must not hide the user's own.
            for key in declaration.keys().filter(|_| has_text && declaration.is_secret) {
                tables.iter_mut().for_each(|it| drop_empty_variables(&mut it.table, key));
            }
            for index in 0..tables.len() {
                for former in &declaration.was {
                    findings.extend(self.rename(package, declaration, former, tables, index));
                }
                let table = &mut tables[index].table;
                for group in (1..declaration.key.len()).filter(|_| has_text).map(|it| &declaration.key[..it])
                {
                    if node_at(table, group).is_some_and(Node::is_blank) {
                        take(table, group);
                    }
                }
                if (has_text
                    || matches!(declaration.kind.scalar, Scalar::Table | Scalar::Duration | Scalar::Size))
                    && node_at_mut(table, &declaration.key).is_some_and(|node| !declaration.read(node))
                {
                    take(table, &declaration.key);
                }
            }
        }
        findings
    }

    fn rename(
        &self,
        package: &str,
        declaration: &Declaration,
        former: &[String],
        tables: &mut [LayerTable],
        index: usize,
    ) -> Option<Finding> {
        if is_cleared(&tables[index].table, former) {
            set_cleared(&mut tables[index].table, &declaration.key, true);
        }
        let origin = tables[index].origin_of(self.former_value(&tables[index].table, declaration, former)?);
        let node = take(&mut tables[index].table, former)?;
        // Each variable is a table of its own, but together they are one place.
        let is_beside = |other: usize| other == index || origin.variable().is_some();
        let is_superseded = tables.iter().enumerate().any(|(other, LayerTable { layer, table })| {
            is_beside(other) && *layer == origin.layer() && node_at(table, &declaration.key).is_some()
        });
        let advice = if is_superseded { ", which is set too and wins; remove it" } else { "; rename it" };
        if !is_superseded {
            put(&mut tables[index].table, &declaration.key, node);
        }
        let rest = format!("is now called `{}`{advice}", declaration.name());
        Some(Finding::new(Concern::Former, package, former, &origin, &rest))
    }

    /// The value that `table` has under `former`, a former key of `declaration`.
    pub fn former_value<'t>(
        &self,
        table: &'t Table,
        declaration: &Declaration,
        former: &[String],
    ) -> Option<&'t Node> {
        // Where `log = "debug"` has become `log.level`, the table `log` is no former key.
        let may_be_table = declaration.kind == Type::TABLE && !self.iter().any(|it| overlap(&it.key, former));
        node_at(table, former).filter(|node| may_be_table || node.as_table().is_none())
    }

    /// Lays `upper` over `merged`. A manifest cannot hold secrets, so its `__inherit__` does not hide them.
    pub fn merge(&self, merged: &mut Table, upper: Table, layer: Layer) -> Result<()> {
        let mut kept = Vec::new();
        for Declaration { key, .. } in self.iter().filter(|it| it.is_secret && layer == Layer::Project) {
            let is_cleared = (1..=key.len()).any(|depth| is_cleared(&upper, &key[..depth]));
            kept.extend(node_at(merged, key).filter(|_| !is_cleared).map(|node| (key, node.clone())));
        }
        merge(merged, upper, layer)?;
        if !self.is_empty() {
            forget_spellings(merged);
        }
        for (key, node) in kept {
            if node_at(merged, key).is_none() {
                put(merged, key, node);
            }
        }
        Ok(())
    }

    /// Merges `tables`, lowest first.
    pub fn merge_all(&self, tables: Vec<LayerTable>) -> Result<Table> {
        let mut merged = Table::default();
        for LayerTable { layer, table } in tables {
            self.merge(&mut merged, table, layer)?;
        }
        Ok(merged)
    }

    /// Makes the keys beneath each declared `table` exact.
    pub fn make_exact(&self, table: &mut Table) {
        for declaration in self.iter().filter(|it| it.kind.scalar == Scalar::Table) {
            node_at_mut(table, &declaration.key).into_iter().for_each(Node::make_exact);
        }
    }

    /// Gives each key that `table` lacks its default. No `__clear__` or `__inherit__` hides those.
    pub fn add_defaults(&self, table: &mut Table) {
        // Looking for other spellings among the defaults themselves would be most of a first load.
        let set = table.clone();
        for declaration in self.iter() {
            let Some(default) = &declaration.default else { continue };
            if let [name] = &declaration.key[..] {
                match set.find(name) {
                    Ok(None) => {
                        table.insert(name.as_str(), default.clone());
                        continue;
                    }
                    Ok(Some(_)) if default.as_table().is_none() => continue,
                    _ => {}
                }
            }
            match node_at_mut(table, &declaration.key) {
                Some(node) => fill(node, default),
                None => put(table, &declaration.key, default.clone()),
            }
        }
        self.make_exact(table);
    }
}

impl Declaration {
    /// Reads a variable's text, a size and a program's `Duration` as the declared type, and makes a table's
    /// keys exact. `false` if that leaves the key unset.
    pub fn read(&self, node: &mut Node) -> bool {
        if node.is_blank() && (self.kind != Type::STRING || self.offender(node).is_some()) {
            return false;
        }
        if self.kind.depth == 0 {
            self.read_text(node);
        } else if self.kind.depth == 1
            && self.kind.scalar != Scalar::Table
            && let Some(mut elements) = list_in_variable(node)
        {
            elements.iter_mut().for_each(|element| self.read_text(element));
            node.value = Value::Array(elements);
        }
        match self.kind.scalar {
            Scalar::Table => node.make_exact(),
            Scalar::Duration => spell_duration(node),
            _ => {}
        }
        mark_measure(self.kind.scalar, node);
        true
    }

    fn read_text(&self, node: &mut Node) {
        match (self.kind.scalar, node.as_bool()) {
            _ if node.variable_text.is_none() => {}
            (Scalar::String | Scalar::Path, _) => {
                node.value = Value::String(node.as_str().unwrap_or_default().to_owned())
            }
            (Scalar::Bool, Some(boolean)) => node.value = Value::Boolean(boolean),
            _ => {}
        }
    }
}

/// The declarations say which keys are one, whatever type is loaded.
fn forget_spellings(table: &mut Table) {
    table.by_spelling = None;
    for (_, node) in table.iter_mut() {
        node.as_table_mut().filter(|it| !it.is_exact()).into_iter().for_each(forget_spellings);
    }
}

/// Takes out each empty variable at or beneath `key`.
fn drop_empty_variables(table: &mut Table, key: &[String]) {
    let Some(node) = node_at(table, key).filter(|node| node.origin.variable().is_some()).cloned() else {
        return;
    };
    if node.is_blank() {
        take(table, key);
    }
    for (name, _) in node.as_table().into_iter().flat_map(Table::iter) {
        drop_empty_variables(table, &[key, &[name.to_owned()]].concat());
    }
}

fn has_variable_text(table: &Table) -> bool {
    table
        .iter()
        .any(|(_, node)| node.variable_text.is_some() || node.as_table().is_some_and(has_variable_text))
}

fn fill(node: &mut Node, default: &Node) {
    let (Some(table), Some(defaults)) = (node.as_table_mut(), default.as_table()) else { return };
    for (key, default) in defaults.iter() {
        match table.get_mut(key) {
            Some(node) => fill(node, default),
            None => table.insert(key, default.clone()),
        }
    }
}

impl Surroundings<'_> {
    /// Makes each path in `node` absolute: `~` is the home, and a relative one starts at the file of
    /// `origin`, or else at the working directory, which is then noted in `used`.
    pub fn expand(
        self,
        node: &mut Node,
        origin: &Origin,
        used: &mut Option<PathBuf>,
    ) -> std::result::Result<(), &'static str> {
        let text = match &mut node.value {
            // WebAssembly has no place for a path to start from, so it stays as it was written.
            _ if !cfg!(any(unix, windows)) => return Ok(()),
            Value::Array(elements) => {
                return elements.iter_mut().try_for_each(|it| self.expand(it, origin, used));
            }
            Value::String(text) if !text.is_empty() && !Path::new(text).is_absolute() => text,
            _ => return Ok(()),
        };
        let path = Path::new(text);
        let whole = match (path.strip_prefix("~"), origin.directory()) {
            (Ok(rest), _) => {
                self.home.ok_or("it starts with `~`, and there is no home directory")?.join(rest)
            }
            _ if text.starts_with('~') && path.components().count() > 1 => {
                return Err(
                    "a `~` with a login name is not expanded; write it in full, or start it with `./`",
                );
            }
            (_, Some(directory)) => directory.join(path),
            (_, None) => {
                let here = (self.working_directory)()
                    .ok_or("it is relative, and the working directory is not known")?;
                used.insert(here).join(path)
            }
        };
        let whole = PathBuf::from_iter(whole.components()).into_os_string();
        *text = whole.into_string().map_err(|_| "it starts in a directory whose name is not UTF-8")?;
        Ok(())
    }
}
