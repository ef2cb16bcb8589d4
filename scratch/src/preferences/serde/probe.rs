//! Finding the fields that serde does not name: behind `flatten`, or in an enum that is untagged or has
//! a tag.
//!
//! There it passes over a key in another spelling, and an optional field stays unset. But a type refuses
//! a field of its own that comes twice, so each other spelling is offered twice.

use scratch_manifest::spelling::{fold, same_name};
use scratch_manifest::{Node, Table, Value};

use super::mismatch::Mismatch;
use super::pass::{
    Answer, Attempt, OfferedNames, TypedPass, address, beats, is_second_higher, names_in, place, run,
};
use crate::preferences::tree::{self, gather, overlaid, replaced};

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
        let place = place(&pass.buffered.borrow(), address(node));
        pass.buffered.borrow_mut().insert(place, OfferedNames { address: address(node), names, table });
        pass.probe.set(Some(overlooked));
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

type Meant = Result<Option<Node>, Mismatch>;

/// `root` as it was meant, if the type passes over one of the values that serde has put aside. Before it was mended,
/// it was `given`.
fn overlooked(pass: &TypedPass<'_>, attempt: Attempt<'_>, [given, root]: [&Node; 2], usual: Answer) -> Meant {
    let (buffered, mut nodes) = (pass.buffered.take(), Vec::new());
    let mut probe = FieldProbe { pass, attempt, root, buffered: &buffered, usual, count: 0 };
    let found = probe.find_fields();
    if !found.is_empty() {
        return renamed(pass, Some(given), root, &found).map(Some);
    } else if usual.0 {
        gather(root, Vec::new(), &mut nodes);
    }
    // All tables at once, the inner ones first, since there may be more of them than rounds.
    let mut with_maps = None;
    for (path, table) in nodes.iter().filter_map(|(path, node)| Some((path, node.as_table()?))) {
        for key in probe.map_keys(table) {
            part_spelling(with_maps.get_or_insert_with(|| root.clone()), path, key);
        }
    }
    Ok(with_maps
        .or_else(|| nodes.iter().find_map(|(path, node)| probe.without_rival(path, node.as_table()?))))
}

/// Makes `key` a key of its own in the table at `path`, with what the layers have under just that spelling.
fn part_spelling(root: &mut Node, path: &[String], key: &str) {
    let node = path.iter().try_fold(root, |node, key| node.as_table_mut()?.get_mut(key));
    if let Some(table) = node.and_then(Node::as_table_mut) {
        table.take_by_spelling(key).into_iter().for_each(|node| table.insert(key, node));
    }
}

/// `node`, with each of `found` under the name of its field, and as it was `given`: it may have been
/// mended to suit a map that took it instead.
fn renamed(
    pass: &TypedPass<'_>,
    given: Option<&Node>,
    node: &Node,
    found: &[OfferedNames],
) -> Result<Node, Mismatch> {
    let mut copy = node.clone();
    if let (Value::Array(elements), Value::Array(copies)) = (&node.value, &mut copy.value) {
        *copies = elements.iter().map(|it| renamed(pass, None, it, found)).collect::<Result<_, _>>()?;
    }
    let Some((table, copies)) = node.as_table().zip(copy.as_table_mut()) else { return Ok(copy) };
    table.iter().for_each(|(key, _)| drop(copies.remove(key)));
    for (key, child) in table.iter() {
        let name = names_in(found, child).map_or(key, |names| &names[0]);
        table.find(name).map_err(Mismatch::whole)?;
        let mut child = match given.and_then(|given| given.as_table()?.get(key)) {
            Some(given) if name != key => given.clone(),
            given => renamed(pass, given, child, found)?,
        };
        // A file has `maxDepth`, and a variable `MAX_DEPTH`.
        if let Some(other) = copies.get(name) {
            let is_higher = is_second_higher(other, &child) != Some(false);
            let (loser, winner) = if is_higher { (other, &child) } else { (&child, other) };
            pass.note_overruled(name, loser, winner);
            child = overlaid(loser, winner);
        }
        copies.insert(name, child);
    }
    Ok(copy)
}

struct FieldProbe<'a> {
    pass: &'a TypedPass<'a>,
    attempt: Attempt<'a>,
    root: &'a Node,
    buffered: &'a [OfferedNames],
    /// The answer without any offers.
    usual: Answer,
    count: usize,
}

impl FieldProbe<'_> {
    fn answer(&mut self, root: &Node, offers: &[OfferedNames]) -> Answer {
        self.count += 1;
        if offers.is_empty() || self.count > MAX_PROBES {
            return self.usual;
        }
        let (outcome, duplicates) = run(self.attempt, &self.pass.aside(offers), root);
        (outcome.is_ok(), duplicates)
    }

    /// Whether the value at `address` would be read as a field under one of `names`.
    fn is_field(&mut self, address: usize, names: &[String]) -> bool {
        self.answer(self.root, &[OfferedNames::new(address, [names, names].concat())]).1 != self.usual.1
    }

    /// Those of the buffered values that are fields in another spelling, each with just that name.
    fn find_fields(&mut self) -> Vec<OfferedNames> {
        let mut found = Vec::new();
        // Variables come first, so that a huge file cannot use up the probes.
        for is_in_file in [false, true] {
            let mut part = self.buffered.to_vec();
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

    /// Whether the type reads `node` as a field. `None` if serde did not put it aside.
    fn reads(&mut self, node: &Node) -> Option<bool> {
        names_in(self.buffered, node).map(|names| self.is_field(address(node), names))
    }

    /// The keys of `table` that layers spell in several ways, and that are put aside for a map.
    fn map_keys<'t>(&mut self, table: &'t Table) -> Vec<&'t str> {
        let keys = table.by_spelling().into_iter().flat_map(Table::iter).map(|(key, _)| key);
        keys.filter(|key| tree::any_spelling(table, key).and_then(|it| self.reads(it)) == Some(false))
            .collect()
    }

    /// The root without a lower layer's key in `table`, which chooses the variant of an untagged enum, if a higher
    /// layer's key is a field only without it.
    fn without_rival(&mut self, path: &[String], table: &Table) -> Option<Node> {
        let entries = Vec::from_iter(table.iter().filter(|_| table.len() <= MAX_VARIANT_FIELDS));
        entries.iter().find_map(|(_, node)| is_second_higher(entries[0].1, node))?;
        let is_read = Vec::from_iter(entries.iter().map(|(_, node)| self.reads(node)));
        for (place, (key, node)) in entries.iter().enumerate() {
            let is_passed_over = is_read[place] == Some(false) && !node.is_blank();
            let Some(names) = names_in(self.buffered, node).filter(|_| is_passed_over) else { continue };
            let rivals =
                (0..entries.len()).filter(|it| is_read[*it] == Some(true) && beats(&entries, place, *it));
            for (rival_key, rival) in rivals.map(|index| entries[index]) {
                let without = replaced(self.root, &tree::joined(path, rival_key), None)
                    .filter(|_| self.count < MAX_PROBES)?;
                let address = address(tree::at(&without, &tree::joined(path, key))?);
                let mut answer = |names| self.answer(&without, &[OfferedNames::new(address, names)]);
                let is_field = match answer(names.to_vec()) {
                    (true, _) => matches!(answer([names, names].concat()), (false, 1..)),
                    // A third layer has the same field under another name.
                    (false, duplicates) => duplicates > answer(Vec::new()).1,
                };
                if is_field {
                    self.pass.note_overruled(rival_key, rival, node);
                    return Some(without);
                }
            }
        }
        None
    }
}
