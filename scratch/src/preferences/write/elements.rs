//! An array is written whole, but the elements that the caller left alone stay as they are.

use scratch_manifest::{Node, Note, Value, render};

use super::changes::is_same;
use super::reloading::CallersType;
use crate::document::align;
use crate::{Error, ErrorKind, Result};

/// `new`, with what is the same in `old` as it is `written`. A table that changed keeps the keys that its type lacks.
///
/// Fails if a table has such keys, and one that has nothing else in common with it stands in its place. They could be
/// the password of another host.
pub(super) fn as_written(
    caller: &CallersType<'_>,
    key: &[String],
    mut new: Node,
    old: Option<&Node>,
    written: Option<&Node>,
) -> Result<Node> {
    let Some((old, written)) = old.zip(written) else { return Ok(new) };
    if is_same(&new, old) {
        return Ok(written.clone());
    }
    let is_set = matches!(new.note.as_deref(), Some(Note::Set));
    match (&mut new.value, &old.value, &written.value) {
        (Value::Array(new), _, Value::Array(written)) if is_set => {
            let mut placed = Vec::from_iter(align(written, new).into_iter().zip(std::mem::take(new)));
            placed.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
            new.extend(placed.into_iter().map(|(_, node)| node));
        }
        (Value::Array(new), Value::Array(old), Value::Array(written)) if old.len() == written.len() => {
            for (source, node) in align(old, new).into_iter().zip(new) {
                let [old, written] = [old, written].map(|all| source.map(|index| &all[index]));
                let whole = as_written(caller, key, node.clone(), old, written)?;
                if let [Some(new), Some(whole), Some(old), Some(written)] =
                    [Some(&*node), Some(&whole), old, written].map(|it| it?.as_table())
                    && whole.len() > new.len()
                    && !written.iter().any(|(key, _)| new.get(key).is_some() && new.get(key) == old.get(key))
                {
                    let message = format!(
                        "nothing was written: a table in `{}` has keys that this program does not know, and nothing tells whether \
                         they belong to the one that takes its place; remove the old one in a separate write, or edit the file",
                        render::dotted(key)
                    );
                    return Err(Error::new(ErrorKind::Conflict, message));
                }
                *node = whole;
            }
        }
        (Value::Table(new), Value::Table(old), Value::Table(written)) => {
            let has_no_alias = old.iter().all(|(key, _)| written.get(key).is_some());
            for (name, node) in new.iter_mut() {
                *node = as_written(caller, key, node.clone(), old.get(name), written.get(name))?;
            }
            for (key, node) in written.iter().filter(|(key, _)| old.get(key).is_none()) {
                if new.get(key).is_none() && (has_no_alias || caller.is_unknown(key, node)) {
                    new.insert(key, node.clone());
                }
            }
        }
        _ => {}
    }
    Ok(new)
}
