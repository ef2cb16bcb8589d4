//! Writing the difference between two values of the caller's type, and loading that type again to check it.
//!
//! A key that did not change is never written from the value. So nothing that another layer supplied can reach
//! the scope that way, whatever the type made of it.

use std::collections::{HashMap, HashSet};

use scratch_manifest::preferences::declared::{Meaning, node_at};
use scratch_manifest::{Layer, Node, Table, render};

use super::changes::Comparison;
use super::elements::as_written;
use super::keys::Change;
use super::reloading::{CallersType, Reload};
use super::scope::Scope;
use super::standing::{Inherited, stand_alone};
use super::transaction::{MAX_NAMED, Transaction, write};
use crate::preferences::tree;
use crate::{Error, ErrorKind, Package, Result};

/// A shorter text turns up inside another by chance.
const MIN_TELLING_TEXT: usize = 4;

/// Writes how `after` differs from `before`, which is what the type loads now.
pub(super) fn edit(
    transaction: &mut Transaction<'_>,
    reload: Reload,
    before: &Node,
    after: &Node,
) -> Result<()> {
    let mut caller = CallersType::new(transaction.package, Some(reload));
    caller.load(&transaction.loaded(Layer::Unsaved)?)?;
    Edit { transaction, caller, after, is_whole: false }.write(before)
}

/// An edit that assigns `after`.
pub(super) fn save(package: &Package, scope: Scope, after: &Node, reload: Option<Reload>) -> Result<()> {
    write(package, scope, &|transaction| {
        transaction.require(Layer::Unsaved)?;
        let (mut caller, loaded) = (CallersType::new(package, reload), transaction.loaded(Layer::Unsaved)?);
        // Before its first save a type may miss fields, and a value that it refuses may be what this save mends.
        let before = caller.load(&loaded).or_else(|_| caller.load(&tree::filled(loaded.clone(), after)));
        caller.reload.take_if(|_| before.is_err());
        Edit { transaction, caller, after, is_whole: true }.write(&before.unwrap_or_else(|_| loaded.into()))
    })
}

struct Edit<'a, 't> {
    transaction: &'a mut Transaction<'t>,
    caller: CallersType<'a>,
    after: &'a Node,
    /// Whether the caller gave a whole value, so that a project stands alone and every key is checked.
    is_whole: bool,
}

impl Edit<'_, '_> {
    fn write(mut self, before: &Node) -> Result<()> {
        let (alone, loaded) = self.transaction.alone_and_loaded()?;
        let Comparison { mut changes, unset: [near, far], .. } =
            Comparison::of(self.transaction, Some(&mut self.caller), [before, self.after], [&alone, &loaded]);
        self.require_separable(&changes, &loaded).map_err(|it| it.within("nothing was written"))?;
        self.follow_moved_texts(&changes, &loaded).map_err(|it| it.within("nothing was written"))?;
        // An array of a lower layer keeps what its type lacks too, unless others will read it.
        let scope = self.transaction.scope();
        let is_inherited = |node: &&Node| {
            scope != Layer::Project && node.origin.layer() < scope && node.as_array().is_some()
        };
        for Change { key, node, old, written, shown, .. } in &mut changes {
            let inherited = loaded.at(shown).filter(is_inherited);
            let written = self.transaction.file.own().at(written).or(inherited);
            let kept = |node| {
                as_written(&self.caller.unused, node, old.as_ref(), written)
                    .ok_or_else(|| ambiguous_element(key))
            };
            *node = node.take().map(kept).transpose()?;
        }
        let mut below = CallersType::new(self.transaction.package, self.caller.reload);
        let loads_alone = alone != loaded && below.load(&alone).is_ok();
        if self.is_whole {
            self.stand_alone(&changes, &loaded, &below)?;
        }

        // A table may not load as meant with only the keys that changed. It then gets the fields that it lacks.
        let touched = HashSet::from_iter(changes.iter().map(|change| change.key[0].clone()));
        let mut outcome = Ok(());
        for (round, changes) in [changes, near, far].into_iter().enumerate() {
            if round == 0 || (outcome.is_err() && !changes.is_empty()) {
                self.transaction.apply(changes)?;
                self.transaction.examine()?;
                outcome = self.check(&touched, loads_alone);
            }
        }
        outcome.map_err(|error| error.within("nothing was written, since it would not load as it was meant"))
    }

    /// Refuses a change that would copy a part of a higher layer, or replace an array that the caller never saw.
    fn require_separable(&self, changes: &[Change], loaded: &Table) -> Result<()> {
        let (is_blind, scope) = (self.caller.reload.is_none(), self.transaction.scope());
        let mut from_above = if is_blind { tree::leaves(loaded) } else { Vec::new() };
        from_above.retain(|(_, node)| node.origin.layer() > scope);
        for Change { key, written, node, old, above, .. } in changes {
            let holds = |old: &Node| node.iter().any(|node| holds_text_of(node, old));
            let is_derived =
                is_blind || node.as_ref().and_then(Node::as_array).is_some() || old.iter().any(holds);
            // If the type cannot be asked, any key from above may be an alias, or choose the variant of its table.
            let alias = from_above.iter().find(|(_, it)| holds(it)).map(|(key, _)| &**key);
            let table = is_blind.then(|| &written[..written.len() - 1]);
            let table = table.filter(|it| node_at(loaded, it).is_some_and(|it| it.origin.layer() > scope));
            if let Some(source) = above.as_deref().filter(|_| is_derived).or(alias).or(table) {
                return Err(self.inseparable(key, node_at(loaded, source)));
            }
        }
        Ok(())
    }

    /// A text that the caller moves to another key comes from where it loaded. From above that is refused, and from the
    /// user's own file into a project it is said.
    fn follow_moved_texts(&mut self, changes: &[Change], loaded: &Table) -> Result<()> {
        let (scope, mut sources) = (self.transaction.scope(), HashMap::new());
        for node in changes.iter().filter_map(|change| loaded.at(&change.shown)) {
            let leaves = node.as_table().map_or(vec![(Vec::new(), node)], tree::leaves);
            for (_, leaf) in leaves.into_iter().filter(|(_, it)| it.origin.layer() != scope) {
                sources.extend(
                    tree::texts(leaf)
                        .into_iter()
                        .filter(|it| it.len() >= MIN_TELLING_TEXT)
                        .map(|it| (it, leaf)),
                );
            }
        }
        for Change { key, node, .. } in changes {
            match node
                .iter()
                .flat_map(tree::texts)
                .filter_map(|text| sources.get(text))
                .max_by_key(|it| it.origin.layer())
            {
                Some(source) if source.origin.layer() > scope => {
                    return Err(self.inseparable(key, Some(source)));
                }
                Some(source)
                    if source.origin.layer() == Layer::Depot
                        && self.transaction.warnings.len() < MAX_NAMED =>
                {
                    let (key, file) = (render::dotted(key), self.transaction.file.path.display());
                    self.transaction
                        .warnings
                        .push(format!("the new `{key}` in {file} holds a value from {}", source.origin));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn inseparable(&self, key: &[String], source: Option<&Node>) -> Error {
        let cause = source.map_or("a higher layer hides".to_owned(), |it| format!("{} sets", it.origin));
        let (key, package) = (render::dotted(key), self.transaction.package);
        let problem =
            format!("the change of preference `{key}` of {package} cannot be separated from what {cause}");
        Error::new(ErrorKind::Conflict, problem + "; change it there, or use `set_preference!`")
    }

    /// Only what the type uses is copied. `below` has loaded the scope without the higher layers.
    fn stand_alone(&mut self, changes: &[Change], loaded: &Table, below: &CallersType<'_>) -> Result<()> {
        let (caller, is_declared) = (&self.caller, !self.transaction.declarations.is_empty());
        stand_alone(self.transaction, changes, &|key, node, _| {
            let name = &key[key.len() - 1];
            if caller.reload.is_none() && self.after.as_table().and_then(|it| node_at(it, key)).is_none() {
                return Inherited::Needed;
            }
            let is_shown =
                node_at(loaded, key).is_some_and(|it| it.origin == node.origin || it.as_table().is_some());
            let is_overruled = [caller, below].iter().any(|it| it.unused.overruled_by(name, node).is_some());
            match (caller.unused.is_unknown(name, node), is_shown && !is_overruled) {
                (true, true) if !is_declared => Inherited::Unneeded,
                (false, true) => Inherited::Copied,
                _ => Inherited::Needed,
            }
        })
    }

    /// Loads again. Nothing at the `touched` keys may differ from what was meant, unless a higher layer is the cause.
    fn check(&mut self, touched: &HashSet<String>, loaded_alone: bool) -> Result<()> {
        let (alone, loaded) = self.transaction.alone_and_loaded()?;
        if self.caller.reload.is_none() {
            let hidden = self
                .transaction
                .changed
                .iter()
                .find(|(key, _)| node_at(&loaded, key) != node_at(&alone, key));
            return hidden.map_or(Ok(()), |(key, _)| Err(self.inseparable(key, node_at(&loaded, key))));
        }
        if loaded_alone {
            self.caller.load(&alone)?;
        }
        let now = self.caller.load(&loaded)?;
        let mut left =
            Comparison::of(self.transaction, Some(&mut self.caller), [&now, self.after], [&alone, &loaded])
                .changes;
        left.retain(|change| self.is_whole || touched.contains(&change.key[0]));
        // A variant that a higher layer chooses keeps the keys beside it from loading too.
        let overridden = HashSet::<&[String]>::from_iter(
            left.iter().filter_map(|it| it.above.as_ref().and(it.key.split_last().map(|it| it.1))),
        );
        // The type may tidy what it loads.
        let tidied =
            self.after.as_table().filter(|_| !left.is_empty()).and_then(|it| self.caller.load(it).ok());
        for Change { key, written, node, .. } in &left {
            let is_as_meant = match (node, self.transaction.declarations.meaning(key)) {
                (Some(_), _) => {
                    tidied.as_ref().is_some_and(|tidied| tree::at(tidied, key) == tree::at(&now, key))
                }
                (None, Meaning::Beneath(_)) => false,
                // Removing a declared key means its default.
                (None, _) => node_at(&loaded, written).is_some_and(|it| it.origin.layer() == Layer::Default),
            };
            if !is_as_meant && !(0..key.len()).any(|depth| overridden.contains(&key[..depth])) {
                let outcome = if node.is_some() { "another value" } else { "its default" };
                let (key, package) = (render::dotted(key), self.transaction.package);
                return Err(Error::new(
                    ErrorKind::Unrepresentable,
                    format!("preference `{key}` of {package} would load as {outcome}"),
                ));
            }
        }
        // A higher layer may set a changed key under another name, and the warning must name that.
        let (scope, changed) = (self.transaction.scope(), &mut self.transaction.changed);
        for above in left.into_iter().filter_map(|change| change.above).take(MAX_NAMED) {
            if !changed.iter().any(|(key, _)| key.starts_with(&above)) {
                changed.push((above, scope));
            }
        }
        Ok(())
    }
}

fn ambiguous_element(key: &[String]) -> Error {
    let message = format!(
        "nothing was written: a table in `{}` has keys that this program does not know, and nothing tells whether they belong \
         to the one that takes its place; remove the old one in a separate write, or edit the file",
        render::dotted(key)
    );
    Error::new(ErrorKind::Conflict, message)
}

/// Whether a text in `new` contains one in `old`, which a type may have trimmed or put in another case.
fn holds_text_of(new: &Node, old: &Node) -> bool {
    let [new, old] =
        [new, old].map(|node| Vec::from_iter(tree::texts(node).iter().map(|it| it.trim().to_lowercase())));
    old.iter().any(|old| old.len() >= MIN_TELLING_TEXT && new.iter().any(|new| new.contains(old)))
}
