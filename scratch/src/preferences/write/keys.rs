//! Changing one key of a table as its file has it, with the directives and former keys that go with that.

use std::sync::Arc;

use scratch_manifest::preferences::declared::{
    Declarations, Meaning, Type, node_at, node_at_mut, overlap, put, set_cleared, take,
};
use scratch_manifest::preferences::{CLEAR, DottedKey, INHERIT, cleared_keys};
use scratch_manifest::{Node, Note, Table, Value, render};

use crate::Result;
use crate::preferences::tree;

/// One key that is to load as `node`, or as nothing.
#[derive(Clone, Default)]
pub(super) struct Change {
    /// As the caller spells it.
    pub(super) key: Vec<String>,
    /// As the scope and the layers below do.
    pub(super) written: Vec<String>,
    /// As the highest layer does that has it.
    pub(super) shown: Vec<String>,
    pub(super) node: Option<Node>,
    /// What it loaded as.
    pub(super) old: Option<Node>,
    /// Whether it is a map's key, which has no other spelling.
    pub(super) is_exact: bool,
    /// The other names that the scope or a lower layer has it under.
    pub(super) aliases: Vec<String>,
    /// The key at which a higher layer sets or hides it.
    pub(super) above: Option<Vec<String>>,
}

/// Gives each declared key at, above or beneath `key` its present name, and only one spelling.
/// Says whether one of them has moved to another table.
pub(super) fn modernize(table: &mut Table, declarations: &Declarations, key: &[String]) -> bool {
    let mut has_moved = false;
    for declaration in declarations.iter().filter(|it| overlap(&it.key, key)) {
        let Some((name, parent)) = declaration.key.split_last() else { continue };
        while let Some(table) = table_mut(table, parent)
            && let [first, .., last] = table.spellings(name)[..]
        {
            let twin = if last == name { first } else { last }.to_owned();
            table.remove(&twin);
        }
        for former in &declaration.was {
            set_cleared(table, former, false);
            let Some(mut node) = declarations.former_value(table, declaration, former).cloned() else {
                continue;
            };
            let spelt = tree::spelt(table, former).unwrap_or_default().pop();
            let is_beside = former.split_last().is_some_and(|(_, its_parent)| its_parent == parent);
            (node.note, has_moved) =
                (spelt.filter(|_| is_beside).map(Note::Renamed).map(Arc::new), has_moved || !is_beside);
            take(table, former);
            if node_at(table, &declaration.key).is_none() {
                put(table, &declaration.key, node);
                declarations.make_exact(table);
            }
        }
    }
    has_moved
}

/// Where the declarations have a table on the way to `key`, any other value is a mistake that a write mends.
pub(super) fn clear_the_way(
    table: &mut Table,
    declarations: &Declarations,
    key: &[String],
) -> Option<String> {
    let is_table = |parent: &&[String]| match declarations.meaning(parent) {
        Meaning::Key(declaration) => declaration.kind == Type::TABLE,
        meaning => matches!(meaning, Meaning::Group),
    };
    let mut parents = (1..key.len()).map(|depth| &key[..depth]).filter(is_table);
    let parent = parents.find(|parent| node_at(table, parent).is_some_and(|it| it.as_table().is_none()))?;
    let Node { value, origin, .. } = std::mem::replace(node_at_mut(table, parent)?, Table::default().into());
    Some(format!(
        "`{}` ({origin}) was {}, and is replaced by a table",
        render::dotted(parent),
        value.type_name()
    ))
}

/// Sets exactly `key`, in the place of the sibling `former` if that is there. A table that `covers` one of a lower
/// layer inherits nothing from it.
pub(super) fn set(
    root: &mut Table,
    key: &[String],
    mut node: Node,
    former: &[String],
    covers: bool,
) -> Result<()> {
    let Some((name, parent)) = key.split_last() else { return Ok(()) };
    let table = tree::table_at(root, parent, &DottedKey::of_parts(key))?;
    let old = table.get(name).cloned();
    let stood_alone =
        old.as_ref().and_then(|old| node_at(old.as_table()?, &[INHERIT])?.as_bool()) == Some(false);
    match node.as_table_mut() {
        Some(nested) if covers || stood_alone => stop_inheriting(nested),
        // A cleared table stays cleared.
        Some(_) => {}
        None => stop_clearing(table, name, false),
    }
    let renamed = former.iter().filter(|former| table.remove(former).is_some()).last().cloned();
    node.note = renamed.map(|former| Arc::new(Note::Renamed(former))).or(old.and_then(|old| old.note));
    table.insert(name, node);
    Ok(())
}

/// Removes exactly `key`, and whatever hides the value below it.
pub(super) fn delete(root: &mut Table, key: &[String]) {
    if let Some((name, table)) =
        key.split_last().and_then(|(name, parent)| Some((name, table_mut(root, parent)?)))
    {
        table.remove(name);
        stop_clearing(table, name, true);
        mark_disposable(root, &key[..key.len() - 1]);
    }
}

/// Lets each table on `path` vanish from the file once it holds nothing.
pub(super) fn mark_disposable(root: &mut Table, path: &[String]) {
    for depth in 1..=path.len() {
        if let Some(node) = node_at_mut(root, &path[..depth]).filter(|node| node.note.is_none()) {
            node.note = Some(Arc::new(Note::Disposable));
        }
    }
}

pub(super) fn stop_inheriting(table: &mut Table) {
    put(table, &[INHERIT.to_owned()], Value::Boolean(false).into());
}

/// Hides what lower layers have at `keys`, which are siblings.
pub(super) fn start_clearing(root: &mut Table, keys: &[Vec<String>]) -> Result<()> {
    let table = tree::table_at(root, &keys[0][..keys[0].len() - 1], &DottedKey::of_parts(&keys[0]))?;
    let names = cleared_keys(table)?.into_iter().chain(keys.iter().filter_map(|key| Some(&**key.last()?)));
    let names = Value::Array(names.map(Node::from).collect());
    put(table, &[CLEAR.to_owned()], names.into());
    Ok(())
}

fn stop_clearing(table: &mut Table, name: &str, in_any_spelling: bool) {
    // A list that is no list must not keep a key from being mended.
    let is_listed = cleared_keys(table).is_ok_and(|names| names.contains(&name));
    if is_listed || (in_any_spelling && !table.is_exact()) {
        set_cleared(table, &[name.to_owned()], false);
    }
}

fn table_mut<'t>(root: &'t mut Table, key: &[String]) -> Option<&'t mut Table> {
    if key.is_empty() { Some(root) } else { node_at_mut(root, key)?.as_table_mut() }
}
