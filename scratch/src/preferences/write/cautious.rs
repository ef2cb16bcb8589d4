//! The changes in a value whose type only serializes.
//!
//! What such a type would load is unknown. So wherever a higher layer has a say, the scope stays as
//! it is; everywhere else it gets the value.

use std::collections::HashSet;

use scratch_manifest::spelling::same_key;
use scratch_manifest::{Layer, Node, Table};

use super::higher::{HigherLayers, overriding};
use super::likeness::{self, Traces};
use super::plan::{Edit, EditReason, FieldPath, Layers, SavePlan};
use crate::Result;
use crate::preferences::tree;

const ADVICE: &str =
    "`save_preferences!` with a type that is also `Deserialize` tells a change from what was loaded";

pub(super) fn plan(wanted: &Node, layers: &Layers) -> Result<SavePlan> {
    let mut plan = SavePlan::default();
    let views = LayerViews {
        written: Some(&layers.alone),
        loaded: Some(&layers.loaded),
        higher: HigherLayers::new(&layers.above),
        unknown_above: Vec::new(),
    };
    table(&mut plan, &FieldPath::default(), wanted, views);
    plan.keep_unknown(layers);
    plan.edits.iter().try_for_each(|edit| edit.check(layers))?;
    Ok(plan)
}

/// One table, as each side has it.
struct LayerViews<'a> {
    /// In the scope and the layers below.
    written: Option<&'a Table>,
    /// In all layers.
    loaded: Option<&'a Table>,
    higher: HigherLayers<'a>,
    /// What the higher layers set, here or further out, under names that may be aliases.
    unknown_above: Vec<(Layer, &'a Node)>,
}

fn table(plan: &mut SavePlan, field: &FieldPath, value: &Node, mut views: LayerViews<'_>) {
    let empty = Table::default();
    let (wanted, written) = (value.as_table().unwrap_or(&empty), views.written.unwrap_or(&empty));
    let form = likeness::form(value);
    let is_field = |key: &str| {
        wanted.get(key).is_some()
            || form.is_none_or(|form| form.fields.iter().any(|field| same_key(field, key)))
    };
    if form.is_some() {
        views.unknown_above.extend(views.higher.unknown_above(wanted));
    }
    // With a field's alias hidden, any field may have a value that the scope does not give it.
    let mut unknown_above =
        written.iter().filter(|(key, _)| !is_field(key)).map(|(key, _)| views.higher.child(key));
    let hidden_alias = unknown_above.find(HigherLayers::only_hides).and_then(|higher| higher.cause());
    let other_shape =
        form.and_then(|_| other_shape(field, wanted, &views, &is_field)).or(hidden_alias.clone());
    // Under an alias, it would merge with a table of the value.
    let has_stray_table = written.iter().any(|(key, node)| node.as_table().is_some() && !is_field(key));
    let is_typed = |key: &str| wanted.get(key).is_some();
    let (mut matched, mut is_any_withheld) = (HashSet::new(), false);
    for (key, node) in wanted.iter() {
        let (field, old) = field.child(key, views.written, &is_typed);
        matched.extend(field.written.last().cloned());
        let (higher, loaded) =
            (views.higher.child(key), views.loaded.and_then(|loaded| tree::child(loaded, key)));
        let cause = match (higher.cause(), node.as_table()) {
            (Some(_), Some(nested))
                if !higher.covers() && !has_stray_table && !has_other_tag(nested, old) =>
            {
                let [written, loaded] = [old, loaded].map(|node| node?.as_table());
                is_any_withheld = true;
                table(
                    plan,
                    &field,
                    node,
                    LayerViews { written, loaded, higher, unknown_above: views.unknown_above.clone() },
                );
                continue;
            }
            (Some(cause), _) => Some(cause),
            (None, _) if hidden_alias.is_some() => hidden_alias.clone(),
            (None, _) if other_shape.is_some() && old.is_none() => other_shape.clone(),
            (None, _) => supplier(&views.unknown_above, node, old),
        };
        let Some(cause) = cause else {
            plan.edits.push(Edit::new(&field, Some(node), old, EditReason::Changed));
            continue;
        };
        is_any_withheld = true;
        if !loaded.is_some_and(|loaded| likeness::is_same(node, loaded)) {
            plan.left_out.push((field.key, format!("{cause}; {ADVICE}")));
        }
        plan.staying.push(field.written);
    }
    for (key, _) in written.iter().filter(|(key, _)| !matched.contains(*key)) {
        let (field, _) = field.child(key, views.written, &is_typed);
        let higher = views.higher.child(key);
        let may_be_alias = is_any_withheld && !is_field(key);
        // An alias above may have emptied a field, which is then skipped.
        let may_be_emptied = views.unknown_above.iter().any(|(_, stray)| is_empty(stray));
        if !(higher.has_say() || other_shape.is_some() || may_be_emptied || may_be_alias) {
            let reason = if is_field(key) { EditReason::Changed } else { EditReason::Unknown };
            plan.edits.push(Edit::new(&field, None, None, reason));
            continue;
        }
        let loaded = views.loaded.and_then(|loaded| tree::child(loaded, key));
        if is_field(key) && loaded.is_some_and(|loaded| !is_empty(loaded)) {
            let cause =
                higher.cause().or(other_shape.clone()).unwrap_or("a higher layer may set it".to_owned());
            plan.left_out.push((field.key, format!("{cause}; {ADVICE}")));
        }
        plan.staying.push(field.written);
    }
}

/// Why a struct may have its shape from a higher layer, if it may: as a variant that was chosen
/// there, or a table that only exists there. Its keys then say nothing about the scope's.
fn other_shape(
    field: &FieldPath,
    wanted: &Table,
    views: &LayerViews<'_>,
    is_field: &dyn Fn(&str) -> bool,
) -> Option<String> {
    let Some(written) = views.written else { return views.higher.cause() };
    let mut other_tags = likeness::tags(wanted).filter(|(key, tag)| tree::child(written, key) != Some(tag));
    let by_tag = other_tags.find_map(|(key, _)| views.higher.child(key).cause());
    let may_be_untagged = !field.key.is_empty() && written.iter().any(|(key, _)| !is_field(key));
    by_tag.or_else(|| views.higher.cause().filter(|_| may_be_untagged))
}

fn has_other_tag(wanted: &Table, written: Option<&Node>) -> bool {
    let written = written.and_then(Node::as_table);
    likeness::tags(wanted).any(|(key, tag)| written.and_then(|table| tree::child(table, key)) != Some(tag))
}

/// Names the one of `unknown_above` that `value` seems to have been loaded from.
fn supplier(unknown_above: &[(Layer, &Node)], value: &Node, written: Option<&Node>) -> Option<String> {
    let is_source = |stray: &Node| {
        likeness::is_same(value, stray) || Traces::of([stray]).show_in(value, &Traces::of(written))
    };
    let is_held = || written.is_some_and(|written| likeness::is_same(value, written));
    unknown_above
        .iter()
        .find(|(_, stray)| !is_held() && is_source(stray))
        .map(|(layer, stray)| overriding(*layer, stray))
}

/// Whether `skip_serializing_if` is likely to leave this value out.
fn is_empty(node: &Node) -> bool {
    node.as_str() == Some("")
        || node.as_array().is_some_and(<[Node]>::is_empty)
        || node.as_table().is_some_and(Table::is_empty)
}
