//! From a package's layers to what loads: rename, merge, check, add the defaults, expand the paths.

use std::path::PathBuf;

use super::declaration::{Declaration, Declarations, overlap};
use super::findings::{Concern, Finding};
use super::kind::{Scalar, Type};
use super::measures::{mark_measure, spell_duration};
use super::nested::{is_cleared, leaves, node_at, node_at_mut, put, set_cleared, take};
use super::paths::Surroundings;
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
        for manifest in tables.iter().filter(|it| it.layer == Layer::Project && self.has_secrets()) {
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
        for declaration @ Declaration { key, .. } in self.iter() {
            // CI sets the variable of a secret that it lacks to nothing, which must not hide the user's own.
            for key in declaration.keys().filter(|_| declaration.is_secret) {
                let variables = tables.iter_mut().filter(|it| it.layer == Layer::Environment);
                variables.for_each(|it| drop_empty_variables(&mut it.table, key));
            }
            for index in 0..tables.len() {
                for former in &declaration.was {
                    if let Some((origin, rest)) = self.rename(declaration, former, tables, index) {
                        findings.push(Finding::new(Concern::Former, package, former, &origin, &rest));
                    }
                }
                let table = &mut tables[index].table;
                let mut groups = (1..key.len()).map(|depth| &key[..depth]);
                if let Some(blank) = groups.find(|group| node_at(table, group).is_some_and(Node::is_blank)) {
                    take(table, blank);
                } else if node_at_mut(table, key).is_some_and(|node| !declaration.read(node)) {
                    take(table, key);
                }
            }
        }
        findings
    }

    /// Moves the value at `former` in one of `tables` to the key of `declaration`, and says where it was and what to do.
    fn rename(
        &self,
        declaration: &Declaration,
        former: &[String],
        tables: &mut [LayerTable],
        index: usize,
    ) -> Option<(Origin, String)> {
        let (key, own) = (&declaration.key, &mut tables[index]);
        if is_cleared(&own.table, former) {
            set_cleared(&mut own.table, key, true);
        }
        let origin = own.origin_of(self.former_value(&own.table, declaration, former)?);
        let node = take(&mut own.table, former)?;
        // Each variable is a table of its own, but together they are one place.
        let beside = if origin.variable().is_some() { &*tables } else { &tables[index..=index] };
        let is_superseded =
            beside.iter().any(|it| it.layer == origin.layer() && node_at(&it.table, key).is_some());
        if !is_superseded {
            put(&mut tables[index].table, key, node);
        }
        let advice = if is_superseded { ", which is set too and wins; remove it" } else { "; rename it" };
        Some((origin, format!("is now called `{}`{advice}", declaration.name())))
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
        for Declaration { key, default, .. } in self.iter() {
            match (node_at_mut(table, key), default) {
                (Some(node), Some(default)) => fill(node, default),
                (None, Some(default)) => put(table, key, default.clone()),
                (_, None) => {}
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
        let is_list = self.kind.depth == 1 && self.kind.scalar != Scalar::Table;
        if self.kind.depth == 0 {
            self.read_text(node);
        } else if let Some(mut elements) = list_in_variable(node).filter(|_| is_list) {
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
        node.value = match (self.kind.scalar, node.as_str(), node.as_bool()) {
            _ if node.variable_text.is_none() => return,
            (Scalar::String | Scalar::Path, Some(text), _) => Value::String(text.to_owned()),
            (Scalar::Bool, _, Some(boolean)) => Value::Boolean(boolean),
            _ => return,
        };
    }
}

/// The declarations say which keys are one, whatever type is loaded.
fn forget_spellings(table: &mut Table) {
    table.by_spelling = None;
    for (_, node) in table.iter_mut() {
        node.as_table_mut().filter(|it| !it.is_exact()).into_iter().for_each(forget_spellings);
    }
}

/// Takes out each empty variable at or beneath `key`, in a table of variables.
fn drop_empty_variables(table: &mut Table, key: &[String]) {
    let empty = leaves(table).into_iter().filter(|(_, node)| node.is_blank()).map(|(leaf, _)| leaf);
    for leaf in Vec::from_iter(empty.filter(|leaf| leaf.len() >= key.len() && overlap(leaf, key))) {
        take(table, &leaf);
    }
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
