//! Rule 3 of saving: nothing leaks downward.
//!
//! A saved value is usually one that was loaded. Wherever a higher layer decided what that load
//! gave, by setting a key or by hiding it, the scope stays as it is.

use scratch_manifest::{Node, Origin, Table, Value, render};

use crate::preferences::serde::ser;
use crate::preferences::tree::child;

/// Beyond this, elements are compared in order only, to keep saving linear.
const MAX_UNORDERED: usize = 256;

/// One table, as each side has it.
#[derive(Clone, Copy)]
pub(super) struct Sides<'a> {
    /// In the higher layers alone.
    pub(super) above: Option<&'a Table>,
    /// In the scope alone.
    pub(super) own: Option<&'a Table>,
    /// In all layers together.
    pub(super) loaded: Option<&'a Table>,
}

/// A value that may have been the caller's own, but that will not load.
pub(super) struct Doubt {
    pub(super) key: String,
    /// Of the higher layer's value.
    pub(super) origin: Origin,
    pub(super) is_saved: bool,
}

/// What of `wanted` belongs in the scope. Keys that are to stay as they are leave `below`, the merged
/// lower layers, so that they are neither copied nor cleared.
pub(super) fn withhold(wanted: Table, sides: Sides<'_>, below: &mut Table) -> (Table, Vec<Doubt>) {
    let mut walk = Walk::default();
    (walk.table(wanted, sides, below), walk.doubts)
}

#[derive(Default)]
struct Walk {
    path: Vec<String>,
    doubts: Vec<Doubt>,
}

impl Walk {
    fn table(&mut self, wanted: Table, sides: Sides<'_>, below: &mut Table) -> Table {
        let is_hidden = |key: &str| !has(Some(&wanted), key) && !has(sides.loaded, key);
        let hidden_below = below.iter().map(|(key, _)| key).filter(|key| is_hidden(key));
        for key in Vec::from_iter(hidden_below.map(str::to_owned)) {
            below.remove(&key);
        }
        let hidden_own =
            Vec::from_iter(sides.own.into_iter().flat_map(Table::iter).filter(|(key, _)| is_hidden(key)));

        let mut table = Table::default();
        for (key, node) in wanted.into_entries() {
            self.path.push(key.clone());
            if let Some(node) = self.entry(&key, node, sides, below) {
                table.insert(key, node);
            }
            self.path.pop();
        }
        hidden_own.into_iter().for_each(|(key, node)| table.insert(key, node.clone()));
        table
    }

    fn entry(&mut self, key: &str, mut node: Node, sides: Sides<'_>, below: &mut Table) -> Option<Node> {
        let higher = sides.above.map(|above| under_any_spelling(above, key)).unwrap_or_default();
        let own = sides.own.and_then(|own| child(own, key));
        let below_key = below.spelling_of(key).unwrap_or_else(|_| key.to_owned());
        let is_from_above = if node.as_table().is_some() {
            let higher = higher.iter().copied().find(|higher| higher.as_table().is_some());
            let nested = Sides {
                above: higher.and_then(Node::as_table),
                own: own.and_then(Node::as_table),
                loaded: sides.loaded.and_then(|loaded| child(loaded, key)?.as_table()),
            };
            let mut nothing = Table::default();
            let below = below.get_mut(&below_key).and_then(Node::as_table_mut).unwrap_or(&mut nothing);
            self.nested(&mut node, higher, nested, below)
        } else if let Some(source) = higher.iter().find(|higher| is_derived_from(&node, higher)) {
            if node.as_array().is_some() && node != **source {
                self.doubt(source, false);
            }
            true
        } else {
            false
        };
        // The key's spelling may have come from above as well.
        let adopts_spelling = node.adopts_spelling || !higher.is_empty();
        if is_from_above {
            below.remove(&below_key);
            node = own?.clone();
        }
        Some(Node { adopts_spelling, ..node })
    }

    /// Withholds within the table in `node`, and says whether the whole of it came from above.
    fn nested(
        &mut self,
        node: &mut Node,
        higher: Option<&Node>,
        sides: Sides<'_>,
        below: &mut Table,
    ) -> bool {
        let wanted = node.as_table_mut().map(std::mem::take).unwrap_or_default();
        let variant = wanted.iter().next().filter(|_| node.is_variant).map(|(name, _)| name.to_owned());
        let had_content = !wanted.is_empty();
        let rest = self.table(wanted, sides, below);
        let is_from_above = match (higher, variant) {
            (None, _) => false,
            (Some(higher), Some(variant)) if !has(sides.above, &variant) => {
                if sides.above.is_some_and(|above| !above.is_empty()) {
                    self.doubt(higher, true);
                }
                false
            }
            // The rest of a variant that was chosen above would be half a value, in the place of a whole one.
            (Some(higher), Some(variant)) if !has(sides.own, &variant) => {
                if has(Some(&rest), &variant) {
                    self.doubt(higher, false);
                }
                true
            }
            (Some(_), _) => {
                let is_all_gone = rest.is_empty() && sides.own.is_none() && below.is_empty();
                is_all_gone && (had_content || sides.above.is_some_and(Table::is_empty))
            }
        };
        node.value = Value::Table(rest);
        is_from_above
    }

    fn doubt(&mut self, higher: &Node, is_saved: bool) {
        self.doubts.push(Doubt { key: render::dotted(&self.path), origin: higher.origin.clone(), is_saved });
    }
}

fn has(table: Option<&Table>, key: &str) -> bool {
    table.is_some_and(|table| !matches!(table.find(key), Ok(None)))
}

fn under_any_spelling<'t>(table: &'t Table, key: &str) -> Vec<&'t Node> {
    match table.get(key) {
        Some(exact) => vec![exact],
        None => table.spellings(key).into_iter().filter_map(|spelling| table.get(spelling)).collect(),
    }
}

/// Whether `saved` is what `loaded` becomes on a trip through a Rust type.
pub(super) fn is_derived_from(saved: &Node, loaded: &Node) -> bool {
    match (&saved.value, &loaded.value) {
        _ if saved == loaded => true,
        (Value::String(text), _) if loaded.as_str() == Some(text) => true,
        (Value::String(text), Value::Datetime(_)) => {
            text.parse().is_ok_and(|datetime| Value::Datetime(datetime) == loaded.value)
        }
        (Value::Float(saved), Value::Integer(loaded)) => is_rounded_from(*saved, *loaded as f64),
        (Value::Float(saved), Value::Float(loaded)) => is_rounded_from(*saved, *loaded),
        // A set reorders its elements, and drops repeats.
        (Value::Array(saved), Value::Array(loaded)) if saved.len().max(loaded.len()) <= MAX_UNORDERED => {
            saved.len() <= loaded.len()
                && saved.iter().all(|saved| loaded.iter().any(|loaded| is_derived_from(saved, loaded)))
                && loaded.iter().all(|loaded| saved.iter().any(|saved| is_derived_from(saved, loaded)))
        }
        (Value::Array(saved), Value::Array(loaded)) => {
            saved.len() == loaded.len()
                && saved.iter().zip(loaded).all(|(saved, loaded)| is_derived_from(saved, loaded))
        }
        // A struct in an array adds its defaults, and drops the keys that it does not know.
        (Value::Table(saved), Value::Table(loaded)) => {
            let shared = saved.iter().filter_map(|(key, saved)| Some((saved, child(loaded, key)?)));
            let mut shared = shared.peekable();
            shared.peek().is_some() && shared.all(|(saved, loaded)| is_derived_from(saved, loaded))
        }
        _ => false,
    }
}

fn is_rounded_from(saved: f64, loaded: f64) -> bool {
    saved == loaded || saved == ser::widen(loaded as f32)
}
