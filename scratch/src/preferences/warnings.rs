//! What is allowed, but probably not what the person meant. No warning quotes a value.

use std::collections::HashSet;
use std::fmt;
use std::path::Path;
use std::sync::{LazyLock, Mutex, PoisonError};

use scratch_manifest::preferences::{LayerTable, manifest_tables, merge};
use scratch_manifest::workspace::MANIFEST;
use scratch_manifest::{Document, Node, Table, printable, render, spelling};

use super::tree;
use super::withhold::{Doubt, is_derived_from};
use crate::context::project;
use crate::{Context, Package};

/// Bounds the memory of what was said, and what one save says.
const MAX_REMEMBERED: usize = 1024;
const MAX_PER_SAVE: usize = 16;

pub(super) fn are_heard() -> bool {
    log::log_enabled!(log::Level::Warn)
}

/// Warns, unless this process has said the same before: loads may run in a loop.
pub(super) fn once(message: fmt::Arguments<'_>) {
    static SAID: LazyLock<Mutex<HashSet<String>>> = LazyLock::new(Mutex::default);
    if !are_heard() {
        return;
    }
    let message = printable(&message.to_string());
    let mut said = SAID.lock().unwrap_or_else(PoisonError::into_inner);
    if said.len() >= MAX_REMEMBERED {
        said.clear();
    }
    let is_new = said.insert(message.clone());
    // The logger may itself load preferences.
    drop(said);
    if is_new {
        log::warn!("{message}");
    }
}

pub(super) fn about_unknown_key(package: &Package, key: &str, node: &Node, fields: &[&str]) {
    if are_heard() {
        let nearest = spelling::nearest(key, fields.iter().copied());
        let advice = nearest.map(|field| format!("; did you mean `{field}`?")).unwrap_or_default();
        once(format_args!(
            "{package} has no preference `{}` ({}){advice}",
            spelling::excerpt(key),
            node.origin
        ));
    }
}

/// Only the root manifest counts, as with Cargo's profiles.
pub(super) fn about_member_tables(context: &Context, package: &Package) {
    let check = || {
        let member = project::running_package(context.environment())?;
        let manifest = member.join(MANIFEST);
        let root = context.project_manifest().ok()?.filter(|root| *root != manifest)?;
        let document = Document::read(&manifest).ok()??;
        let path = manifest_tables(&document.root, package.name()).ok()?.pop()?.path;
        project::root_of(&member, context.environment()).ok()?.filter(|found| found == root)?;
        once(format_args!(
            "`[{}]` at {} is ignored, because only a workspace's root holds preferences; \
             move it to `[workspace.metadata.preferences.{package}]` in {}",
            render::dotted(&path),
            document.root.at(&path)?.origin,
            root.display()
        ));
        Some(())
    };
    if are_heard() {
        check();
    }
}

pub(super) fn about_doubts(package: &Package, file: &Path, doubts: &[Doubt]) {
    for Doubt { key, origin, is_saved } in doubts.iter().take(MAX_PER_SAVE) {
        let (file, layer) = (file.display(), origin.layer());
        let message = if *is_saved {
            format!(
                "preference `{key}` of {package} was saved to {file}, but the {layer} layer overrides it ({origin})"
            )
        } else {
            format!(
                "preference `{key}` of {package} was not saved to {file}, since it seems to come from the \
                 {layer} layer ({origin}); `set_preference!` saves it regardless"
            )
        };
        log::warn!("{}", printable(&message));
    }
}

/// Says which of the `wanted` values, just saved to `file`, a layer `above` keeps from loading.
pub(super) fn about_overrides(package: &Package, file: &Path, wanted: &Table, above: Vec<LayerTable>) {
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
        Some(format!(
            "preference `{}` of {package} was saved to {}, but {cause}",
            render::dotted(path),
            file.display()
        ))
    });
    for message in overrides.take(MAX_PER_SAVE) {
        log::warn!("{}", printable(&message));
    }
}
