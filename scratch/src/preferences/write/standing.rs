//! A project that saves gets the values that it inherits, and then behaves the same on every machine.

use std::collections::HashSet;
use std::path::Path;

use scratch_manifest::preferences::declared::{Meaning, Scalar, node_at, overlap};
use scratch_manifest::{Layer, Node, Origin, Value, render};

use super::keys::{self, Change};
use super::transaction::{MAX_NAMED, Transaction};
use crate::Result;
use crate::preferences::read::{load, secret_keys};
use crate::preferences::tree;

/// What becomes of an inherited key.
#[derive(PartialEq)]
pub(super) enum Inherited {
    Copied,
    /// It stays below, and so the project goes on inheriting.
    Needed,
    Unneeded,
}

/// Decides about a key, given its node and the highest origin in its table.
type Policy<'a> = &'a dyn Fn(&[String], &Node, &Origin) -> Inherited;

/// If the scope is the manifest, copies into it what `changes` leave alone.
pub(super) fn stand_alone(
    transaction: &mut Transaction<'_>,
    changes: &[Change],
    policy: Policy<'_>,
) -> Result<()> {
    if transaction.scope() != Layer::Project {
        return Ok(());
    }
    let (declarations, versions) = (transaction.declarations, transaction.package.all_declarations());
    let place = transaction.file.place;
    let (alone, below, loaded) =
        (transaction.merged(place + 1)?, transaction.merged(place)?, transaction.alone()?);
    let changed = HashSet::<&[String]>::from_iter(changes.iter().map(|change| &*change.written));
    // A version that has not run cannot be asked, but the depot lists what it wrote as a secret.
    let files =
        HashSet::<&Path>::from_iter(tree::leaves(&below).iter().filter_map(|(_, it)| it.origin.path()));
    let listed = Vec::from_iter(files.into_iter().flat_map(|file| secret_keys::read(file).0));
    let home = load::surroundings(transaction.context).home;

    let (mut pending, mut must_inherit, mut copied) = (vec![(Vec::new(), &alone)], false, Vec::new());
    while let Some((outer, table)) = pending.pop() {
        must_inherit |= table.as_map().len() != table.len();
        let highest = table.iter().map(|(_, node)| &node.origin).max_by_key(|origin| origin.layer());
        for (name, node) in table.iter() {
            let key = tree::joined(&outer, name);
            let nested = node.as_table().filter(|nested| !nested.is_empty());
            let is_own = node_at(&below, &key).is_none_or(|it| nested.is_none() && it.origin != node.origin);
            let is_secret = versions.iter().any(|it| it.touches_secret(&key))
                || listed.iter().any(|it| overlap(&it.key, &key));
            if changed.contains(&*key) && !is_secret {
                // The change may remove the last key, and the table must stay.
                tree::parent_of(transaction.own(), &key)?;
            }
            if is_own || changed.contains(&*key) || (is_secret && nested.is_none()) {
                continue;
            }
            // An application's defaults are nobody's choice, and a later release may change them.
            let is_default = node.origin.layer() == Layer::Default;
            let highest = highest.unwrap_or(&node.origin);
            match (if is_default { Inherited::Needed } else { policy(&key, node, highest) }, nested) {
                (Inherited::Copied, Some(nested)) => pending.push((key, nested)),
                (Inherited::Copied, None) => {
                    // In another file a relative path would be another place, and the home is this user's.
                    let mut copy = node.clone();
                    if matches!(declarations.meaning(&key), Meaning::Key(it) if it.kind.scalar == Scalar::Path)
                    {
                        copy = node_at(&loaded, &key).unwrap_or(node).clone();
                        copy.visit_mut(&mut |it| it.value = from_home(it, home).unwrap_or(it.value.clone()));
                    }
                    copy.set_origin(&Origin::default());
                    tree::put(transaction.own(), &key, Some(copy));
                    copied.extend((node.origin.layer() < Layer::Project).then_some((key, &node.origin)));
                }
                (fate, _) => must_inherit |= fate == Inherited::Needed,
            }
        }
    }
    if !must_inherit {
        keys::stop_inheriting(transaction.own());
    }
    if let Some(source) = copied.first().and_then(|(_, origin)| origin.path()) {
        let names =
            Vec::from_iter(copied.iter().take(MAX_NAMED).map(|(key, _)| render::dotted(key))).join("`, `");
        let more = if copied.len() > MAX_NAMED { " and more" } else { "" };
        let (package, [source, file]) =
            (transaction.package, [source, &transaction.file.path].map(Path::display));
        transaction.warnings.push(format!(
            "saving {package} copied `{names}`{more} from {source} to {file}, which others may read; \
             `set_preference!` writes one key alone"
        ));
    }
    Ok(())
}

fn from_home(path: &Node, home: Option<&Path>) -> Option<Value> {
    Some(Value::String(format!("~/{}", Path::new(path.as_str()?).strip_prefix(home?).ok()?.to_str()?)))
}
