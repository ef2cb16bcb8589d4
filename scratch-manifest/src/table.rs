//! A TOML table that keeps its order and finds a key under any spelling.

use std::collections::{BTreeMap, BTreeSet};

use crate::spelling::{excerpt, fold};
use crate::{Error, Fault, Node, Result};

/// A table. Order does not count for equality.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Each node, after its rank in the order of insertion.
    entries: BTreeMap<String, (usize, Box<Node>)>,
    /// `(folded, as written)` for each key that is not its own folded form.
    respelled: BTreeSet<(String, String)>,
    next_rank: usize,
}

impl Table {
    /// The number of keys.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The node under exactly `key`.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries.get(key).map(|(_, node)| &**node)
    }

    /// The node under exactly `key`.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Node> {
        self.entries.get_mut(key).map(|(_, node)| &mut **node)
    }

    /// The node at exactly `path`, which is not empty.
    pub fn at(&self, path: &[impl AsRef<str>]) -> Option<&Node> {
        let (last, parents) = path.split_last()?;
        let parent = parents.iter().try_fold(self, |table, key| table.get(key.as_ref())?.as_table());
        parent?.get(last.as_ref())
    }

    /// Every key here that is a spelling of `key`.
    pub fn spellings(&self, key: &str) -> Vec<&str> {
        let folded = fold(key);
        let plain = self.entries.get_key_value(&*folded).map(|(key, _)| key.as_str());
        let others = self
            .respelled
            .range((folded.to_string(), String::new())..)
            .take_while(|(candidate, _)| *candidate == folded)
            .map(|(_, written)| written.as_str());
        plain.into_iter().chain(others).collect()
    }

    /// The entry that `key` means: the exact one, else the only other spelling.
    pub fn find(&self, key: &str) -> Result<Option<(&str, &Node)>> {
        if let Some((written, (_, node))) = self.entries.get_key_value(key) {
            return Ok(Some((written, node)));
        }
        let node = |written: &str| &*self.entries[written].1;
        match self.spellings(key)[..] {
            [] => Ok(None),
            [only] => Ok(Some((only, node(only)))),
            [first, second, ..] => {
                let message = format!(
                    "both `{}` ({}) and `{}` ({}) could mean `{}`; remove one, or spell one exactly so",
                    excerpt(first),
                    node(first).origin,
                    excerpt(second),
                    node(second).origin,
                    excerpt(key),
                );
                Err(Error::new(Fault::Ambiguous, message).in_file(node(first).origin.path()))
            }
        }
    }

    /// How `key` is spelled here, or `key` itself if it is absent.
    pub fn spelling_of(&self, key: &str) -> Result<String> {
        Ok(self.find(key)?.map_or(key, |(written, _)| written).to_owned())
    }

    /// Sets exactly `key`. A new key goes last; an old one keeps its place.
    pub fn insert(&mut self, key: impl Into<String>, node: Node) {
        let key = key.into();
        if let Some(existing) = self.get_mut(&key) {
            *existing = node;
            return;
        }
        let folded = fold(&key);
        if folded != key {
            self.respelled.insert((folded.into_owned(), key.clone()));
        }
        self.entries.insert(key, (self.next_rank, Box::new(node)));
        self.next_rank += 1;
    }

    /// Removes exactly `key`.
    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let (key, (_, node)) = self.entries.remove_entry(key)?;
        self.respelled.remove(&(fold(&key).into_owned(), key));
        Some(*node)
    }

    /// The table under exactly `key`, created if absent. `None` if something else is there.
    pub fn table_entry(&mut self, key: &str) -> Option<&mut Table> {
        if self.get(key).is_none() {
            self.insert(key, Table::default().into());
        }
        self.get_mut(key)?.as_table_mut()
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Node)> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_unstable_by_key(|(_, (rank, _))| *rank);
        entries.into_iter().map(|(key, (_, node))| (key.as_str(), &**node))
    }

    /// The entries by value, in order.
    pub fn into_entries(self) -> impl Iterator<Item = (String, Node)> {
        let mut entries: Vec<_> = self.entries.into_iter().collect();
        entries.sort_unstable_by_key(|(_, (rank, _))| *rank);
        entries.into_iter().map(|(key, (_, node))| (key, *node))
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.entries.iter().all(|(key, (_, node))| other.get(key) == Some(node))
    }
}
