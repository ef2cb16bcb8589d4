//! Changing one key of a table as its file has it, with the directives and former keys that go with that.

use std::sync::Arc;

use scratch_manifest::preferences::declared::{
    Declarations, Meaning, Type, node_at, node_at_mut, overlap, put, set_cleared, table_at, take,
};
use scratch_manifest::preferences::{CLEAR, INHERIT, cleared_keys, inherits};
use scratch_manifest::spelling::same_key;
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
    pub(super) node: Option<Node>,
    /// What it loaded as, in the caller's type.
    pub(super) old: Option<Node>,
    /// The value in the layers that this came from.
    pub(super) source: Option<Node>,
    /// A map's key has no other spelling.
    pub(super) is_map_key: bool,
    pub(super) is_secret: bool,
    /// The other names that the scope or a lower layer has it under.
    pub(super) aliases: Vec<String>,
    /// The key at which a higher layer sets or hides it.
    pub(super) above: Option<Vec<String>>,
}

/// Gives each declared key at, above or beneath `key` its present name, and only one spelling.
/// Says whether one of them has moved to another table.
pub(super) fn modernize(table: &mut Table, declarations: &Declarations, key: &[String]) -> bool {
    let mut has_moved = false;
    declarations.make_exact(table);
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
            let Some(node) = declarations.former_value(table, declaration, former).cloned() else { continue };
            let is_beside = former[..former.len() - 1] == *parent;
            let spelt = tree::spelt(table, former).unwrap_or_default().pop().filter(|_| is_beside);
            has_moved |= !is_beside;
            take(table, former);
            if node_at(table, &declaration.key).is_none() {
                put(table, &declaration.key, Node { note: spelt.map(Note::Renamed).map(Arc::new), ..node });
                declarations.make_exact(table);
            }
        }
    }
    has_moved
}

/// Replaces a value that stands where the declarations want a table on the way to `key`, and says so. It breaks every
/// load, and setting a key must be able to mend that.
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
    let (parent, kind) = (render::dotted(parent), value.type_name());
    Some(format!("`{parent}` ({origin}) was {kind}, and is replaced by a table"))
}

/// Sets exactly `key`, in the place of any of its `aliases`. A table that `covers` one of a lower layer inherits
/// nothing from it.
pub(super) fn set(
    root: &mut Table,
    key: &[String],
    mut node: Node,
    aliases: &[String],
    covers: bool,
) -> Result<()> {
    let (table, name) = tree::parent_of(root, key)?;
    let old = table.get(name).cloned();
    let stood_alone =
        old.as_ref().and_then(Node::as_table).is_some_and(|it| inherits(it).is_ok_and(|it| !it));
    match node.as_table_mut() {
        Some(nested) if covers || stood_alone => stop_inheriting(nested),
        // A cleared table stays cleared.
        Some(_) => {}
        None => stop_hiding(table, &|hidden| hidden == name),
    }
    let renamed = aliases.iter().filter(|alias| table.remove(alias).is_some()).last().cloned();
    node.note = renamed.map(|alias| Arc::new(Note::Renamed(alias))).or(old.and_then(|old| old.note));
    table.insert(name, node);
    Ok(())
}

/// Removes `key`, and whatever hides the value below it.
pub(super) fn delete(root: &mut Table, declarations: &Declarations, key: &[String]) -> Result<()> {
    modernize(root, declarations, key);
    let key = tree::spelt(root, key)?;
    let (name, parent) = (&key[key.len() - 1], &key[..key.len() - 1]);
    if let Some(table) = table_mut(root, parent) {
        let is_forgiven = !table.is_exact() && !cleared_keys(table).is_ok_and(|all| all.contains(&&**name));
        table.remove(name);
        stop_hiding(table, &|hidden| hidden == name || (is_forgiven && same_key(hidden, name)));
        mark_disposable(root, parent);
    }
    Ok(())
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

/// Whether a load of `root` would find `key`.
pub(super) fn shows(root: &Table, key: &[String], is_map_key: bool) -> bool {
    let (name, table) = (&key[key.len() - 1], table_at(root, &key[..key.len() - 1]));
    table.is_some_and(|it| tree::has_map_key(it, name) || (!is_map_key && !it.spellings(name).is_empty()))
}

/// Hides what lower layers have at `keys`.
pub(super) fn hide(root: &mut Table, keys: &[Vec<String>]) -> Result<()> {
    for siblings in keys.chunk_by(|left, right| left[..left.len() - 1] == right[..right.len() - 1]) {
        let (table, _) = tree::parent_of(root, &siblings[0])?;
        let names = cleared_keys(table)?.into_iter().chain(siblings.iter().map(|key| &*key[key.len() - 1]));
        let names = Value::Array(names.map(Node::from).collect());
        put(table, &[CLEAR.to_owned()], names.into());
    }
    Ok(())
}

fn stop_hiding(table: &mut Table, is_meant: &dyn Fn(&str) -> bool) {
    // A list that is no list must not keep a key from being mended.
    let key = [CLEAR.to_owned()];
    if let Some(Node { value: Value::Array(names), .. }) = node_at_mut(table, &key)
        && names.extract_if(.., |name| name.as_str().is_some_and(is_meant)).count() > 0
        && names.is_empty()
    {
        take(table, &key);
    }
}

fn table_mut<'t>(root: &'t mut Table, key: &[String]) -> Option<&'t mut Table> {
    if key.is_empty() { Some(root) } else { node_at_mut(root, key)?.as_table_mut() }
}
