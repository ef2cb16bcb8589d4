//! Finding the fields that serde does not name: behind `flatten`, or in an enum that is untagged or has
//! a tag.
//!
//! There it passes over a key in another spelling, and an optional field stays unset. But a type refuses
//! a field of its own that comes twice, so each other spelling is offered twice.

use scratch_manifest::spelling::{fold, same_name};
use scratch_manifest::{Node, Table};

use super::pass::{OfferedNames, TypedPass, address, insert, is_second_higher, names_in};
use crate::preferences::tree;

/// Bounds the search in a large table whose type refuses every key that comes twice.
const MAX_PROBES: usize = 256;
/// A larger table is a map.
const MAX_VARIANT_FIELDS: usize = 32;

/// Notes a value that is asked for without a type, under a key that is taken for a name. That is how serde
/// keeps a value until it knows whose field it is.
pub(super) fn note_untyped(pass: &TypedPass<'_>, table: &Table, key: &str, node: &Node) {
    if !pass.is_probe() {
        let names = spellings(table, key, node);
        let table = node.origin.variable().is_none().then(|| std::ptr::from_ref(table).addr());
        insert(&mut pass.buffered.borrow_mut(), OfferedNames { address: address(node), names, table });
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

pub(super) struct FieldProbe<'a> {
    pub(super) ask: &'a mut dyn FnMut(&Node, &[OfferedNames]) -> Answer,
    pub(super) root: &'a Node,
    /// The answer without any offers.
    pub(super) usual: Answer,
    pub(super) count: usize,
}

impl FieldProbe<'_> {
    fn answer(&mut self, root: &Node, offers: &[OfferedNames]) -> Answer {
        self.count += 1;
        if offers.is_empty() || self.count > MAX_PROBES { self.usual } else { (self.ask)(root, offers) }
    }

    /// Whether the value at `address` would be read as a field under one of `names`.
    fn is_field(&mut self, address: usize, names: &[String]) -> bool {
        self.answer(self.root, &[OfferedNames::new(address, [names, names].concat())]).1 != self.usual.1
    }

    /// Those of `buffered` that are fields in another spelling, each with just that name.
    pub(super) fn find_fields(&mut self, buffered: &[OfferedNames]) -> Vec<OfferedNames> {
        let mut found = Vec::new();
        // Variables come first, so that a huge file cannot use up the probes.
        for is_in_file in [false, true] {
            let mut part = buffered.to_vec();
            part.retain(|it| it.names.len() > 1 && it.table.is_some() == is_in_file && found.is_empty());
            self.search(&part, &mut found);
        }
        found
    }

    /// Nearly always no other spelling is a field, and one load shows that for all.
    fn search(&mut self, buffered: &[OfferedNames], found: &mut Vec<OfferedNames>) {
        let mut answer = |times: usize| {
            let mut offers = buffered.to_vec();
            for OfferedNames { names, .. } in offers.iter_mut().filter(|_| times > 1) {
                names.extend_from_within(1..);
            }
            self.answer(self.root, &offers)
        };
        let twice = answer(2);
        let is_one_table = buffered.iter().all(|it| it.table.is_some() && it.table == buffered[0].table);
        // The map that takes what a table's fields leave may refuse any key that comes twice.
        let once = (twice == (false, 0) && is_one_table).then(|| answer(1));
        if once.unwrap_or(twice) == self.usual {
            return;
        }
        let &[OfferedNames { address, ref names, .. }] = buffered else {
            let (first, second) = buffered.split_at(buffered.len() / 2);
            self.search(first, found);
            return self.search(second, found);
        };
        let under = |name: &str| OfferedNames::new(address, vec![name.to_owned()]);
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

    /// The keys of the table at `path` that layers spell in several ways, and that are `buffered` for a map.
    pub(super) fn map_keys(&mut self, path: &[String], buffered: &[OfferedNames]) -> Option<Vec<String>> {
        let table = tree::at(self.root, path)?.as_table()?;
        let mut keys = Vec::new();
        for (key, _) in table.by_spelling()?.iter() {
            let Some(winner) = tree::any_spelling(table, key) else { continue };
            if names_in(buffered, winner).is_some_and(|names| !self.is_field(address(winner), names)) {
                keys.push(key.to_owned());
            }
        }
        (!keys.is_empty()).then_some(keys)
    }

    /// Two keys of the table at `path`, where a lower layer's chooses the variant of an untagged enum, and
    /// a higher layer's is a field only without it.
    pub(super) fn find_rivals(
        &mut self,
        path: &[String],
        buffered: &[OfferedNames],
    ) -> Option<[Vec<String>; 2]> {
        let table = tree::at(self.root, path)?.as_table()?;
        let (_, first) = table.iter().next().filter(|_| table.len() <= MAX_VARIANT_FIELDS)?;
        table.iter().find_map(|(_, node)| is_second_higher(first, node))?;
        let mut is_read = Vec::new();
        for (_, node) in table.iter() {
            is_read.push(names_in(buffered, node).map(|names| self.is_field(address(node), names)));
        }
        for (place, (key, node)) in table.iter().enumerate() {
            let is_passed_over = is_read[place] == Some(false) && !node.is_blank();
            let Some(names) = names_in(buffered, node).filter(|_| is_passed_over) else { continue };
            for (other_place, (other_key, other)) in table.iter().enumerate() {
                let is_lower = match other_place < place {
                    true => is_second_higher(other, node) == Some(true),
                    false => is_second_higher(node, other) == Some(false),
                };
                if !is_lower || is_read[other_place] != Some(true) {
                    continue;
                }
                let paths = [tree::joined(path, other_key), tree::joined(path, key)];
                let mut without = (self.count < MAX_PROBES).then(|| self.root.clone())?;
                tree::put(without.as_table_mut()?, &paths[0], None);
                let address = address(tree::at(&without, &paths[1])?);
                let mut answer = |names| self.answer(&without, &[OfferedNames::new(address, names)]);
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
