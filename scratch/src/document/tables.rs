//! Bringing the tables of a document to the wanted data.

use std::collections::HashSet;

use scratch_manifest::{Node, Table, render};
use toml_edit::{ArrayOfTables, InlineTable, Item, Key, TableLike, Value};

use super::alignment::{align, is_disposable, is_hollow, new_names, without_common};
use super::comments::{comments_in, text_of};
use super::{headers, removal, values};

/// How a table is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Section,
    DottedKeys,
    Braces,
}

pub(super) struct Editor<'a> {
    spares_comments: bool,
    /// The tables that comments have dotted keys for. Beside a header, those could no longer be uncommented.
    dotted_in_comments: HashSet<&'a str>,
}

impl<'a> Editor<'a> {
    pub(super) fn new(text: &'a str, spares_comments: bool) -> Self {
        let keys = comments_in(text).filter_map(|comment| Some(comment.split_once('=')?.0));
        let tables = keys.flat_map(|key| key.trim_start_matches(['#', ' ', '\t']).rsplit('.').skip(1));
        Self { spares_comments, dotted_in_comments: tables.collect() }
    }

    /// `table`, whose data is `old`, gets the data `wanted`.
    pub(super) fn table(&self, table: &mut dyn TableLike, old: &Table, wanted: &Table, style: Style) {
        let [old, wanted] = &without_common(old, wanted);
        let names = new_names(old, wanted);
        for (key, old) in old.iter() {
            match wanted.get(names.get(key).unwrap_or(&key)) {
                Some(new) if new == old => {}
                None if style == Style::Braces => drop(table.remove(key)),
                new => table.get_mut(key).into_iter().for_each(|item| self.item(item, old, new)),
            }
        }
        if !names.is_empty() {
            // A key cannot be renamed in its place, so all are put in again.
            let entries = table.iter().filter_map(|(key, it)| Some((table.key(key)?.clone(), it.clone())));
            let entries = Vec::from_iter(entries);
            table.clear();
            for (key, item) in entries {
                let renamed = |name: &&str| new_key(name).with_leaf_decor(key.leaf_decor().clone());
                table.entry_format(&names.get(key.get()).map_or(key.clone(), renamed)).or_insert(item);
            }
        }
        // A new pair is indented as the last one is.
        let last_pair = table.iter().filter(|(_, item)| style == Style::Section && item.is_value()).last();
        let above = last_pair.and_then(|(key, _)| Some(text_of(table.key(key)?.leaf_decor().prefix())));
        for (name, node) in wanted.iter().filter(|(name, node)| old.get(name).is_none() && !is_hollow(node)) {
            let (mut key, item) = (new_key(name), self.new_item(name, node, style == Style::Section));
            if let Some(indent) =
                above.as_ref().filter(|_| item.is_value()).and_then(|it| it.rsplit('\n').next())
            {
                key.leaf_decor_mut().set_prefix(indent);
            }
            table.entry_format(&key).or_insert(item);
        }
    }

    fn item(&self, item: &mut Item, old: &Node, new: Option<&Node>) {
        match (item, new, old.as_table().zip(new.and_then(Node::as_table))) {
            (Item::Table(table), Some(new), Some((old, wanted))) => {
                if is_disposable(new) {
                    removal::mark_if_left_empty(table);
                }
                let style = if table.is_dotted() { Style::DottedKeys } else { Style::Section };
                self.table(table, old, wanted, style);
            }
            (Item::ArrayOfTables(tables), Some(new), _) if render::array_of_tables(new).is_some() => {
                self.array_of_tables(tables, old.as_array().unwrap_or_default(), new);
            }
            (Item::Value(value), Some(new), _) => self.value(value, old, new),
            // If a value takes the place of a section, the next pass adds it.
            (item, ..) => removal::mark(item, self.spares_comments),
        }
    }

    fn value(&self, value: &mut Value, old: &Node, new: &Node) {
        match (value, old.as_table().zip(new.as_table()), old.as_array().zip(new.as_array())) {
            (Value::InlineTable(table), Some((old, wanted)), _) if table.is_dotted() => {
                self.table(table, old, wanted, Style::Braces);
                // Without keys, a dotted table is not printed.
                table.set_dotted(!table.get_values().is_empty() || is_hollow(new));
            }
            (Value::InlineTable(table), Some((old, new)), _) => {
                values::change_braces(table, &mut |table| self.table(table, old, new, Style::Braces));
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
        let mut written = Vec::from_iter(std::mem::take(tables).into_iter().map(Some));
        let (new, empty) = (new.as_array().unwrap_or_default(), Table::default());
        let sources = align(old, new);
        for (source, new) in sources.iter().zip(new) {
            let mut table = source.and_then(|index| written[index].take()).unwrap_or_default();
            let old = source.and_then(|index| old[index].as_table()).unwrap_or(&empty);
            self.table(&mut table, old, new.as_table().unwrap_or(&empty), Style::Section);
            tables.push(table);
        }
        if !sources.iter().flatten().is_sorted() {
            headers::reorder(tables);
        }
        for mut removed in written.into_iter().flatten() {
            removal::mark_table(&mut removed, self.spares_comments);
            tables.push(removed);
        }
    }

    fn new_item(&self, key: &str, node: &Node, takes_headers: bool) -> Item {
        let is_dotted = self.dotted_in_comments.contains(key);
        match node.as_table() {
            Some(wanted) if takes_headers && (wanted.is_empty() || !is_dotted) => {
                let mut table = toml_edit::Table::new();
                table.set_implicit(!wanted.is_empty());
                self.table(&mut table, &Table::default(), wanted, Style::Section);
                Item::Table(table)
            }
            Some(wanted) if !wanted.is_empty() => {
                let mut table = InlineTable::new();
                table.set_dotted(true);
                self.table(&mut table, &Table::default(), wanted, Style::Braces);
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
