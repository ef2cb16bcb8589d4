//! What a save is to do, and the table that comes of it.

use std::sync::Arc;

use scratch_manifest::preferences::declared::{Declarations, node_at, node_at_mut};
use scratch_manifest::preferences::{LayerTable, merge_all};
use scratch_manifest::{Layer, Node, Note, Table};

use super::target::{ScopeTables, Target};
use super::{directives, likeness};
use crate::Result;
use crate::preferences::serde::ser;
use crate::preferences::tree::{self, PathSet};

pub(super) type KeyPath = Vec<String>;

/// The layers as a save finds them.
pub(super) struct Layers {
    pub(super) scope: Layer,
    declarations: &'static Declarations,
    /// Everything beneath the scope's table, merged.
    pub(super) below: Table,
    /// The scope's table, with its directives.
    pub(super) own: Option<Table>,
    pub(super) above: Vec<LayerTable>,
    /// What loads from the scope and the layers below.
    pub(super) alone: Table,
    /// What loads from all layers.
    pub(super) loaded: Table,
}

impl Layers {
    pub(super) fn read(target: &Target<'_>, stored: &ScopeTables) -> Result<Self> {
        let (below, above) = (target.below(stored)?, target.above()?);
        let (scope, own, declarations) =
            (target.source.layer(), stored.table.clone(), target.rules.declarations);
        let (alone, loaded) = Default::default();
        let mut layers = Self { scope, declarations, below, own, above, alone, loaded };
        [layers.alone, layers.loaded] = layers.with_own(layers.own.clone().unwrap_or_default())?;
        Ok(layers)
    }

    /// What would load if the scope held `own`: without the higher layers, and with them.
    pub(super) fn with_own(&self, own: Table) -> Result<[Table; 2]> {
        let mut alone = self.below.clone();
        self.declarations.merge(&mut alone, own, self.scope)?;
        let mut loaded = alone.clone();
        for LayerTable { layer, table } in &self.above {
            self.declarations.merge(&mut loaded, table.clone(), *layer)?;
        }
        Ok([alone, loaded])
    }
}

/// Why a key is written or removed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EditReason {
    /// The caller changed it.
    Changed,
    /// The type has a value for it, and no layer has.
    Defaulted,
    /// The type does not have it.
    Unknown,
}

#[derive(Clone)]
pub(super) enum Action {
    Set(Node),
    Remove,
    /// Takes the value of this key of the same table, unless it has one, and removes that key.
    TakeOver(String),
}

#[derive(Clone)]
pub(super) struct Edit {
    /// As the type spells it.
    pub(super) key: KeyPath,
    /// As the layers do.
    pub(super) written: KeyPath,
    pub(super) action: Action,
    pub(super) reason: EditReason,
}

impl Edit {
    /// Sets `wanted`, or removes the key. What is the same as in `written` stays as it is written.
    pub(super) fn new(
        field: &FieldPath,
        wanted: Option<&Node>,
        written: Option<&Node>,
        reason: EditReason,
    ) -> Self {
        let node =
            wanted.map(|node| likeness::as_written(directives::respell_node(node.clone(), written), written));
        let action = node.map_or(Action::Remove, Action::Set);
        Self { key: field.key.clone(), written: field.written.clone(), action, reason }
    }

    /// The edit that gives the part of this one's key at `depth` the value of its other name, `alias`.
    pub(super) fn taking_over(&self, alias: &str, depth: usize) -> Self {
        let (key, written) = (self.key[..=depth].to_vec(), self.written[..=depth].to_vec());
        Self { key, written, action: Action::TakeOver(alias.to_owned()), reason: EditReason::Defaulted }
    }

    /// The key that this takes over.
    fn source(&self) -> Option<KeyPath> {
        let Action::TakeOver(key) = &self.action else { return None };
        Some(tree::joined(self.written.split_last()?.1, key))
    }

    /// Fails if TOML cannot hold the value.
    pub(super) fn check(&self, layers: &Layers) -> Result<()> {
        let Action::Set(node) = &self.action else { return Ok(()) };
        ser::refuse_large_integers(layers.declarations, &self.key, node)
    }
}

/// A key, as the type and as the layers spell it.
#[derive(Default)]
pub(super) struct FieldPath {
    pub(super) key: KeyPath,
    pub(super) written: KeyPath,
}

impl FieldPath {
    /// The place of `key` in this table, and what `written` has there. A spelling for which
    /// `is_taken` holds is a key of its own.
    pub(super) fn child<'t>(
        &self,
        key: &str,
        written: Option<&'t Table>,
        is_taken: &dyn Fn(&str) -> bool,
    ) -> (Self, Option<&'t Node>) {
        let found = written.and_then(|table| table.find(key).ok()?);
        let found = found.filter(|(spelling, _)| *spelling == key || !is_taken(spelling));
        let spelling = found.map_or(key, |(spelling, _)| spelling);
        let field =
            Self { key: tree::joined(&self.key, key), written: tree::joined(&self.written, spelling) };
        (field, found.map(|(_, node)| node))
    }
}

/// The scope is to hold what loads from it and the layers below, with these differences.
#[derive(Clone, Default)]
pub(super) struct SavePlan {
    pub(super) edits: Vec<Edit>,
    /// Keys that stay as they are in the scope, unless an edit names them: neither copied nor hidden.
    pub(super) staying: Vec<KeyPath>,
    /// Changes that are not made, each with the reason.
    pub(super) left_out: Vec<(KeyPath, String)>,
    /// Changes that are made and will not load, each with the reason.
    pub(super) overridden: Vec<(KeyPath, String)>,
    /// Whether every key that no edit names stays as it is.
    pub(super) is_only_edits: bool,
}

impl SavePlan {
    /// In a package that declares, one struct need not have every key: another struct, `preference!` or
    /// another version may read the rest.
    pub(super) fn keep_unknown(&mut self, layers: &Layers) {
        self.edits.retain(|edit| {
            let stays =
                edit.reason == EditReason::Unknown && (self.is_only_edits || !layers.declarations.is_empty());
            self.staying.extend(stays.then(|| edit.written.clone()));
            !stays
        });
    }

    /// The scope's new table.
    pub(super) fn table(&self, layers: &Layers) -> Result<Table> {
        let (mut table, mut below) = (layers.alone.clone(), layers.below.clone());
        let own = layers.own.clone().unwrap_or_default();
        let unmerged = merge_all([LayerTable { layer: layers.scope, table: own.clone() }])?;
        let mut edited = PathSet::default();
        for edit in &self.edits {
            edited.insert(&edit.written);
            edit.source().iter().for_each(|source| edited.insert(source));
        }
        let is_edited = |path: &[String]| (1..=path.len()).any(|depth| edited.contains(&path[..depth]));
        let mut untouched = Vec::new();
        ends(&layers.alone, &[], &mut untouched);
        // An application's defaults are nobody's choice, and a later release may change them.
        let is_default =
            |path: &KeyPath| layers.alone.at(path).is_some_and(|it| it.origin.layer() == Layer::Default);
        untouched.retain(|path| (self.is_only_edits || is_default(path)) && !is_edited(path));
        let mut must_inherit = self.is_only_edits;
        for path in self.staying.iter().filter(|path| !edited.contains(path)).chain(&untouched) {
            let Some(loading) = layers.alone.at(path) else { continue };
            // A secret keeps loading from below in any case.
            must_inherit |= node_at(&unmerged, path) != Some(loading) && !layers.declarations.is_secret(path);
            keep(&mut table, Some(&own), Some(&mut below), path);
        }
        for edit in &self.edits {
            let node = match (&edit.action, edit.source()) {
                (Action::Set(node), _) => Some(node.clone()),
                (_, Some(source)) => {
                    let node = table.at(&edit.written).or(table.at(&source)).cloned();
                    tree::put(&mut table, &source, None);
                    node
                }
                _ => None,
            };
            tree::put(&mut table, &edit.written, node);
        }
        for edit in &self.edits {
            if let (Action::TakeOver(alias), Some(node)) =
                (&edit.action, node_at_mut(&mut table, &edit.written))
            {
                node.note = Some(Arc::new(Note::Renamed(alias.clone())));
            }
        }
        // Standing alone would take from the project a value that this save must not copy.
        let stands_alone = layers.scope == Layer::Project && !must_inherit;
        directives::table_to_store(table, layers.own.as_ref(), below, stands_alone)
    }
}

/// Makes `table` hold at `path` just what `own` does, and forgets what lies `below` it.
pub(super) fn keep(table: &mut Table, own: Option<&Table>, below: Option<&mut Table>, path: &[String]) {
    let Some((key, rest)) = path.split_first() else { return };
    let own = own.and_then(|own| own.get(key));
    let mut nothing = Table::default();
    let below = below.unwrap_or(&mut nothing);
    let below_key = below.spelling_of(key).unwrap_or_else(|_| key.clone());
    if let (false, Some(nested)) = (rest.is_empty(), table.get_mut(key).and_then(Node::as_table_mut)) {
        let nested_below = below.get_mut(&below_key).and_then(Node::as_table_mut);
        keep(nested, own.and_then(Node::as_table), nested_below, rest);
        if !nested.is_empty() || own.is_some() {
            return;
        }
    }
    below.remove(&below_key);
    tree::put(table, &path[..1], own.cloned());
}

/// Adds the path of each value that holds no other.
pub(super) fn ends(table: &Table, path: &[String], found: &mut Vec<KeyPath>) {
    for (key, node) in table.iter() {
        match node.as_table().filter(|nested| !nested.is_empty()) {
            Some(nested) => ends(nested, &tree::joined(path, key), found),
            None => found.push(tree::joined(path, key)),
        }
    }
}
