//! Asking the caller's type what a table loads as, and which of its keys it uses.

use std::collections::HashMap;

use scratch_manifest::{Form, Layer, Node, Table};
use serde_core::{Deserialize, Serialize};

use crate::preferences::serde::pass::{TypedPass, UnusedKeys};
use crate::preferences::serde::{repair, ser};
use crate::preferences::tree;
use crate::{Package, Result};

/// Loads a table as the caller's type, and turns that into a table again.
pub(super) type Reload = fn(&TypedPass<'_>, &Table) -> Result<Node>;

pub(super) fn reload<'de, T: Serialize + Deserialize<'de>>(
    pass: &TypedPass<'_>,
    table: &Table,
) -> Result<Node> {
    ser::to_root(&repair::read_table::<T>(pass, table).map_err(|it| it.into_error(pass.package, &[]))?)
}

pub(super) struct CallersType<'a> {
    package: &'a Package,
    /// `None` for a type that only serializes, so that there is no telling what it made of the layers.
    pub(super) reload: Option<Reload>,
    /// The table of the last load, and the keys in it that the type did not use.
    table: Table,
    pub(super) unused: UnusedKeys,
    /// Whether a key is an alias, by struct, key and field.
    aliases: HashMap<String, bool>,
}

impl<'a> CallersType<'a> {
    pub(super) fn new(package: &'a Package, reload: Option<Reload>) -> Self {
        Self {
            package,
            reload,
            table: Table::default(),
            unused: UnusedKeys::default(),
            aliases: HashMap::new(),
        }
    }

    pub(super) fn load(&mut self, table: &Table) -> Result<Node> {
        let pass = TypedPass::recording(self.package);
        let node = self.reload.map_or_else(|| Ok(table.clone().into()), |reload| reload(&pass, table));
        (self.table, self.unused) = (table.clone(), pass.into_unused_keys());
        node
    }

    /// Whether `name`, in the struct at `outer`, is an alias of `field`.
    ///
    /// serde names no aliases. But of two names for one field, a load takes the higher and notes the other.
    pub(super) fn is_alias(
        &mut self,
        outer: &[String],
        form: &Form,
        (name, node): (&str, &Node),
        field: &str,
    ) -> bool {
        let Some(reload) = self.reload else { return false };
        *self.aliases.entry(format!("{form:?}{name:?}{field}")).or_insert_with(|| {
            let (mut both, pass) = (self.table.clone(), TypedPass::recording(self.package));
            let higher = Node { origin: Default::default(), ..node.clone() };
            tree::put(&mut both, &tree::joined(outer, name), Some(node.clone()));
            tree::put(&mut both, &tree::joined(outer, field), Some(higher));
            let _ = reload(&pass, &both);
            pass.into_unused_keys().overruled_by(name, node).is_some_and(|it| it.layer() == Layer::Unsaved)
        })
    }
}
