//! Warnings of what was saved and will not load.

use scratch_manifest::preferences::{LayerTable, merge};
use scratch_manifest::{Table, printable, render};

use super::store::Store;
use super::withhold::{Doubt, is_derived_from};
use crate::preferences::{tree, warnings};

const MAX_PER_SAVE: usize = 16;

pub(super) fn warn_of_doubts(store: &Store<'_>, doubts: &[Doubt]) {
    for Doubt { key, origin, is_saved } in doubts.iter().take(MAX_PER_SAVE) {
        let layer = origin.layer();
        let (outcome, cause) = if *is_saved {
            ("saved", format!("but the {layer} layer overrides it ({origin})"))
        } else {
            let advice = "`set_preference!` saves it regardless";
            ("not saved", format!("since it seems to come from the {layer} layer ({origin}); {advice}"))
        };
        say(store, key, outcome, &cause);
    }
}

/// Says which of the `wanted` values a higher layer keeps from loading. The write is done, so nothing
/// here fails it.
pub(super) fn warn(store: &Store<'_>, wanted: &Table) {
    let Some(Ok(above)) = warnings::are_heard().then(|| store.above()) else { return };
    let leaves = tree::leaves(wanted);
    let mut hidden_by = vec![None; leaves.len()];
    let mut view = wanted.clone();
    for LayerTable { layer, table } in above {
        if merge(&mut view, table, layer).is_err() {
            return;
        }
        for ((path, _), hidden_by) in leaves.iter().zip(&mut hidden_by) {
            if tree::find(&view, path).is_none() {
                hidden_by.get_or_insert(layer);
            }
        }
    }
    let overrides = leaves.iter().zip(hidden_by).filter_map(|((path, saved), hidden_by)| {
        let cause = match tree::find(&view, path) {
            Some(loaded) if is_derived_from(saved, loaded) => return None,
            Some(loaded) => format!("the {} layer overrides it ({})", loaded.origin.layer(), loaded.origin),
            None => format!("the {} layer hides it", hidden_by?),
        };
        Some((render::dotted(path), format!("but {cause}")))
    });
    overrides.take(MAX_PER_SAVE).for_each(|(key, cause)| say(store, &key, "saved", &cause));
}

fn say(store: &Store<'_>, key: &str, outcome: &str, cause: &str) {
    let (package, file) = (store.package, store.file.display());
    log::warn!("{}", printable(&format!("preference `{key}` of {package} was {outcome} to {file}, {cause}")));
}
