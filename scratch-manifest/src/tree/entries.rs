//! A table's storage: a list in the order of insertion, with an index once it is long.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::spelling::{fold, same_name};

/// Up to here a scan is as quick as a hash.
const MAX_SCANNED: usize = 32;
/// Building an index takes longer than so many scans, and a write looks up only a few keys in each of its copies.
const MAX_SCANS: usize = 16;

/// Empty once its entry is removed, so that the others keep their numbers.
type Slot<Node> = Option<(String, Node)>;

pub(crate) struct Entries<Node> {
    slots: Vec<Slot<Node>>,
    empty_slots: usize,
    /// Built after the first few look-ups. Most tables are only gone through in order, and never need it.
    index: OnceLock<Box<Index>>,
    scans: AtomicUsize,
}

/// Slot numbers, some of which may have been emptied since.
#[derive(Default)]
struct Index {
    by_key: HashMap<String, usize>,
    /// By their folded form, the keys that differ from it.
    respelled: HashMap<String, Vec<usize>>,
}

impl Index {
    fn add(&mut self, key: &str, slot: usize) {
        self.by_key.insert(key.to_owned(), slot);
        if let Cow::Owned(folded) = fold(key)
            && folded != key
        {
            self.respelled.entry(folded).or_default().push(slot);
        }
    }
}

impl<Node> Entries<Node> {
    /// No slot is empty, and no key occurs twice.
    pub(crate) fn of_distinct(slots: Vec<Slot<Node>>) -> Self {
        Self { slots, empty_slots: 0, index: OnceLock::new(), scans: AtomicUsize::new(0) }
    }

    pub(crate) fn len(&self) -> usize {
        self.slots.len() - self.empty_slots
    }

    pub(crate) fn slots(&self) -> &[Slot<Node>] {
        &self.slots
    }

    pub(crate) fn into_slots(self) -> Vec<Slot<Node>> {
        self.slots
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut Node)> {
        self.slots.iter_mut().filter_map(|slot| slot.as_mut().map(|(key, node)| (key.as_str(), node)))
    }

    pub(crate) fn node_mut(&mut self, slot: usize) -> Option<&mut Node> {
        Some(&mut self.slots[slot].as_mut()?.1)
    }

    fn entry(&self, slot: usize) -> Option<(&str, &Node)> {
        self.slots[slot].as_ref().map(|(key, node)| (key.as_str(), node))
    }

    fn index(&self) -> Option<&Index> {
        let build = || {
            let mut index = Box::<Index>::default();
            index.by_key.reserve(self.len());
            for slot in 0..self.slots.len() {
                if let Some((key, _)) = self.entry(slot) {
                    index.add(key, slot);
                }
            }
            index
        };
        let pays = || self.index.get().is_some() || self.scans.fetch_add(1, Ordering::Relaxed) >= MAX_SCANS;
        (self.slots.len() > MAX_SCANNED && pays()).then(|| &**self.index.get_or_init(build))
    }

    pub(crate) fn slot_of(&self, key: &str) -> Option<usize> {
        let has_key = |slot: &usize| self.entry(*slot).is_some_and(|(written, _)| written == key);
        match self.index() {
            Some(index) => index.by_key.get(key).copied().filter(has_key),
            None => (0..self.slots.len()).find(has_key),
        }
    }

    pub(crate) fn exact(&self, key: &str) -> Option<(&str, &Node)> {
        self.entry(self.slot_of(key)?)
    }

    pub(crate) fn spellings(&self, key: &str) -> Vec<(&str, &Node)> {
        let mut found = Vec::new();
        if let Some(index) = self.index() {
            let folded = fold(key);
            found.extend(self.exact(&folded));
            for slot in index.respelled.get(&*folded).map_or(&[][..], Vec::as_slice) {
                found.extend(self.entry(*slot));
            }
        } else {
            for slot in 0..self.slots.len() {
                found.extend(self.entry(slot).filter(|(written, _)| same_name(written, key)));
            }
        }
        found
    }

    pub(crate) fn insert(&mut self, key: String, node: Node) {
        if let Some(slot) = self.slot_of(&key) {
            self.slots[slot] = Some((key, node));
            return;
        }
        if let Some(index) = self.index.get_mut() {
            index.add(&key, self.slots.len());
        }
        self.slots.push(Some((key, node)));
    }

    pub(crate) fn remove(&mut self, slot: usize) -> Option<Node> {
        let (_, node) = self.slots[slot].take()?;
        self.empty_slots += 1;
        if self.empty_slots > self.len() {
            self.slots.retain(Option::is_some);
            (self.empty_slots, self.index) = (0, OnceLock::new());
        }
        Some(node)
    }
}

impl<Node> Default for Entries<Node> {
    fn default() -> Self {
        Self::of_distinct(Vec::new())
    }
}

/// Slots keep their numbers. The index is left behind, since the clone may never need one.
impl<Node: Clone> Clone for Entries<Node> {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), empty_slots: self.empty_slots, ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use crate::spelling::same_name;
    use crate::{Table, Value};

    #[test]
    fn a_table_of_any_length_acts_as_a_plain_list_and_its_clones_stay_as_they_were() {
        let mut rng = fastrand::Rng::with_seed(1);
        let listed = |table: &Table| {
            Vec::from_iter(table.iter().map(|(key, node)| (key.to_owned(), node.as_integer().unwrap())))
        };
        let (mut table, mut model) = (Table::default(), Vec::<(String, i64)>::new());
        for step in 0..4000 {
            let key = format!("{}{}", rng.choice(["k_", "k-", "K_", "é", "É"]).unwrap(), rng.u8(..16));
            let kept = (rng.u8(..20) == 0).then(|| (table.clone(), model.clone()));
            let position = model.iter().position(|(written, _)| *written == key);
            // In turn it grows past the length that is scanned, and shrinks to almost nothing.
            if rng.u8(..10) < if step / 400 % 2 == 0 { 9 } else { 1 } {
                table.insert(key.as_str(), Value::Integer(step).into());
                match position {
                    Some(position) => model[position].1 = step,
                    None => model.push((key.clone(), step)),
                }
            } else {
                let removed = table.remove(&key).and_then(|node| node.as_integer());
                assert_eq!(removed, position.map(|position| model.remove(position).1));
            }
            assert_eq!((listed(&table), table.len()), (model.clone(), model.len()));
            let mut found = table.spellings(&key);
            let mut expected = Vec::from_iter(model.iter().map(|(written, _)| written.as_str()));
            expected.retain(|written| same_name(written, &key));
            found.sort_unstable();
            expected.sort_unstable();
            assert_eq!(found, expected);
            if let Some((clone, as_it_was)) = kept {
                assert_eq!((clone == table, listed(&clone)), (as_it_was == model, as_it_was));
            }
        }
    }
}
