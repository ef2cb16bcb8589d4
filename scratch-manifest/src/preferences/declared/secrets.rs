//! Which values are secret, and what is shown in their place.

use super::declaration::{Declaration, Declarations, Meaning, is_shortened, overlap};
use super::findings::{Concern, Finding};
use super::kind::{Scalar, Type};
use super::nested::{node_at, put};
use crate::preferences::merge::is_directive;
use crate::spelling::{nearest, same_key};
use crate::{Layer, Node, Origin, Table, Value, render};

/// Stands for a secret of any length.
pub const MASK: &str = "********";

impl Declarations {
    /// Whether any key is a secret.
    pub fn has_secrets(&self) -> bool {
        self.iter().any(|declaration| declaration.is_secret)
    }

    /// Whether `key` names a secret or a part of one, by any of its names.
    pub fn is_secret(&self, key: &[String]) -> bool {
        matches!(self.meaning(key), Meaning::Key(it) | Meaning::Beneath(it) | Meaning::Former(it, _) if it.is_secret)
    }

    /// Whether the value at `key` may be a secret or hold one. A misspelling of a secret's key counts, and so
    /// does its name in another table, where a line that is added to the end of a file lands.
    pub fn touches_secret(&self, key: &[String]) -> bool {
        let is_nearest = |it: &Declaration| self.nearest(key).is_some_and(|near| near.key == it.key);
        let is_meant = |it: &Declaration| !self.knows(key) && (it.is_named_like(key) || is_nearest(it));
        let mut secrets = self.iter().filter(|declaration| declaration.is_secret);
        secrets.any(|it| it.keys().any(|own| overlap(own, key)) || is_meant(it))
    }

    /// The keys in `table` whose values must be neither shown nor shared.
    pub fn secrets_in(&self, table: &Table) -> Vec<Vec<String>> {
        if self.has_secrets() { self.secrets_beneath(&[], table) } else { Vec::new() }
    }

    fn secrets_beneath(&self, prefix: &[String], table: &Table) -> Vec<Vec<String>> {
        let mut found = Vec::new();
        for (name, node) in table.iter().filter(|(name, _)| !is_directive(name)) {
            let key = [prefix, &[name.to_owned()]].concat();
            let is_whole = match self.meaning(&key) {
                Meaning::Former(declaration, _) => declaration.kind == Type::TABLE,
                meaning => matches!(meaning, Meaning::Key(_)),
            };
            match node.as_table().filter(|_| !is_whole) {
                Some(nested) => found.extend(self.secrets_beneath(&key, nested)),
                None => found.extend(self.touches_secret(&key).then_some(key)),
            }
        }
        found
    }

    /// `table`, fit to be shown.
    pub fn masked(&self, table: &Table) -> Table {
        let mut masked = table.clone();
        masked.iter_mut().for_each(|(name, node)| self.mask_strays(&[name.to_owned()], node));
        self.secrets_in(table).iter().for_each(|key| put(&mut masked, key, MASK.into()));
        masked
    }

    /// Masks what may be a secret that has gone astray in `node`, which stands at `key`: the text of an
    /// unknown key, and whatever is named like a secret in a free-form table or an array of tables.
    pub fn mask_strays(&self, key: &[String], node: &mut Node) {
        match &mut node.value {
            _ if !self.has_secrets() => {}
            Value::Array(elements) => elements.iter_mut().for_each(|it| self.mask_strays(key, it)),
            Value::Table(table) => {
                for (name, child) in table.iter_mut().filter(|(name, _)| !is_directive(name)) {
                    self.mask_strays(&[key, &[name.to_owned()]].concat(), child);
                }
            }
            Value::String(_) if self.is_stray(key) => node.value = Value::String(MASK.to_owned()),
            _ if self.secret_named_like(key).is_some() => *node = MASK.into(),
            _ => {}
        }
    }

    /// Whether no declaration has `key`, so that nothing says whether its text may be shown.
    pub fn is_stray(&self, key: &[String]) -> bool {
        let is_in_array =
            matches!(self.meaning(key), Meaning::Beneath(it) if it.kind.scalar == Scalar::Table);
        !(self.knows(key) || is_in_array || key.iter().any(|it| is_directive(it)))
    }

    /// The secret that `key` is named like, unless `key` is declared itself.
    pub fn secret_named_like(&self, key: &[String]) -> Option<&Declaration> {
        let typed = match self.meaning(key) {
            Meaning::Key(_) | Meaning::Former(..) => return None,
            Meaning::Beneath(outer) => &key[outer.key.len()..],
            _ => key,
        };
        let mut alike = self.iter().filter(|it| it.is_secret && it.is_named_like(typed));
        // Of `db.password` and `mail.password`, the one that was typed in full.
        let is_in_full = |it: &&Declaration| overlap(&it.key, &key[key.len().saturating_sub(it.key.len())..]);
        alike.clone().find(is_in_full).or_else(|| alike.next())
    }

    /// A line that is added to the end of a file lands in the last table. If that is free-form, its key is
    /// not unknown.
    pub(super) fn find_misplaced(&self, package: &str, root: &Table, findings: &mut Vec<Finding>) {
        let free = self.iter().filter(|it| it.kind.scalar == Scalar::Table && !it.is_secret);
        let mut pending =
            Vec::from_iter(free.filter_map(|it| Some((it.key.clone(), node_at(root, &it.key)?))));
        while let Some((key, node)) = pending.pop().filter(|_| self.has_secrets()) {
            if let Some(elements) = node.as_array() {
                pending.extend(elements.iter().map(|it| (key.clone(), it)));
            } else if let Some(table) = node.as_table() {
                pending.extend(table.iter().map(|(name, it)| ([&key[..], &[name.into()]].concat(), it)));
            } else if node.origin.path().is_some() {
                findings.extend(self.misplaced(package, root, &key, node));
            }
        }
    }

    fn misplaced(&self, package: &str, root: &Table, key: &[String], node: &Node) -> Option<Finding> {
        let Meaning::Beneath(outer) = self.meaning(key) else { return None };
        let (inner, default) = (&key[outer.key.len()..], outer.default.as_ref().and_then(Node::as_table));
        let is_foreseen = default.is_some_and(|default| node_at(default, inner).is_some());
        let fits = |it: &Declaration| it.kind.scalar == Scalar::Table || it.kind.scalar.admits(node);
        let secret = self.secret_named_like(key).filter(|secret| fits(secret) && !is_foreseen)?;
        let ((last, table), name, header) = (secret.key.split_last()?, secret.name(), outer.name());
        let place = match table {
            [] => format!("above `[{header}]` and any other table of {package}"),
            _ => format!("under `[{}]`", render::dotted(table)),
        };
        let rest =
            format!("is part of the table `{header}`; if it is the secret `{name}`, it belongs {place}");
        let is_sure = inner.iter().any(|part| same_key(last, part)) && node_at(root, &secret.key).is_none();
        let concern = if is_sure { Concern::Misplaced } else { Concern::Lookalike };
        // A merge gives no layer to what is inside an array.
        let merged = if node.origin.layer == Layer::Unsaved { node_at(root, &outer.key)? } else { node };
        let origin = Origin { layer: merged.origin.layer, ..node.origin.clone() };
        Some(Finding::new(concern, package, key, &origin, &rest))
    }

    /// The key of the secret whose file a variable for `key` names: `token` for `token_file`. A key that is
    /// declared under that name is itself.
    pub fn secret_in_file(&self, key: &[String]) -> Option<Vec<String>> {
        let (last, table) = key.split_last().filter(|_| !self.knows(key))?;
        let secret = [table, &[last.strip_suffix("_file")?.to_owned()]].concat();
        (self.knows(&secret) && self.is_secret(&secret)).then_some(secret)
    }
}

impl Declaration {
    /// Whether the last part of `key` is, or nearly is, that of one of this one's keys. For a table, any part.
    pub fn is_named_like(&self, key: &[String]) -> bool {
        let is_alike = |typed: &String| {
            let mut names = self.keys().filter_map(|own| own.last());
            names.any(|name| nearest(typed, [name.as_str()]).is_some() || is_shortened(typed, name))
        };
        key.iter().rev().take(if self.kind.scalar == Scalar::Table { key.len() } else { 1 }).any(is_alike)
    }
}
