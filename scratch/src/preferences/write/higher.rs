//! What the layers above a scope say about a key.

use scratch_manifest::preferences::{LayerTable, cleared_keys, inherits, is_directive};
use scratch_manifest::spelling::same_key;
use scratch_manifest::{Layer, Node, Origin, Table};

use crate::preferences::tree;

/// The higher layers, seen from one key.
#[derive(Clone, Default)]
pub(super) struct HigherLayers<'a> {
    /// Their tables at this key, lowest first.
    tables: Vec<(Layer, &'a Table)>,
    /// The highest that sets the key, or anything beneath it.
    set_by: Option<(Layer, &'a Node)>,
    /// One that keeps the scope's value from showing.
    hidden_by: Option<Layer>,
}

impl<'a> HigherLayers<'a> {
    /// Seen from the package's table.
    pub(super) fn new(above: &'a [LayerTable]) -> Self {
        Self { tables: above.iter().map(|upper| (upper.layer, &upper.table)).collect(), ..Self::default() }
    }

    pub(super) fn child(&self, key: &str) -> Self {
        let mut child = Self { hidden_by: self.hidden_by, ..Self::default() };
        for (layer, table) in self.tables.iter().copied() {
            let is_cleared =
                cleared_keys(table).is_ok_and(|keys| keys.iter().any(|name| same_key(name, key)));
            if is_cleared || inherits(table).is_ok_and(|inherits| !inherits) {
                child = Self { hidden_by: Some(layer), ..Self::default() };
            }
            let Some(node) = tree::any_spelling(table, key) else {
                continue;
            };
            match node.as_table() {
                Some(nested) => child.tables.push((layer, nested)),
                None => child = Self { hidden_by: Some(layer), ..Self::default() },
            }
            child.set_by = Some((layer, node));
        }
        child
    }

    pub(super) fn at(&self, path: &[impl AsRef<str>]) -> Self {
        path.iter().fold(self.clone(), |higher, key| higher.child(key.as_ref()))
    }

    /// Whether they set or hide the key, or anything beneath it.
    pub(super) fn has_say(&self) -> bool {
        self.set_by.is_some() || self.hidden_by.is_some()
    }

    /// Whether nothing that the scope has at this key shows.
    pub(super) fn covers(&self) -> bool {
        self.hidden_by.is_some()
    }

    pub(super) fn only_hides(&self) -> bool {
        self.set_by.is_none() && self.hidden_by.is_some()
    }

    /// What they set in this table under a key that `known` lacks, and all inside that. It may be a field's alias.
    pub(super) fn unknown_above(&self, known: &Table) -> Vec<(Layer, &'a Node)> {
        let mut unknown_above = Vec::new();
        for (layer, table) in self.tables.iter().copied() {
            let unknown =
                table.iter().filter(|(key, _)| !is_directive(key) && known.spellings(key).is_empty());
            for (_, node) in unknown {
                let leaves =
                    node.as_table().map(tree::leaves).unwrap_or_default().into_iter().map(|(_, leaf)| leaf);
                unknown_above.extend([node].into_iter().chain(leaves).map(|node| (layer, node)));
            }
        }
        unknown_above
    }

    /// Their say, for a warning.
    pub(super) fn cause(&self) -> Option<String> {
        match self.set_by {
            Some((layer, node)) => Some(overriding(layer, node)),
            None => Some(format!("the {} layer hides it", self.hidden_by?)),
        }
    }

    /// Why a change at this key is left out.
    pub(super) fn inseparable(&self) -> String {
        let source = self.set_by.map_or("a higher layer supplied".to_owned(), |(layer, node)| {
            format!("the {layer} layer supplied ({})", node.origin)
        });
        format!("the change cannot be separated from what {source}; `set_preference!` saves it regardless")
    }
}

pub(super) fn overriding(layer: Layer, node: &Node) -> String {
    format!("the {layer} layer overrides it ({})", node.origin)
}

/// The same for a value that has been merged, and so knows its layer.
pub(super) fn overriding_at(origin: &Origin) -> String {
    format!("the {} layer overrides it ({origin})", origin.layer())
}
