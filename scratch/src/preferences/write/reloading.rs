//! Asking the caller's type what a table loads as, and which of its keys it uses.

use std::cell::RefCell;
use std::collections::HashMap;

use scratch_manifest::{Form, Layer, Node, Origin, Table};
use serde_core::{Deserialize, Serialize};

use crate::preferences::serde::pass::TypedPass;
use crate::preferences::serde::{repair, ser};
use crate::preferences::tree;
use crate::{Package, Result};

/// Loads a table as the caller's type, and turns that into a table again.
pub(super) type Reload = fn(&TypedPass<'_>, &Table) -> Result<Node>;

pub(super) fn reload<'de, T: Serialize + Deserialize<'de>>(
    pass: &TypedPass<'_>,
    table: &Table,
) -> Result<Node> {
    ser::to_root(&repair::read_table::<T>(pass, table, &[])?)
}

pub(super) struct CallersType<'a> {
    package: &'a Package,
    /// `None` for a type that only serializes, so that there is no telling what it made of the layers.
    pub(super) reload: Option<Reload>,
    /// The table of the last load.
    table: Table,
    /// The keys in it that the type did not use, each with the layer of the value that took its place, if any.
    unused: RefCell<HashMap<String, Option<Layer>>>,
    /// Whether a key is an alias, by struct, key and field.
    aliases: HashMap<String, bool>,
}

impl<'a> CallersType<'a> {
    pub(super) fn new(package: &'a Package, reload: Option<Reload>) -> Self {
        Self { package, reload, table: Table::default(), unused: RefCell::default(), aliases: HashMap::new() }
    }

    pub(super) fn load(&mut self, table: &Table) -> Result<Node> {
        (self.table, self.unused) = (table.clone(), RefCell::default());
        let note = |key: &str, node: &Node, winner: Option<&Node>| {
            self.unused.borrow_mut().insert(identity(key, node), winner.map(|it| it.origin.layer()));
        };
        let pass = TypedPass::telling(self.package, &note);
        self.reload.map_or_else(|| Ok(table.clone().into()), |reload| reload(&pass, table))
    }

    /// Whether the type has no field for `key`.
    pub(super) fn is_unknown(&self, key: &str, node: &Node) -> bool {
        self.unused.borrow().get(&identity(key, node)) == Some(&None)
    }

    /// Whether another name of the same field, or another variant of the same enum, took the place of `key`.
    pub(super) fn is_overruled(&self, key: &str, node: &Node) -> bool {
        self.unused.borrow().get(&identity(key, node)).is_some_and(Option::is_some)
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
        *self.aliases.entry(format!("{form:?}{name:?}{field}")).or_insert_with(|| {
            let (mut both, mut trial) = (self.table.clone(), Self::new(self.package, self.reload));
            let higher = Node { origin: Origin::default(), ..node.clone() };
            tree::put(&mut both, &tree::joined(outer, name), Some(node.clone()));
            tree::put(&mut both, &tree::joined(outer, field), Some(higher));
            let _ = trial.load(&both);
            trial.unused.get_mut().get(&identity(name, node)) == Some(&Some(Layer::Unsaved))
        })
    }
}

fn identity(key: &str, node: &Node) -> String {
    format!("{key:?}{}", node.origin)
}
