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
use super::mismatch::{Details, Mismatch, Problem};
use super::pass::{Attempt, TypedPass, is_second_higher, run};
use crate::Error;
use crate::preferences::tree::{self, gather, overlaid, replaced};

/// Bounds the search among the meanings of several variables.
const MAX_ATTEMPTS: usize = 512;
/// Each round finds the fields one table further down.
const MAX_ROUNDS: usize = 8;

type KeyPath = Vec<String>;
type Outcome<T> = Result<T, Mismatch>;

/// `node` as a `T`, or `None` if it is an empty variable that `T` does not take.
pub(crate) fn read<'de, T: Deserialize<'de>>(pass: &TypedPass<'_>, node: &Node) -> Outcome<Option<T>> {
    let mut value = None;
    let mut attempt = |pass: &TypedPass<'_>, node: &Node| {
        let read = T::deserialize(NodeDeserializer::new(pass, node))?;
        if !pass.is_probe() {
            value = Some(read);
        }
        Ok(())
    };
    let is_set = fit(pass, node, &mut attempt, MAX_ROUNDS)?;
    Ok(value.filter(|_| is_set))
}

/// `table`, which stands at `key`, as a `T`.
pub(crate) fn read_table<'de, T: Deserialize<'de>>(
    pass: &TypedPass<'_>,
    table: &Table,
    key: &[&str],
) -> Result<T, Error> {
    let root = table.clone().into();
    let value = read(pass, &root).map_err(|mismatch| mismatch.into_error(pass.package, key, &root))?;
    Ok(value.expect("only a variable can count as unset"))
}

/// Says whether anything is set. If so, the last call of `attempt` that was no probe succeeded.
fn fit(pass: &TypedPass<'_>, given: &Node, attempt: Attempt<'_>, rounds: usize) -> Outcome<bool> {
    let (mut outcome, mut duplicates) = run(attempt, pass, given);
    let mut mended = None;
    if let Err(mismatch) = outcome {
        outcome = match (Search { pass, attempt, attempts: 0 }).mend(given, mismatch) {
            Ok(None) => return Ok(false),
            Ok(Some(other)) => {
                pass.buffered.take();
                (outcome, duplicates) = run(attempt, pass, mended.insert(other));
                outcome
            }
            Err(mismatch) => Err(mismatch),
        };
    }
    if let Some(probe) = pass.probe.take().filter(|_| rounds > 0)
        && let Some(other) =
            probe(pass, attempt, [given, mended.as_ref().unwrap_or(given)], (outcome.is_ok(), duplicates))?
    {
        return fit(pass, &other, attempt, rounds - 1);
    }
    outcome.map(|()| true)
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

impl From<Option<Node>> for Repair {
    fn from(root: Option<Node>) -> Self {
        Self { root, variable: None, value: None }
    }
}

impl Search<'_, '_> {
    fn try_out(&mut self, node: &Node) -> Outcome<()> {
        run(self.attempt, &self.pass.aside(&[]), node).0
    }

    /// What the type takes in the place of `root`. `None` if that is nothing.
    fn mend(&mut self, root: &Node, mismatch: Mismatch) -> Outcome<Option<Node>> {
        let Some(path) = mismatch.path() else { return Err(mismatch) };
        let mut suspects = Vec::new();
        tree::at(root, &path).into_iter().for_each(|node| gather(node, path.clone(), &mut suspects));
        let twin = mismatch.0.duplicate.map_or(Ok(None), |field| self.without_twin(root, &path, field))?;
        let repairs = match twin {
            Some(root) => vec![Some(root).into()],
            None if matches!(mismatch.0.problem, Problem::OnlyForMaps) => {
                vec![without_map_key(root, &path).into()]
            }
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
                Err(next) if value.is_some() && next.0.found == value => {}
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
        suspects.retain(|(_, node)| mismatch.0.found.as_ref() == Some(&node.value));
        Err(match (later_mistake, &suspects[..]) {
            (Some(later), _) if !matches!(mismatch.0.problem, Problem::Other(_)) => later,
            (_, [(path, node)]) => mismatch.moved_to(path, node),
            _ => mismatch,
        })
    }

    /// `root` with one of two names of `field`, which stand at or beneath `path`.
    fn without_twin(&mut self, root: &Node, path: &[String], field: &str) -> Outcome<Option<Node>> {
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
            let blamed = Node { origin: second.origin.clone(), ..Table::default().into() };
            return Err(Mismatch::expected(advice).moved_to(&twins[1], &blamed));
        };
        let mut sides = [(&twins[0], first_key, first), (&twins[1], second_key, second)];
        sides.rotate_left(usize::from(is_second));
        let [(winner_path, _, winner), (loser_path, loser_key, loser)] = sides;
        match by_layer {
            Some(_) => self.pass.note_overruled(loser_key, loser, winner),
            None => self.pass.warn(format_args!(
                "`{loser_key}` ({}) is another name for `{field}` ({}), which wins; remove one",
                loser.origin, winner.origin
            )),
        }
        let root = replaced(root, loser_path, None);
        Ok(root.and_then(|root| replaced(&root, winner_path, Some(overlaid(loser, winner)))))
    }

    /// Takes away every key that the type's complaint does not need. What is left are the two names,
    /// the tables around them, and keys that the type misses first, such as a tag.
    fn twins(&mut self, mut root: Node, path: &[String], field: &str) -> Option<[KeyPath; 2]> {
        let table = tree::at(&root, path)?.as_table()?.clone();
        let (mut needed, mut twins) = (Vec::new(), Vec::new());
        for (key, _) in table.iter() {
            let path = tree::joined(path, key);
            let smaller = replaced(&root, &path, None)?;
            match self.try_out(&smaller).map_err(|mismatch| *mismatch.0) {
                Err(details) if details.duplicate == Some(field) => {
                    root = smaller;
                    continue;
                }
                Err(Details { problem: Problem::Missing(missing), .. }) if same_name(missing, key) => {}
                _ => twins.push(path.clone()),
            }
            needed.push(path);
        }
        twins.try_into().ok().or_else(|| needed.iter().find_map(|path| self.twins(root.clone(), path, field)))
    }
}

fn without_map_key(root: &Node, path: &[String]) -> Option<Node> {
    let (key, parent) = path.split_last()?;
    let mut table = tree::at(root, parent)?.clone();
    table.as_table_mut()?.take_by_spelling(key)?;
    replaced(root, parent, Some(table))
}

/// What else `node`, at `path`, may mean, given the type's complaint.
fn meanings(root: &Node, path: &[String], node: &Node, mismatch: &Mismatch) -> Vec<Repair> {
    let Details { problem, found, meant, wants_array, .. } = &*mismatch.0;
    let (mut repairs, is_missing) = (Vec::new(), matches!(problem, Problem::Missing(_)));
    let read_as = |other: Node| {
        let value = Some(other.value.clone());
        Repair { root: replaced(root, path, Some(other)), variable: Some(path.to_vec()), value }
    };
    if let (Some(meant), Some((key, parent))) = (meant, path.split_last())
        && let Some(table) = tree::at(root, parent).and_then(Node::as_table)
        && table.get(meant).is_none()
        && table.spellings(meant).contains(&key.as_str())
    {
        let without = replaced(root, path, None);
        repairs.push(
            without.and_then(|it| replaced(&it, &tree::joined(parent, meant), Some(node.clone()))).into(),
        );
    }
    // What a type that names its wishes is given at once: a date as text, and digits as an integer.
    if matches!(node.value, Value::Datetime(_))
        && found.is_none()
        && !is_missing
        && node.variable_text.is_none()
    {
        repairs.push(read_as(Node { value: Value::String(render::inline(&node.value)), ..node.clone() }));
    } else if found.as_ref() == Some(&node.value) && node.note.is_none() && node.as_large_integer().is_some()
    {
        repairs.push(read_as(Node { note: Some(Arc::new(Note::TooLarge)), ..node.clone() }));
    }
    let Some(text) = node.variable_text.as_deref() else { return repairs };
    let is_suspect =
        found.as_ref().map_or(!is_missing, |it| *it == node.value || *it == Value::String(text.to_owned()));
    let plain = |value| Node { value, variable_text: None, ..node.clone() };
    if is_suspect && node.is_blank() {
        repairs.push(Repair { root: unset(root, path, node), variable: Some(path.to_vec()), value: None });
    } else if is_suspect {
        let name = meant.filter(|meant| same_name(meant, text.trim())).unwrap_or(text);
        for value in [Some(Value::String(name.to_owned())), node.as_bool().map(Value::Boolean)] {
            repairs.extend(value.filter(|value| *value != node.value).map(|value| read_as(plain(value))));
        }
        // Behind `flatten` each element is asked for only as what it looks like, so it is offered as text too.
        if let Some(mut elements) = list_in_variable(node).filter(|_| *wants_array) {
            repairs.push(replaced(root, path, Some(plain(Value::Array(elements.clone())))).into());
            elements
                .iter_mut()
                .for_each(|it| it.value = Value::String(it.as_str().unwrap_or_default().to_owned()));
            repairs.push(replaced(root, path, Some(plain(Value::Array(elements)))).into());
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
