//! What reading preferences as a type finds out on the way.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt;

use scratch_manifest::{Node, Origin};

use crate::Package;
use crate::preferences::warnings;

/// One reading of a package's preferences. A load logs what it finds, and a save takes notes.
pub(crate) struct TypedPass<'a> {
    pub(crate) package: &'a Package,
    unused_keys: Option<RefCell<UnusedKeys>>,
    /// What a probe offers in the place of the keys.
    offers: &'a [OfferedNames],
    /// The values that serde has put aside, each with its key and then the other spellings of that.
    pub(super) buffered: RefCell<Vec<OfferedNames>>,
}

/// A value, and the names to offer it under. Lists of these are sorted by address.
#[derive(Clone)]
pub(super) struct OfferedNames {
    /// Tells it from all others, also inside arrays.
    pub(super) address: usize,
    pub(super) names: Vec<String>,
    /// The address of the table that holds it, where that is known and no variable sets it.
    pub(super) table: Option<usize>,
}

impl OfferedNames {
    pub(super) fn new(address: usize, names: Vec<String>) -> Self {
        Self { address, names, table: None }
    }
}

pub(super) fn address(node: &Node) -> usize {
    std::ptr::from_ref(node).addr()
}

pub(super) fn insert(offers: &mut Vec<OfferedNames>, offer: OfferedNames) {
    offers.insert(place(offers, offer.address), offer);
}

pub(super) fn names_in<'a>(offers: &'a [OfferedNames], node: &Node) -> Option<&'a [String]> {
    Some(&offers.get(place(offers, address(node))).filter(|offer| offer.address == address(node))?.names)
}

fn place(offers: &[OfferedNames], address: usize) -> usize {
    offers.partition_point(|offer| offer.address < address)
}

/// The keys that a type did not use.
#[derive(Default)]
pub(crate) struct UnusedKeys {
    /// By key and place. With an origin, the value there took the key's place; else the type does
    /// not have the key.
    unused: HashMap<(String, String), Option<Origin>>,
}

impl UnusedKeys {
    pub(crate) fn is_unknown(&self, key: &str, node: &Node) -> bool {
        self.unused.get(&identity(key, node)).is_some_and(Option::is_none)
    }

    /// Where the other name of this field, or the other variant of this enum, is set.
    pub(crate) fn overruled_by(&self, key: &str, node: &Node) -> Option<&Origin> {
        self.unused.get(&identity(key, node))?.as_ref()
    }
}

fn identity(key: &str, node: &Node) -> (String, String) {
    (key.to_owned(), node.origin.to_string())
}

impl<'a> TypedPass<'a> {
    pub(crate) fn logging(package: &'a Package) -> Self {
        Self { package, unused_keys: None, offers: &[], buffered: RefCell::default() }
    }

    pub(crate) fn recording(package: &'a Package) -> Self {
        Self { unused_keys: Some(RefCell::default()), ..Self::logging(package) }
    }

    /// For a trial, whose findings do not count.
    pub(super) fn aside(&self, offers: &'a [OfferedNames]) -> Self {
        Self { offers, ..Self::recording(self.package) }
    }

    pub(super) fn is_probe(&self) -> bool {
        !self.offers.is_empty()
    }

    pub(super) fn names_for(&self, node: &Node) -> Option<&'a [String]> {
        names_in(self.offers, node)
    }

    pub(crate) fn into_unused_keys(self) -> UnusedKeys {
        self.unused_keys.unwrap_or_default().into_inner()
    }

    pub(super) fn warn(&self, message: fmt::Arguments<'_>) {
        if self.unused_keys.is_none() {
            warnings::once(message);
        }
    }

    pub(super) fn note_unknown(&self, key: &str, node: &Node, fields: &[&str]) {
        match &self.unused_keys {
            Some(unused_keys) => drop(unused_keys.borrow_mut().unused.insert(identity(key, node), None)),
            None => warnings::about_unknown_key(self.package, key, node, fields),
        }
    }

    pub(super) fn note_overruled(&self, key: &str, node: &Node, winner: &Node) {
        if let Some(unused_keys) = &self.unused_keys {
            unused_keys.borrow_mut().unused.insert(identity(key, node), Some(winner.origin.clone()));
        }
    }

    pub(super) fn note_dependencies_field(&self) {
        if self.unused_keys.is_none() {
            warnings::about_dependencies(self.package);
        }
    }

    /// One file sets `field` under its own name, and as `alias` too.
    pub(super) fn note_repeat(&self, alias: &str, node: &Node, field: &str, winner: &Node) {
        self.warn(format_args!(
            "`{alias}` ({}) is another name for `{field}` ({}), which wins; remove one",
            node.origin, winner.origin
        ));
    }
}

/// Which of two entries of a merged table, given in its order, is from the higher layer. `None` if
/// they are from the same.
pub(super) fn is_second_higher(first: &Node, second: &Node) -> Option<bool> {
    let (first, second) = (&first.origin, &second.origin);
    match first.layer().cmp(&second.layer()) {
        // Of two depots, the higher one's keys come later.
        Ordering::Equal => (first.path()? != second.path()?).then_some(true),
        order => Some(order.is_lt()),
    }
}
