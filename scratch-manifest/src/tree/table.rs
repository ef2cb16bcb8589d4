//! A TOML table that keeps its order and finds a key under any spelling.

use std::fmt;
use std::sync::Arc;

use super::entries::Entries;
use crate::spelling::{excerpt, is_one_character};
use crate::{Error, Fault, Node, Result, Table, Value};

impl Table {
    /// The caller knows that no key occurs twice.
    pub(crate) fn of_distinct(entries: Vec<Option<(String, Node)>>) -> Self {
        Self { entries: Some(Arc::new(Entries::of_distinct(entries))), ..Self::default() }
    }

    fn own_entries(&mut self) -> &mut Entries<Node> {
        Arc::make_mut(self.entries.get_or_insert_default())
    }

    /// This table as a map has it: with each spelling that some layer gave to a key as a key of its own.
    pub fn as_map(&self) -> Self {
        let mut map = Self { by_spelling: None, ..self.clone() };
        for (key, node) in self.by_spelling.iter().flat_map(|it| it.iter()) {
            map.insert(key, node.clone());
        }
        map
    }

    /// The entries in which [`as_map`](Self::as_map) may differ from this table.
    pub fn by_spelling(&self) -> Option<&Self> {
        self.by_spelling.as_deref()
    }

    /// Takes out one of those.
    pub fn take_by_spelling(&mut self, key: &str) -> Option<Node> {
        let node = Arc::make_mut(self.by_spelling.as_mut()?).remove(key);
        self.by_spelling.take_if(|rest| rest.is_empty());
        node
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.entries.as_deref().map_or(0, Entries::len)
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The node under exactly `key`.
    pub fn get(&self, key: &str) -> Option<&Node> {
        Some(self.entries.as_ref()?.exact(key)?.1)
    }

    /// The node under exactly `key`.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Node> {
        let slot = self.entries.as_ref()?.slot_of(key)?;
        self.own_entries().node_mut(slot)
    }

    /// The node at exactly `path`, which is not empty.
    pub fn at(&self, path: &[impl AsRef<str>]) -> Option<&Node> {
        let (last, parents) = path.split_last()?;
        let parent = parents.iter().try_fold(self, |table, key| table.get(key.as_ref())?.as_table());
        parent?.get(last.as_ref())
    }

    /// Every key here that is a spelling of `key`.
    pub fn spellings(&self, key: &str) -> Vec<&str> {
        self.spelled(key).iter().map(|(written, _)| *written).collect()
    }

    /// Every key here that is a spelling of `name`, which has no letter case of its own however
    /// short it is: a package's name, or a part of a variable's.
    pub fn spellings_of_name(&self, name: &str) -> Vec<&str> {
        let found = self.entries.as_ref().map(|entries| entries.spellings(name)).unwrap_or_default();
        found.iter().map(|(written, _)| *written).collect()
    }

    /// Whether its keys have no other spellings.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// A key of one character or of an exact table is exact, unless a variable gave it.
    fn spelled(&self, key: &str) -> Vec<(&str, &Node)> {
        let mut found = self.entries.as_ref().map(|entries| entries.spellings(key)).unwrap_or_default();
        if self.is_exact || is_one_character(key) {
            found.retain(|(written, node)| *written == key || node.is_named_by_variable());
        }
        found
    }

    /// The entry that `key` means: the exact one, else the only other spelling.
    pub fn find(&self, key: &str) -> Result<Option<(&str, &Node)>> {
        let Some(entries) = &self.entries else { return Ok(None) };
        if let Some(exact) = entries.exact(key) {
            return Ok(Some(exact));
        }
        match self.spelled(key)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [(first, first_node), (second, second_node), ..] => {
                let message = format!(
                    "both `{}` ({}) and `{}` ({}) could mean `{}`; remove one, or spell one exactly so",
                    excerpt(first),
                    first_node.origin,
                    excerpt(second),
                    second_node.origin,
                    excerpt(key),
                );
                Err(Error::new(Fault::Ambiguous, message).in_file(first_node.origin.path()))
            }
        }
    }

    /// How `key` is spelled here, or `key` itself if it is absent.
    pub fn spelling_of(&self, key: &str) -> Result<String> {
        Ok(self.find(key)?.map_or(key, |(written, _)| written).to_owned())
    }

    /// Sets exactly `key`. A new key goes last; an old one keeps its place.
    pub fn insert(&mut self, key: impl Into<String>, node: Node) {
        self.own_entries().insert(key.into(), node);
    }

    /// Removes exactly `key`.
    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let slot = self.entries.as_ref()?.slot_of(key)?;
        self.own_entries().remove(slot)
    }

    /// The table under exactly `key`, created if absent. `None` if something else is there.
    pub fn table_entry(&mut self, key: &str) -> Option<&mut Table> {
        if self.get(key).is_none() {
            self.insert(key, Table::default().into());
        }
        self.get_mut(key)?.as_table_mut()
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Node)> {
        let slots = self.entries.as_deref().map_or(&[][..], Entries::slots);
        Iter(slots.iter())
    }

    /// The entries, in order.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut Node)> {
        self.own_entries().iter_mut()
    }

    /// The entries by value, in order.
    pub fn into_entries(self) -> impl Iterator<Item = (String, Node)> {
        let slots =
            self.entries.map(|entries| Arc::unwrap_or_clone(entries).into_slots()).unwrap_or_default();
        slots.into_iter().flatten()
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        if self.by_spelling != other.by_spelling {
            return false;
        }
        if matches!((&self.entries, &other.entries), (Some(ours), Some(theirs)) if Arc::ptr_eq(ours, theirs))
        {
            return true;
        }
        // The order is usually the same, and then no key has to be looked up.
        self.len() == other.len()
            && self.iter().zip(other.iter()).all(|((key, node), (opposite_key, opposite))| {
                if key == opposite_key { node == opposite } else { other.get(key) == Some(node) }
            })
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl Node {
    /// Makes each key of each table in this value a key of its own, with no other spelling.
    pub fn make_exact(&mut self) {
        match &mut self.value {
            Value::Table(table) => {
                table.is_exact = true;
                table.iter_mut().for_each(|(_, node)| node.make_exact());
            }
            Value::Array(elements) => elements.iter_mut().for_each(Self::make_exact),
            _ => {}
        }
    }
}

/// A type of its own with only `next`, since every adaptor on top of a `filter_map` is compiled with
/// all of that one's layers, and in every user's build.
struct Iter<'a>(std::slice::Iter<'a, Option<(String, Node)>>);

impl<'a> Iterator for Iter<'a> {
    type Item = (&'a str, &'a Node);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((key, node)) = self.0.next()? {
                return Some((key, node));
            }
        }
    }
}
