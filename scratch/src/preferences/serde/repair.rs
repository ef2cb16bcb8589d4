//! Reading preferences as a type, when the type turns down what the layers mean.
//!
//! serde does not say which names are aliases of one field, and behind `flatten` or an enum's tag it
//! does not say what type it wants. Its refusal does, so the type is asked again with what was meant.

use std::sync::Arc;

use scratch_manifest::preferences::list_in_variable;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Node, Note, Table, Value, render};
use serde_core::Deserialize;

use super::de::NodeDeserializer;
use super::mismatch::{Mismatch, take_duplicates};
use super::pass::{OfferedNames, TypedPass, is_second_higher, names_in};
use super::probe::{Answer, FieldProbe};
use crate::preferences::tree;

/// Bounds the search among the meanings of several variables.
const MAX_ATTEMPTS: usize = 512;
/// Each round finds the fields one table further down.
const MAX_ROUNDS: usize = 8;

type KeyPath = Vec<String>;
type Outcome<T> = Result<T, Mismatch>;
type Attempt<'a> = &'a mut dyn FnMut(NodeDeserializer<'_>) -> Outcome<()>;

/// `node` as a `T`, or `None` if it is an empty variable that `T` does not take.
pub(crate) fn read<'de, T: Deserialize<'de>>(pass: &TypedPass<'_>, node: &Node) -> Outcome<Option<T>> {
    let mut value = None;
    let mut attempt = |source: NodeDeserializer<'_>| {
        let read = T::deserialize(source)?;
        if !source.pass.is_probe() {
            value = Some(read);
        }
        Ok(())
    };
    let is_set = fit(pass, node, &mut attempt, MAX_ROUNDS).map_err(|mismatch| mismatch.reading(node))?;
    Ok(value.filter(|_| is_set))
}

pub(crate) fn read_table<'de, T: Deserialize<'de>>(pass: &TypedPass<'_>, table: &Table) -> Outcome<T> {
    Ok(read(pass, &table.clone().into())?.expect("only a variable can count as unset"))
}

/// Says whether anything is set. If so, the last call of `attempt` that was no probe succeeded.
fn fit(pass: &TypedPass<'_>, given: &Node, attempt: Attempt<'_>, rounds: usize) -> Outcome<bool> {
    let (mut search, mut root, mended) = (Search { pass, attempt, attempts: 0 }, given, &mut None);
    let (mut outcome, mut duplicates) = search.run(pass, root);
    if let Err(mismatch) = outcome {
        outcome = match search.mend(root, mismatch) {
            Ok(None) => return Ok(false),
            Ok(Some(other)) => {
                root = mended.insert(other);
                pass.buffered.take();
                (outcome, duplicates) = search.run(pass, root);
                outcome
            }
            Err(mismatch) => Err(mismatch),
        };
    }
    let buffered = pass.buffered.take();
    if !buffered.is_empty()
        && rounds > 0
        && let Some(other) = search.overlooked(given, root, &buffered, (outcome.is_ok(), duplicates))?
    {
        return fit(pass, &other, search.attempt, rounds - 1);
    }
    outcome.map(|()| true)
}

/// `node`, with each of `found` under the name of its field, and as it was `given`: it may have been
/// mended to suit a map that took it instead.
fn renamed(pass: &TypedPass<'_>, given: Option<&Node>, node: &Node, found: &[OfferedNames]) -> Outcome<Node> {
    let mut copy = node.clone();
    match (&node.value, &mut copy.value) {
        (Value::Array(elements), Value::Array(copies)) => {
            for (index, element) in elements.iter().enumerate() {
                copies[index] = renamed(pass, None, element, found)?;
            }
        }
        (Value::Table(table), Value::Table(copies)) => {
            table.iter().for_each(|(key, _)| drop(copies.remove(key)));
            for (key, child) in table.iter() {
                let name = names_in(found, child).map_or(key, |names| &names[0]);
                table.find(name).map_err(|ambiguity| Mismatch::whole(ambiguity.into()))?;
                let given = given.and_then(|given| given.as_table()?.get(key));
                let mut child = match given.filter(|_| name != key) {
                    Some(given) => given.clone(),
                    None => renamed(pass, given, child, found)?,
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
        }
        _ => {}
    }
    Ok(copy)
}

struct Search<'a, 'b> {
    pass: &'a TypedPass<'a>,
    attempt: Attempt<'b>,
    attempts: usize,
}

/// Another meaning of what was turned down.
struct Repair {
    /// `None` if nothing is left.
    root: Option<Node>,
    /// Of the value that is read otherwise, which is mostly a variable.
    variable: Option<KeyPath>,
    /// The variable's new value, which may be turned down in its turn.
    value: Option<Value>,
}

impl Search<'_, '_> {
    /// Also counts the fields that came twice.
    fn run(&mut self, pass: &TypedPass<'_>, node: &Node) -> (Outcome<()>, usize) {
        take_duplicates();
        ((self.attempt)(NodeDeserializer::new(pass, node)), take_duplicates().0)
    }

    fn try_out(&mut self, node: &Node) -> Outcome<()> {
        self.run(&self.pass.aside(&[]), node).0
    }

    /// `root` as it was meant, if the type passes over one of the values that serde has `buffered`.
    fn overlooked(
        &mut self,
        given: &Node,
        root: &Node,
        buffered: &[OfferedNames],
        usual: Answer,
    ) -> Outcome<Option<Node>> {
        let (pass, mut nodes) = (self.pass, Vec::new());
        let mut ask = |node: &Node, offers: &[OfferedNames]| {
            let (outcome, duplicates) = self.run(&pass.aside(offers), node);
            (outcome.is_ok(), duplicates)
        };
        let mut probe = FieldProbe { ask: &mut ask, root, usual, count: 0 };
        let found = probe.find_fields(buffered);
        if !found.is_empty() {
            return renamed(pass, Some(given), root, &found).map(Some);
        }
        gather(root, Vec::new(), &mut nodes);
        // All tables at once, the inner ones first, since there may be more of them than rounds.
        let mut with_maps = None;
        for (path, _) in nodes.iter().filter(|_| usual.0) {
            if let Some(keys) = probe.map_keys(path, buffered) {
                part_spellings(with_maps.get_or_insert_with(|| root.clone()), path, &keys);
            }
        }
        if with_maps.is_some() {
            return Ok(with_maps);
        }
        for (path, _) in nodes.iter().filter(|_| usual.0) {
            if let Some([loser, winner]) = probe.find_rivals(path, buffered)
                && let (Some(lower), Some(higher)) = (tree::at(root, &loser), tree::at(root, &winner))
            {
                pass.note_overruled(&loser[path.len()], lower, higher);
                return Ok(replaced(root, &loser, None));
            }
        }
        Ok(None)
    }

    /// What the type takes in the place of `root`. `None` if that is nothing.
    fn mend(&mut self, root: &Node, mismatch: Mismatch) -> Outcome<Option<Node>> {
        let Some(path) = mismatch.path() else { return Err(mismatch) };
        let mut suspects = Vec::new();
        tree::at(root, &path).into_iter().for_each(|node| gather(node, path.clone(), &mut suspects));
        let twin = mismatch.duplicate().map_or(Ok(None), |field| self.without_twin(root, &path, field))?;
        let repairs = match twin {
            Some(repair) => vec![repair],
            None => suspects.iter().flat_map(|(path, node)| meanings(root, path, node, &mismatch)).collect(),
        };
        let mut later_mistake = None;
        for Repair { root: repaired, variable, value } in repairs {
            let Some(repaired) = repaired else { return Ok(None) };
            if self.attempts == MAX_ATTEMPTS {
                break;
            }
            self.attempts += 1;
            match self.try_out(&repaired) {
                Ok(()) => return Ok(Some(repaired)),
                Err(next) if value.is_some() && next.found() == value.as_ref() => {}
                Err(next) => match self.mend(&repaired, next) {
                    Ok(mended) => {
                        // The complaint may have been about another variable with the same text.
                        let undo = |(mended, path): (&Node, KeyPath)| {
                            replaced(mended, &path, tree::at(root, &path).cloned())
                        };
                        let undone = mended.as_ref().zip(variable).and_then(undo);
                        return Ok(undone.filter(|undone| self.try_out(undone).is_ok()).or(mended));
                    }
                    Err(next) => later_mistake = later_mistake.or(Some(next)),
                },
            }
        }
        suspects.retain(|(_, node)| mismatch.found() == Some(&node.value));
        Err(match (later_mistake, &suspects[..]) {
            (Some(later), _) if !mismatch.is_custom() => later,
            (_, [(path, node)]) => mismatch.moved_to(path, node),
            _ => mismatch,
        })
    }

    /// `root` with one of two names of `field`, which stand at or beneath `path`.
    fn without_twin(&mut self, root: &Node, path: &[String], field: &str) -> Outcome<Option<Repair>> {
        let Some(twins) = self.twins(root.clone(), path, field) else { return Ok(None) };
        let [first, second] = twins.each_ref().map(|path| (path.last(), tree::at(root, path)));
        let ((Some(first_key), Some(first)), (Some(second_key), Some(second))) = (first, second) else {
            return Ok(None);
        };
        let by_layer = is_second_higher(first, second);
        let Some(is_second) = by_layer
            .or([first_key, second_key].iter().position(|key| same_name(key, field)).map(|at| at == 1))
        else {
            let advice =
                format!("one name for `{field}`, but `{first_key}` ({}) is another; keep one", first.origin);
            return Err(Mismatch::expected(advice)
                .moved_to(&twins[1], &Node { origin: second.origin.clone(), ..Table::default().into() }));
        };
        let mut sides = [(&twins[0], first_key, first), (&twins[1], second_key, second)];
        sides.rotate_left(usize::from(is_second));
        let [(winner_path, _, winner), (loser_path, loser_key, loser)] = sides;
        match by_layer {
            Some(_) => self.pass.note_overruled(loser_key, loser, winner),
            None => self.pass.note_repeat(loser_key, loser, field, winner),
        }
        let root = replaced(root, loser_path, None);
        let root = root.and_then(|root| replaced(&root, winner_path, Some(overlaid(loser, winner))));
        Ok(Some(Repair { root, variable: None, value: None }))
    }

    /// Takes away every key that the type's complaint does not need. What is left are the two names,
    /// the tables around them, and keys that the type misses first, such as a tag.
    fn twins(&mut self, mut root: Node, path: &[String], field: &str) -> Option<[KeyPath; 2]> {
        let table = tree::at(&root, path)?.as_table()?.clone();
        let (mut needed, mut twins) = (Vec::new(), Vec::new());
        for (key, _) in table.iter() {
            let path = tree::joined(path, key);
            let smaller = replaced(&root, &path, None)?;
            match self.try_out(&smaller) {
                Err(mismatch) if mismatch.duplicate() == Some(field) => {
                    root = smaller;
                    continue;
                }
                Err(mismatch) if mismatch.missing().is_some_and(|missing| same_name(missing, key)) => {}
                _ => twins.push(path.clone()),
            }
            needed.push(path);
        }
        twins.try_into().ok().or_else(|| needed.iter().find_map(|path| self.twins(root.clone(), path, field)))
    }
}

/// Makes each of `keys` a key of its own in the table at `path`, with what the layers have under just that spelling.
fn part_spellings(root: &mut Node, path: &[String], keys: &[String]) {
    let node = path.iter().try_fold(root, |node, key| node.as_table_mut()?.get_mut(key));
    let Some(table) = node.and_then(Node::as_table_mut) else { return };
    for key in keys {
        table.take_by_spelling(key).into_iter().for_each(|node| table.insert(key, node));
    }
}

/// Adds `node` and everything in its tables.
fn gather<'t>(node: &'t Node, path: KeyPath, found: &mut Vec<(KeyPath, &'t Node)>) {
    for (key, child) in node.as_table().into_iter().flat_map(Table::iter) {
        gather(child, tree::joined(&path, key), found);
    }
    found.push((path, node));
}

/// What else `node`, at `path`, may mean, given the type's complaint.
fn meanings(root: &Node, path: &[String], node: &Node, mismatch: &Mismatch) -> Vec<Repair> {
    let mut repairs = Vec::new();
    if let (Some(meant), Some((key, parent))) = (mismatch.meant(), path.split_last())
        && let Some(table) = tree::at(root, parent).and_then(Node::as_table)
        && table.get(meant).is_none()
        && table.spellings(meant).contains(&key.as_str())
    {
        let without = replaced(root, path, None);
        let root = without.and_then(|root| replaced(&root, &tree::joined(parent, meant), Some(node.clone())));
        repairs.push(Repair { root, variable: None, value: None });
    }
    // What a type that names its wishes is given at once: a date as text, and digits as an integer.
    let other = match (&node.value, mismatch.found()) {
        (Value::Datetime(_), None) if mismatch.missing().is_none() => {
            Some(Node { value: Value::String(render::inline(&node.value)), ..node.clone() })
        }
        (value, Some(found))
            if value == found && node.note.is_none() && node.as_large_integer().is_some() =>
        {
            Some(Node { note: Some(Arc::new(Note::TooLarge)), ..node.clone() })
        }
        _ => None,
    };
    if let Some(other) = other.filter(|other| node.variable_text.is_none() || other.note.is_some()) {
        let value = Some(other.value.clone());
        repairs.push(Repair {
            root: replaced(root, path, Some(other)),
            variable: Some(path.to_vec()),
            value,
        });
    }
    let Some(text) = node.variable_text.as_deref() else { return repairs };
    let is_suspect = match mismatch.found() {
        Some(found) => *found == node.value || *found == Value::String(text.to_owned()),
        None => mismatch.missing().is_none(),
    };
    if is_suspect && node.is_blank() {
        repairs.push(Repair { root: unset(root, path, node), variable: Some(path.to_vec()), value: None });
    } else if is_suspect {
        let name = mismatch.meant().filter(|meant| same_name(meant, text.trim()));
        let values =
            [Some(Value::String(name.unwrap_or(text).to_owned())), node.as_bool().map(Value::Boolean)];
        for value in values.into_iter().flatten().filter(|value| *value != node.value) {
            let node = Node { value: value.clone(), variable_text: None, ..node.clone() };
            repairs.push(Repair {
                root: replaced(root, path, Some(node)),
                variable: Some(path.to_vec()),
                value: Some(value),
            });
        }
        // Behind `flatten` each element is asked for only as what it looks like, so it is offered as text too.
        if let Some(mut elements) = list_in_variable(node).filter(|_| mismatch.wants_array()) {
            for _ in 0..2 {
                let array =
                    Node { value: Value::Array(elements.clone()), variable_text: None, ..node.clone() };
                repairs.push(Repair { root: replaced(root, path, Some(array)), variable: None, value: None });
                elements
                    .iter_mut()
                    .for_each(|it| it.value = Value::String(it.as_str().unwrap_or_default().to_owned()));
            }
        }
    }
    repairs
}

/// `root` as it would be without the empty variable at `path`.
fn unset(root: &Node, mut path: &[String], blank: &Node) -> Option<Node> {
    let covered = blank.unless_blank().cloned();
    // The tables that only the variable's name brought go with it.
    while let (None, [parent @ .., _]) = (&covered, path)
        && !parent.is_empty()
        && tree::at(root, parent).and_then(Node::as_table).is_some_and(|table| table.len() == 1)
    {
        path = parent;
    }
    replaced(root, path, covered)
}

fn replaced(root: &Node, path: &[String], node: Option<Node>) -> Option<Node> {
    if path.is_empty() {
        return node;
    }
    let mut root = root.clone();
    tree::put(root.as_table_mut()?, path, node);
    Some(root)
}

/// What the layers would have merged to, had they used one name.
fn overlaid(lower: &Node, upper: &Node) -> Node {
    let mut merged = upper.clone();
    if upper.is_blank() {
        merged.note = Some(Arc::new(Note::Covers(lower.clone())));
    }
    if let (Some(lower), Some(table)) = (lower.as_table(), merged.as_table_mut()) {
        for (key, node) in lower.iter() {
            let (key, node) = match table.find(key) {
                Ok(Some((key, other))) if node.origin.layer() > other.origin.layer() => {
                    (key, overlaid(other, node))
                }
                Ok(Some((key, other))) => (key, overlaid(node, other)),
                _ => (key, node.clone()),
            };
            table.insert(key.to_owned(), node);
        }
    }
    merged
}
