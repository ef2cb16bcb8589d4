//! What reading preferences as a type finds out on the way.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::fmt;

use scratch_manifest::Node;

use super::mismatch::{Mismatch, take_duplicates};
use crate::Package;
use crate::preferences::warnings;

/// Is told of each key that a type did not use: with the value that took its place, or with `None` if it is unknown.
type Listener<'a> = &'a dyn Fn(&str, &Node, Option<&Node>);

/// Reads a node as the caller's type.
pub(super) type Attempt<'a> = &'a mut dyn FnMut(&TypedPass<'_>, &Node) -> Result<(), Mismatch>;
/// Whether an attempt succeeds, and how often it refuses a field for coming twice.
pub(super) type Answer = (bool, usize);
type Probe = fn(&TypedPass<'_>, Attempt<'_>, [&Node; 2], Answer) -> Result<Option<Node>, Mismatch>;

/// One reading of a package's preferences. A load logs what it finds, and a save takes notes.
pub(crate) struct TypedPass<'a> {
    pub(crate) package: &'a Package,
    listener: Option<Listener<'a>>,
    /// What a probe offers in the place of the keys.
    offers: &'a [OfferedNames],
    /// The values that serde has put aside, each with its key and then the other spellings of that.
    pub(super) buffered: RefCell<Vec<OfferedNames>>,
    /// Set with the first of those, so that a program whose types name their fields does not link it.
    pub(super) probe: Cell<Option<Probe>>,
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

pub(super) fn names_in<'a>(offers: &'a [OfferedNames], node: &Node) -> Option<&'a [String]> {
    Some(&offers.get(place(offers, address(node))).filter(|offer| offer.address == address(node))?.names)
}

pub(super) fn place(offers: &[OfferedNames], address: usize) -> usize {
    offers.partition_point(|offer| offer.address < address)
}

impl<'a> TypedPass<'a> {
    pub(crate) fn logging(package: &'a Package) -> Self {
        Self { package, listener: None, offers: &[], buffered: RefCell::default(), probe: Cell::new(None) }
    }

    pub(crate) fn telling(package: &'a Package, listener: Listener<'a>) -> Self {
        Self { listener: Some(listener), ..Self::logging(package) }
    }

    /// For a trial, whose findings do not count.
    pub(super) fn aside(&self, offers: &'a [OfferedNames]) -> Self {
        Self { offers, ..Self::telling(self.package, &|_, _, _| {}) }
    }

    pub(super) fn is_probe(&self) -> bool {
        !self.offers.is_empty()
    }

    pub(super) fn names_for(&self, node: &Node) -> Option<&'a [String]> {
        names_in(self.offers, node)
    }

    pub(super) fn warn(&self, message: fmt::Arguments<'_>) {
        if self.is_logged() {
            warnings::once(message);
        }
    }

    pub(super) fn note_unknown(&self, key: &str, node: &Node, fields: &[&str]) {
        match self.listener {
            Some(listener) => listener(key, node, None),
            None => warnings::about_unknown_key(self.package, key, node, fields),
        }
    }

    pub(super) fn note_overruled(&self, key: &str, node: &Node, winner: &Node) {
        self.listener.inspect(|listener| listener(key, node, Some(winner)));
    }

    pub(super) fn is_logged(&self) -> bool {
        self.listener.is_none()
    }
}

/// Whether the entry at `index` of a merged table is from a higher layer than the one at `other`.
pub(super) fn beats(entries: &[(&str, &Node)], index: usize, other: usize) -> bool {
    is_second_higher(entries[index.min(other)].1, entries[index.max(other)].1) == Some(index > other)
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

/// Also counts the fields that came twice.
pub(super) fn run(attempt: Attempt<'_>, pass: &TypedPass<'_>, node: &Node) -> (Result<(), Mismatch>, usize) {
    take_duplicates();
    (attempt(pass, node), take_duplicates().0)
}
