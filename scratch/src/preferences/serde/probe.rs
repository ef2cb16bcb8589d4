//! Finding the fields that serde does not name: behind `flatten`, or in an enum that is untagged or has
//! a tag.
//!
//! There it passes over a key in another spelling, and an optional field stays unset. But a type refuses
//! a field of its own that comes twice, so each other spelling is offered twice.

use scratch_manifest::spelling::{fold, same_name};
use scratch_manifest::{Node, Table};

use super::reading::{Offer, Reading, address, insert, is_second_higher, names_in};
use crate::preferences::tree;

/// Bounds the search in a large table whose type refuses every key that comes twice.
const MAX_PROBES: usize = 1024;

/// Notes the value at `key` if `type_name`, which it is read as, is serde's for keeping it until later.
pub(super) fn note_type(reading: &Reading<'_>, type_name: &str, table: &Table, key: &str, node: &Node) {
    if type_name.starts_with("serde") && type_name.contains("::content::Content") && !reading.is_probe() {
        insert(
            &mut reading.buffered.borrow_mut(),
            Offer { address: address(node), names: spellings(table, key, node) },
        );
    }
}

/// Whether `key` is a variable's way to write `field`, as `MAX_DEPTH` is for `maxDepth`.
pub(super) fn joins_words(key: &str, node: &Node, field: &str) -> bool {
    node.origin.variable().is_some() && key.contains('_') && same_name(&key.replace('_', ""), field)
}

/// `key`, and then each name that `rename_all` makes of it and that it would stand for in `table`.
fn spellings(table: &Table, key: &str, node: &Node) -> Vec<String> {
    let snake = fold(key).into_owned();
    let mut others = vec![snake.replace('_', "-"), snake.clone()];
    // Whoever writes a file can see the case of the letters, and a variable has none.
    if node.origin.variable().is_some() {
        let mut pascal = String::new();
        for word in snake.split('_') {
            let (first, rest) = word.split_at_checked(1).unwrap_or(("", word));
            pascal = pascal + &first.to_uppercase() + rest;
        }
        let camel = snake.get(..1).unwrap_or_default().to_owned() + pascal.get(1..).unwrap_or_default();
        others.append(&mut vec![others[0].to_uppercase(), snake.to_uppercase(), camel, pascal]);
    }
    let mut names = vec![key.to_owned()];
    for name in others {
        let is_spelling = || table.get(&name).is_none() && table.spellings(&name).contains(&key);
        if !names.contains(&name) && (is_spelling() || joins_words(key, node, &name)) {
            names.push(name);
        }
    }
    names
}

/// Whether a load with some offers succeeds, and how often it refuses a field for coming twice.
pub(super) type Answer = (bool, usize);

pub(super) struct Probe<'a> {
    pub(super) ask: &'a mut dyn FnMut(&Node, &[Offer]) -> Answer,
    pub(super) root: &'a Node,
    /// The answer without any offers.
    pub(super) usual: Answer,
    pub(super) count: usize,
}

impl Probe<'_> {
    fn answer(&mut self, root: &Node, offers: &[Offer]) -> Answer {
        self.count += 1;
        if offers.is_empty() || self.count > MAX_PROBES { self.usual } else { (self.ask)(root, offers) }
    }

    /// Whether the value at `address` would be read as a field under one of `names`.
    fn is_field(&mut self, address: usize, names: &[String]) -> bool {
        self.answer(self.root, &[Offer { address, names: [names, names].concat() }]).1 != self.usual.1
    }

    /// Adds each of `buffered` that is a field in another spelling, with just that name. Nearly always none
    /// is, and one load shows that for all.
    pub(super) fn find_fields(&mut self, buffered: &[Offer], found: &mut Vec<Offer>) {
        let mut offers = Vec::new();
        for Offer { address, names } in buffered.iter().filter(|it| it.names.len() > 1) {
            offers.push(Offer { address: *address, names: [names, &names[1..]].concat() });
        }
        if self.answer(self.root, &offers) == self.usual {
            return;
        }
        let &[Offer { address, ref names }] = buffered else {
            let (first, second) = buffered.split_at(buffered.len() / 2);
            self.find_fields(first, found);
            return self.find_fields(second, found);
        };
        let under = |name: &str| Offer { address, names: vec![name.to_owned()] };
        // A map may take only some keys.
        if self.is_field(address, &names[..1]) || self.answer(self.root, &[under("\0")]) != self.usual {
            return;
        }
        for name in names[1..].chunks(1) {
            // A value that does not fit is refused before it can come again.
            if self.is_field(address, name) || self.answer(self.root, &[under(&name[0])]) != self.usual {
                return found.push(under(&name[0]));
            }
        }
    }

    /// Two keys of the table at `path`, where a lower layer's chooses the variant of an untagged enum, and
    /// a higher layer's is a field only without it.
    pub(super) fn find_rivals(&mut self, path: &[String], buffered: &[Offer]) -> Option<[Vec<String>; 2]> {
        let table = tree::at(self.root, path)?.as_table()?;
        let (mut all, mut is_mixed) = (Vec::new(), false);
        for (key, node) in table.iter().filter(|(_, node)| names_in(buffered, node).is_some()) {
            insert(&mut all, Offer { address: address(node), names: vec![key.to_owned(); 2] });
            is_mixed |= is_second_higher(table.iter().next()?.1, node).is_some();
        }
        // A map has no fields.
        if !is_mixed || self.answer(self.root, &all).1 == self.usual.1 {
            return None;
        }
        for (place, (key, node)) in table.iter().enumerate() {
            let Some(names) = names_in(buffered, node).filter(|_| !node.is_blank()) else { continue };
            let mut is_read = None;
            for (other_place, (other_key, other)) in table.iter().enumerate() {
                let is_lower = match other_place < place {
                    true => is_second_higher(other, node) == Some(true),
                    false => is_second_higher(node, other) == Some(false),
                };
                if !is_lower || *is_read.get_or_insert_with(|| self.is_field(address(node), names)) {
                    continue;
                }
                let paths = [tree::joined(path, other_key), tree::joined(path, key)];
                let mut without = (self.count < MAX_PROBES).then(|| self.root.clone())?;
                tree::put(without.as_table_mut()?, &paths[0], None);
                let address = address(tree::at(&without, &paths[1])?);
                let mut answer = |names| self.answer(&without, &[Offer { address, names }]);
                let is_field = match answer(names.to_vec()) {
                    (true, _) => matches!(answer([names, names].concat()), (false, 1..)),
                    // A third layer has the same field under another name.
                    (false, duplicates) => duplicates > answer(Vec::new()).1,
                };
                if is_field {
                    return Some(paths);
                }
            }
        }
        None
    }
}
