//! Bringing the tables of a document to the wanted data.

use std::collections::HashSet;

use scratch_manifest::{Node, Table, render};
use toml_edit::{ArrayOfTables, InlineTable, Item, Key, TableLike, Value};

use super::alignment::{align, is_hollow, new_names};
use super::comments::{comments_in, text_of};
use super::{headers, values};

pub(super) struct Editor<'a> {
    /// The tables that comments have dotted keys for. Beside a header, those could no longer be uncommented.
    dotted_in_comments: HashSet<&'a str>,
}

impl<'a> Editor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let keys = comments_in(text).filter_map(|comment| Some(comment.split_once('=')?.0));
        let tables = keys.flat_map(|key| key.trim_start_matches(['#', ' ', '\t']).rsplit('.').skip(1));
        Self { dotted_in_comments: tables.collect() }
    }

    /// `table`, whose data is `old`, gets the data `wanted`.
    pub(super) fn table(&self, table: &mut dyn TableLike, old: &Table, wanted: &Table, takes_headers: bool) {
        let names = new_names(old, wanted);
        for (key, old) in old.iter() {
            match wanted.get(names.get(key).unwrap_or(&key)) {
                Some(new) if new == old => {}
                Some(new) => table.get_mut(key).into_iter().for_each(|item| self.item(item, old, new)),
                None => drop(table.remove(key)),
            }
        }
        if !names.is_empty() {
            // A key cannot be renamed in its place, so all are put in again.
            let entries =
                table.iter().filter_map(|(key, item)| Some((table.key(key)?.clone(), item.clone())));
            let entries = Vec::from_iter(entries);
            table.clear();
            for (key, item) in entries {
                let renamed =
                    names.get(key.get()).map(|name| new_key(name).with_leaf_decor(key.leaf_decor().clone()));
                table.entry_format(&renamed.unwrap_or(key)).or_insert(item);
            }
        }
        let last_pair = table.iter().filter(|(_, item)| item.is_value()).last();
        let above =
            last_pair.and_then(|(key, _)| table.key(key)).map(|key| text_of(key.leaf_decor().prefix()));
        let indent = above.as_ref().and_then(|above| above.rsplit('\n').next()).filter(|_| takes_headers);
        for (name, node) in wanted.iter().filter(|(name, node)| old.get(name).is_none() && !is_hollow(node)) {
            let (mut key, item) = (new_key(name), self.new_item(name, node, takes_headers));
            indent
                .filter(|_| item.is_value())
                .into_iter()
                .for_each(|indent| key.leaf_decor_mut().set_prefix(indent));
            table.entry_format(&key).or_insert(item);
        }
    }

    fn item(&self, item: &mut Item, old: &Node, new: &Node) {
        match (item, old.as_table().zip(new.as_table())) {
            (Item::Table(table), Some((old, new))) => {
                let takes_headers = !table.is_dotted();
                table.set_implicit(table.is_implicit() && !new.is_empty());
                self.table(table, old, new, takes_headers);
            }
            (Item::ArrayOfTables(tables), _) if render::array_of_tables(new).is_some() => {
                self.array_of_tables(tables, old.as_array().unwrap_or_default(), new);
            }
            (Item::Value(value), _) => self.value(value, old, new),
            (item, _) => *item = Item::Value(values::new_value(new)),
        }
    }

    fn value(&self, value: &mut Value, old: &Node, new: &Node) {
        match (value, old.as_table().zip(new.as_table()), old.as_array().zip(new.as_array())) {
            (Value::InlineTable(table), Some((old, wanted)), _) if table.is_dotted() => {
                self.table(table, old, wanted, false);
                // Without keys, a dotted table is not printed.
                table.set_dotted(!table.get_values().is_empty() || is_hollow(new));
            }
            (Value::InlineTable(table), Some((old, new)), _) => {
                values::change_braces(table, &mut |table| self.table(table, old, new, false));
            }
            (Value::Array(array), _, Some((old, new))) => {
                values::change_array(array, old, new, &|value, old, new| self.value(value, old, new));
            }
            (value, ..) => {
                let decor = value.decor().clone();
                *value = values::new_value(new);
                *value.decor_mut() = decor;
            }
        }
    }

    fn array_of_tables(&self, tables: &mut ArrayOfTables, old: &[Node], new: &Node) {
        let mut written = Vec::from_iter(std::mem::take(tables));
        let (new, empty) = (new.as_array().unwrap_or_default(), Table::default());
        let sources = align(old, new);
        let mut positions = Vec::from_iter(written.iter_mut().flat_map(headers::positions));
        scratch_manifest::sort_by(&mut positions, |left, right| right.cmp(left));
        let is_reordered = !sources.iter().flatten().is_sorted();
        // What stands above the first table and is not about it stays there.
        let above =
            written.first_mut().filter(|_| is_reordered).map(headers::take_preamble).unwrap_or_default();
        for (source, new) in sources.iter().zip(new) {
            let mut table = source.map(|index| std::mem::take(&mut written[index])).unwrap_or_default();
            let old = source.and_then(|index| old[index].as_table()).unwrap_or(&empty);
            self.table(&mut table, old, new.as_table().unwrap_or(&empty), true);
            tables.push(table);
        }
        // The file's order is that of the positions, so they are dealt out anew.
        let mut deal =
            |table: &mut toml_edit::Table| table.set_position(table.position().and_then(|_| positions.pop()));
        for table in tables.iter_mut().filter(|_| is_reordered) {
            deal(table);
            headers::visit_beneath(table, &mut deal);
        }
        if let Some(first) = tables.iter_mut().find(|table| table.position().is_some()) {
            let prefix = above + &text_of(first.decor().prefix());
            first.decor_mut().set_prefix(prefix);
        }
    }

    fn new_item(&self, key: &str, node: &Node, takes_headers: bool) -> Item {
        match node.as_table() {
            Some(wanted)
                if takes_headers && (wanted.is_empty() || !self.dotted_in_comments.contains(key)) =>
            {
                let mut table = toml_edit::Table::new();
                table.set_implicit(!wanted.is_empty());
                self.table(&mut table, &Table::default(), wanted, true);
                Item::Table(table)
            }
            Some(wanted) if !wanted.is_empty() => {
                let mut table = InlineTable::new();
                table.set_dotted(true);
                self.table(&mut table, &Table::default(), wanted, false);
                Item::Value(table.into())
            }
            None if takes_headers && render::array_of_tables(node).is_some() => {
                let mut tables = ArrayOfTables::new();
                self.array_of_tables(&mut tables, &[], node);
                Item::ArrayOfTables(tables)
            }
            _ => Item::Value(values::new_value(node)),
        }
    }
}

fn new_key(name: &str) -> Key {
    let mut key = render::key(name).parse().unwrap_or_else(|_| Key::new(name));
    key.leaf_decor_mut().clear();
    key
}
