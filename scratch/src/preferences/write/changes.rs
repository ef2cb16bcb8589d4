//! How a value differs from what loads, key by key.

use scratch_manifest::preferences::declared::{Declarations, Meaning};
use scratch_manifest::{Form, Layer, Node, Note, Table, Value};

use super::keys::Change;
use super::reloading::CallersType;
use super::transaction::Transaction;
use crate::document::without_common;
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
        let [before, after] = values.map(|value| {
            let mut value = value.clone();
            value.as_table_mut().into_iter().for_each(|table| declarations.spell_durations(table));
            value
        });
        let [alone, loaded] = layers.map(|table| Node::from(table.clone()));
        let mut all = Self { scope, declarations, caller, changes: Vec::new(), unset: Default::default() };
        all.tables(&Change::default(), &before, &after, [Some(&alone), Some(&loaded)]);
        all.changes
            .retain(|it| !it.node.iter().any(|new| load::was_path(declarations, layers[1], &it.key, new)));
        all
    }

    /// Adds the differences in the table at `outer`.
    fn tables(&mut self, outer: &Change, old: &Node, new: &Node, [alone, loaded]: [Option<&Node>; 2]) {
        let form = form_of(new).or(form_of(old));
        let is_named = form.is_some() || matches!(self.declarations.meaning(&outer.key), Meaning::Group);
        let [before, after, alone, loaded] = [Some(old), Some(new), alone, loaded]
            .map(|node| node.and_then(Node::as_table).cloned().unwrap_or_default())
            .map(|table| if is_named { table } else { table.as_map() });
        // Only a type can need a key that did not change.
        let [before, after] =
            if is_named || self.caller.is_some() { [before, after] } else { without_common(&before, &after) };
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
        let is_used = |key, node| self.caller.as_ref().is_some_and(|it| !it.is_unknown(key, node));
        let strangers = strangers.filter(|(key, node)| !tables.is_field(key) && is_used(key, node));
        let strangers = Vec::from_iter(strangers.take(if form.is_some() { MAX_STRANGERS } else { 0 }));
        let is_near = before != after && !outer.key.is_empty();
        for key in keys {
            let (old, node) = (before.get(&tables.spelling(before, key)), after.get(key));
            if node != old || node.is_some_and(|it| it.as_table().is_some() || alone.get(key).is_none()) {
                let mut change = Change { node: node.cloned(), old: old.cloned(), ..Change::default() };
                if let Some((form, caller)) = form.zip(self.caller.as_mut()) {
                    let aliases =
                        strangers.iter().filter(|it| caller.is_alias(&outer.written, form, **it, key));
                    change.aliases.extend(aliases.map(|(name, _)| (*name).to_owned()));
                }
                self.key(outer, &tables, key, change, is_near);
            }
        }
    }

    /// Completes `change`, which is of `key`, and adds it or the differences beneath it.
    fn key(&mut self, outer: &Change, tables: &Tables<'_>, key: &str, mut change: Change, is_near: bool) {
        // An empty variable counts only for a string.
        let is_text = change.old.as_ref().and_then(Node::as_str).is_some_and(|it| it.trim().is_empty());
        let [own, shown] = [&tables.alone, &tables.loaded].map(|table| {
            let names = change.aliases.iter().cloned().chain([tables.spelling(table, key)]);
            let node = |name: &str| {
                table.get(name).and_then(|it| if is_text { Some(it) } else { it.unless_blank() })
            };
            // Two depots are one layer, and only the load knows which of their names won.
            let has_won = |name: &str, it| !self.caller.iter().any(|caller| caller.is_overruled(name, it));
            let found = names.filter_map(|name| Some((node(&name)?, name)));
            found
                .max_by_key(|(it, name)| (it.origin.layer(), !change.aliases.is_empty() && has_won(name, it)))
        });
        let is_table = |node: Option<&Node>| node.and_then(Node::as_table).is_some();
        if shown.is_none() && is_table(own.as_ref().map(|it| it.0)) && is_table(change.node.as_ref()) {
            // A higher layer hides the table, so the caller has not seen the keys that replacing it would lose.
            change.old.get_or_insert(Table::default().into());
        }
        let is_nested = is_table(change.old.as_ref()) && is_table(change.node.as_ref());
        let is_blind = self.caller.iter().any(|it| it.reload.is_none());
        let above = match (&own, &shown) {
            // Tables merge, so those of one name are judged by their keys, if the type can be asked.
            (_, Some((it, name))) if it.origin.layer() > self.scope => {
                (!is_nested || is_blind || change.aliases.contains(name)).then_some(name)
            }
            (Some((_, name)), None) => Some(name),
            _ => None,
        };
        let name = own.as_ref().filter(|_| is_nested).map(|(_, name)| name.clone());
        change.key = joined(&outer.key, key);
        change.written = joined(&outer.written, &name.unwrap_or_else(|| tables.spelling(&tables.alone, key)));
        change.above = outer.above.clone().or(above.map(|name| joined(&outer.key, name)));
        // A snapshot's keys are the caller's, so another spelling from below must not show in their place.
        let is_map_key = tables.form.is_none_or(|form| form.is_open && tables.alone.get(key).is_some());
        change.is_map_key = is_map_key && self.caller.is_some();
        let (alone, loaded) = (own.map(|(node, _)| node), shown.map(|(node, _)| node));
        let is_set = alone.or(loaded).is_some();
        match change.old.as_ref().zip(change.node.as_ref()) {
            Some((before, after)) if is_nested && (is_set || before != after) => {
                self.tables(&change, before, after, [alone, loaded]);
            }
            Some((old, node)) if self.is_same(&change.key, node, old) => {
                let fits = ser::refuse_large_integers(self.declarations, &change.key, node).is_ok();
                let is_unset = fits && !is_set && change.above.is_none();
                self.unset[usize::from(!is_near)].extend(is_unset.then_some(change));
            }
            _ => self.changes.push(Change { source: loaded.cloned(), ..change }),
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
