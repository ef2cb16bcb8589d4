//! How a value differs from what loads, key by key.

use scratch_manifest::preferences::declared::{Declarations, Meaning};
use scratch_manifest::{Form, Layer, Node, Note, Table, Value};

use super::keys::Change;
use super::reloading::CallersType;
use super::transaction::Transaction;
use crate::preferences::read::load;
use crate::preferences::serde::ser;
use crate::preferences::tree::joined;

/// Each key that may be an alias costs a load, and behind `flatten` any unknown key may be one.
const MAX_STRANGERS: usize = 64;

/// The differences between two values of a package's table.
pub(super) struct Comparison<'a, 't> {
    scope: Layer,
    declarations: &'static Declarations,
    /// With one, a struct leaves alone the keys that are not its fields.
    caller: Option<&'a mut CallersType<'t>>,
    pub(super) changes: Vec<Change>,
    /// The fields that no layer sets: those of a table with a change other than the package's own, and the rest.
    pub(super) unset: [Vec<Change>; 2],
}

/// One table in the four forms that are compared.
struct Tables<'a> {
    before: Table,
    after: Table,
    /// As the scope and the layers below have it.
    alone: Table,
    /// As all layers have it.
    loaded: Table,
    /// `None` for a map.
    form: Option<&'a Form>,
    /// Whether fields or declarations say what the keys mean, so that they have other spellings.
    is_named: bool,
    /// Whether `before` has been through a struct, and is not straight from the layers.
    was_struct: bool,
}

impl Tables<'_> {
    fn is_field(&self, key: &str) -> bool {
        self.after.get(key).is_some() || (self.was_struct && self.before.get(key).is_some())
    }

    /// How `table` spells `key`.
    fn spelling(&self, table: &Table, key: &str) -> String {
        let other = self.is_named.then(|| table.spelling_of(key).ok()).flatten();
        other.filter(|other| !self.is_field(other)).unwrap_or_else(|| key.to_owned())
    }
}

impl<'a, 't> Comparison<'a, 't> {
    /// Compares two `values`, before and after. `layers` is what loads without the higher ones, and with them.
    pub(super) fn of(
        transaction: &Transaction<'_>,
        caller: Option<&'a mut CallersType<'t>>,
        values: [&Node; 2],
        layers: [&Table; 2],
    ) -> Self {
        let (scope, declarations) = (transaction.scope(), transaction.declarations);
        let mut values = values.map(Node::clone);
        values
            .iter_mut()
            .filter_map(Node::as_table_mut)
            .for_each(|table| declarations.spell_durations(table));
        let [alone, loaded] = layers.map(|table| Node::from(table.clone()));
        let mut comparison =
            Self { scope, declarations, caller, changes: Vec::new(), unset: Default::default() };
        comparison.tables(&Change::default(), &values[0], &values[1], [Some(&alone), Some(&loaded)]);
        comparison
            .changes
            .retain(|it| !it.node.iter().any(|node| load::was_path(declarations, layers[1], &it.key, node)));
        comparison
    }

    /// Adds the differences in the table at `outer`.
    fn tables(&mut self, outer: &Change, old: &Node, new: &Node, [alone, loaded]: [Option<&Node>; 2]) {
        let form = form_of(new).or(form_of(old));
        let is_named = form.is_some() || matches!(self.declarations.meaning(&outer.key), Meaning::Group);
        let [before, after, alone, loaded] = [Some(old), Some(new), alone, loaded]
            .map(|node| node.and_then(Node::as_table).cloned().unwrap_or_default())
            .map(|table| if is_named { table } else { table.as_map() });
        let tables =
            Tables { before, after, alone, loaded, form, is_named, was_struct: form_of(old).is_some() };
        let Tables { before, after, alone, loaded, .. } = &tables;

        let fields = form_of(new).map(|form| &form.fields);
        let mut keys = Vec::from_iter(after.iter().map(|(key, _)| key));
        keys.extend(fields.into_iter().flatten().map(String::as_str).filter(|it| after.get(it).is_none()));
        let mut gone = before.clone();
        keys.iter().for_each(|key| drop(gone.remove(&tables.spelling(before, key))));
        if self.caller.is_none() || fields.is_none() || tables.was_struct {
            keys.extend(gone.iter().map(|(key, _)| key));
        }
        // The keys that the type does not write, those of the higher layers first.
        let strangers = loaded.iter().filter(|(key, _)| alone.get(key).is_none()).chain(alone.iter());
        let strangers = strangers.filter(|(key, node)| {
            !tables.is_field(key) && self.caller.as_ref().is_some_and(|it| !it.unused.is_unknown(key, node))
        });
        let strangers = Vec::from_iter(strangers.take(if form.is_some() { MAX_STRANGERS } else { 0 }));
        let is_near = before != after && !outer.key.is_empty();
        for key in keys {
            let (old, node) = (before.get(&tables.spelling(before, key)), after.get(key));
            if node != old || node.is_some_and(|it| it.as_table().is_some() || alone.get(key).is_none()) {
                let mut aliases = strangers.clone();
                let mut asked = form.zip(self.caller.as_mut());
                aliases.retain(|it| {
                    asked
                        .as_mut()
                        .is_some_and(|(form, caller)| caller.is_alias(&outer.written, form, *it, key))
                });
                let aliases = aliases.iter().map(|(name, _)| (*name).to_owned()).collect();
                let change = Change { node: node.cloned(), old: old.cloned(), aliases, ..Change::default() };
                self.key(outer, &tables, key, change, is_near);
            }
        }
    }

    /// Completes `change`, which is of `key`, and adds it or the differences beneath it.
    fn key(&mut self, outer: &Change, tables: &Tables<'_>, key: &str, mut change: Change, is_near: bool) {
        let [own, shown] = [&tables.alone, &tables.loaded].map(|table| {
            let names = change.aliases.iter().cloned().chain([tables.spelling(table, key)]);
            // An empty variable counts only for a string.
            let is_text =
                change.old.as_ref().is_some_and(|old| old.as_str().is_some_and(|it| it.trim().is_empty()));
            let node = |name: &str| {
                table.get(name).and_then(|it| if is_text { Some(it) } else { it.unless_blank() })
            };
            names.filter_map(|name| Some((node(&name)?, name))).max_by_key(|(it, _)| it.origin.layer())
        });
        let is_table = |node: Option<&Node>| node.and_then(Node::as_table).is_some();
        if shown.is_none() && is_table(own.as_ref().map(|it| it.0)) && is_table(change.node.as_ref()) {
            // A higher layer hides the table, so the caller has not seen the keys that replacing it would lose.
            change.old.get_or_insert(Table::default().into());
        }
        let is_nested = is_table(change.old.as_ref()) && is_table(change.node.as_ref());
        let above = match (&own, &shown) {
            // Tables merge, so those of one name are judged by their keys.
            (_, Some((it, name))) if it.origin.layer() > self.scope => {
                (!is_nested || change.aliases.contains(name)).then_some(name)
            }
            (Some((_, name)), None) => Some(name),
            _ => None,
        };
        let name = own.as_ref().filter(|_| is_nested).map(|(_, name)| name.clone());
        change.key = joined(&outer.key, key);
        change.written = joined(&outer.written, &name.unwrap_or_else(|| tables.spelling(&tables.alone, key)));
        change.above = outer.above.clone().or(above.map(|name| joined(&outer.shown, name)));
        change.shown = joined(&outer.shown, shown.as_ref().map_or(key, |(_, name)| name));
        change.is_exact = tables.form.is_none_or(|form| form.is_open && tables.alone.get(key).is_some());
        let (alone, loaded) = (own.map(|(node, _)| node), shown.map(|(node, _)| node));
        let is_set = alone.or(loaded).is_some();
        match change.old.as_ref().zip(change.node.as_ref()) {
            Some((before, after)) if is_nested && (is_set || before != after) => {
                self.tables(&change, before, after, [alone, loaded]);
            }
            Some((old, node)) if self.is_same(&change.key, node, old) => {
                let fits = ser::refuse_large_integers(self.declarations, &change.key, node).is_ok();
                self.unset[usize::from(!is_near)]
                    .extend((fits && !is_set && change.above.is_none()).then_some(change));
            }
            _ => self.changes.push(change),
        }
    }

    fn is_same(&self, key: &[String], new: &Node, old: &Node) -> bool {
        is_same(new, old)
            || matches!(self.declarations.meaning(key), Meaning::Key(it) if it.means_same(new, old))
    }
}

fn form_of(node: &Node) -> Option<&Form> {
    if let Some(Note::Form(form)) = node.note.as_deref() { Some(form) } else { None }
}

/// Whether `new` is what `old` becomes in a Rust type that neither adds nor changes anything.
pub(super) fn is_same(new: &Node, old: &Node) -> bool {
    let is_rounded = |new: f64, old: f64| new == old || new == ser::widen(old as f32);
    match (&new.value, &old.value) {
        _ if new == old => true,
        (Value::String(text), _) if old.as_str() == Some(text) => true,
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| is_same(new, old))
        }
        (Value::Boolean(boolean), _) => old.as_bool() == Some(*boolean),
        // Only a value that is straight from a layer has not been through the type already.
        _ if old.origin == Default::default() => false,
        (Value::String(text), Value::Datetime(_)) => {
            text.parse().is_ok_and(|it| Value::Datetime(it) == old.value)
        }
        (Value::Float(new), Value::Integer(old)) => is_rounded(*new, *old as f64),
        (Value::Float(new), Value::Float(old)) => *new != 0.0 && is_rounded(*new, *old),
        _ => false,
    }
}
