//! The steps of every write.

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{Concern, Declarations, node_at};
use scratch_manifest::{Layer, Node, Table, render};

use super::file::ScopeFile;
use super::keys::Change;
use super::scope::Scope;
use super::{keys, placement};
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::read::layers::{self, LayerReader, Source};
use crate::preferences::read::{load, secret_keys};
use crate::preferences::serde::ser;
use crate::preferences::{tree, warnings};
use crate::{Context, Error, ErrorKind, Package, Result};

/// Keeps the warnings of a large write short.
pub(super) const MAX_NAMED: usize = 16;

/// The layers of one package, with each file locked that a write may change.
pub(super) struct Transaction<'a> {
    pub(super) context: &'a Context,
    pub(super) package: &'a Package,
    pub(super) declarations: &'static Declarations,
    /// Lowest first. Those of the files are left empty, since they change.
    layers: Vec<(Source<'a>, Vec<LayerTable>)>,
    /// The lowest layer that cannot be read. Setting one key must work all the same.
    fault: Option<(Layer, Error)>,
    pub(super) file: ScopeFile<'a>,
    /// The user's own file, if secrets go there and not to the scope.
    secrets: Option<Result<ScopeFile<'a>>>,
    /// The keys that were changed, each with the layer of its file.
    pub(super) changed: Vec<(Vec<String>, Layer)>,
    pub(super) warnings: Vec<String>,
}

/// Makes a change that can be worked out twice.
pub(super) fn write(
    package: &Package,
    scope: Scope,
    change: &dyn Fn(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    let context = Context::current();
    // A lock needs the file's directory, and a call that changes nothing must create nothing.
    if placement::file_of(&context, package, scope)?.1.parent().is_some_and(|it| !it.exists()) {
        let mut unlocked = Transaction::open(&context, package, scope, false)?;
        change(&mut unlocked)?;
        if unlocked.file.tables == unlocked.file.stored {
            return Ok(());
        }
    }
    let mut transaction = Transaction::begin(&context, package, scope)?;
    change(&mut transaction)?;
    transaction.commit()
}

impl<'a> Transaction<'a> {
    pub(super) fn begin(context: &'a Context, package: &'a Package, scope: Scope) -> Result<Self> {
        Self::open(context, package, scope, true)
    }

    fn open(context: &'a Context, package: &'a Package, scope: Scope, locks: bool) -> Result<Self> {
        let file = ScopeFile::open(context, package, scope, locks)?;
        let has_secrets = package.all_declarations().iter().any(|all| all.iter().any(|it| it.is_secret));
        let diverts = has_secrets && scope == Scope::Auto && file.source.layer() == Layer::Local;
        let secrets = diverts.then(|| ScopeFile::open(context, package, Scope::Depot, locks));
        let (mut layers, mut fault) = (Vec::new(), None);
        for source in layers::sources(context)? {
            let is_open = [&file].into_iter().chain(secrets.iter().flatten()).any(|it| it.source == source);
            let tables =
                if is_open { Ok(Vec::new()) } else { LayerReader::new(context, package).tables(&[source]) };
            layers.push((
                source,
                tables.unwrap_or_else(|error| {
                    fault.get_or_insert((source.layer(), error));
                    Vec::new()
                }),
            ));
        }
        let (declarations, changed, warnings) = (package.declarations(), Vec::new(), Vec::new());
        Ok(Self { context, package, declarations, layers, fault, file, secrets, changed, warnings })
    }

    pub(super) fn scope(&self) -> Layer {
        self.file.source.layer()
    }

    /// Fails if a layer up to `highest` cannot be read.
    pub(super) fn require(&mut self, highest: Layer) -> Result<()> {
        self.fault
            .take_if(|(layer, _)| *layer <= highest)
            .map_or(Ok(()), |(_, error)| Err(with_way_to_edit(error)))
    }

    /// The tables of the layers up to `highest` as they are now, lowest first.
    pub(super) fn tables(&self, highest: Layer) -> Vec<LayerTable> {
        let mut all = Vec::new();
        for (source, tables) in self.layers.iter().filter(|(source, _)| source.layer() <= highest) {
            let files = [&self.file].into_iter().chain(self.secrets.iter().flatten());
            all.extend(
                files
                    .filter(|it| it.source == *source)
                    .flat_map(ScopeFile::layer_tables)
                    .chain(tables.clone()),
            );
        }
        all
    }

    /// What they come to, without the declared defaults, and without the last `skipped` tables.
    pub(super) fn merged(&self, highest: Layer, skipped: usize) -> Result<Table> {
        let mut tables = self.tables(highest);
        tables.truncate(tables.len() - skipped);
        self.declarations.adapt(self.package.name(), &mut tables);
        Ok(self.declarations.merge_all(tables)?)
    }

    /// What a load would give if there were no higher layers.
    pub(super) fn loaded(&self, highest: Layer) -> Result<Table> {
        Ok(self.package.resolve(self.tables(highest), load::surroundings(self.context))?.table)
    }

    /// What a load would give without the layers above the scope, and with them.
    pub(super) fn alone_and_loaded(&self) -> Result<(Table, Table)> {
        let alone = self.loaded(self.scope())?;
        let has_higher =
            self.layers.iter().any(|(source, tables)| source.layer() > self.scope() && !tables.is_empty());
        Ok((alone.clone(), if has_higher { self.loaded(Layer::Unsaved)? } else { alone }))
    }

    /// Makes each key load as its node, or as nothing, whatever the layers below have there.
    pub(super) fn apply(&mut self, changes: Vec<Change>) -> Result<()> {
        let is_shared = matches!(self.scope(), Layer::Project | Layer::Local);
        let versions = if is_shared { self.package.all_declarations() } else { Vec::new() };
        let alone =
            if versions.is_empty() { None } else { self.merged(self.scope(), 0).ok() }.unwrap_or_default();
        let (mut secrets, mut others) = (Vec::new(), Vec::new());
        changes.into_iter().for_each(|change| sort_out(change, &versions, &alone, &mut secrets, &mut others));
        if self.secrets.is_some() && !secrets.is_empty() {
            // An older copy in the local file would win over the new one.
            secrets.iter().try_for_each(|change| self.delete_here(&change.written))?;
            self.in_users_file(&mut |it| it.apply_here(std::mem::take(&mut secrets)))?;
        } else if let Some(Change { key, .. }) = secrets.iter().find(|change| change.node.is_some()) {
            let message = format!(
                "nothing was written: preference `{}` of {} is a secret, and never goes into a project's files; \
                 leave out the scope, or use `Scope::Depot`",
                render::dotted(key),
                self.package
            );
            return Err(Error::new(ErrorKind::Unrepresentable, message));
        }
        self.apply_here(others.into_iter().chain(secrets).collect())
    }

    /// Removes `key`, so that the layers below show again.
    pub(super) fn delete(&mut self, key: &[String]) -> Result<()> {
        if self.secrets.is_some() && self.declarations.is_secret(key) {
            self.in_users_file(&mut |it| it.delete_here(key))?;
        }
        self.delete_here(key)
    }

    /// Runs `action` with the user's own file as the scope.
    fn in_users_file(&mut self, action: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let Some(users) = self.secrets.take().transpose()? else { return Ok(()) };
        let scope = std::mem::replace(&mut self.file, users);
        let outcome = action(self);
        self.secrets = Some(Ok(std::mem::replace(&mut self.file, scope)));
        outcome
    }

    fn delete_here(&mut self, key: &[String]) -> Result<()> {
        for (_, table) in &mut self.file.tables {
            self.declarations.make_exact(table);
            keys::modernize(table, self.declarations, key);
            keys::delete(table, &tree::spelt(table, key)?);
        }
        Ok(())
    }

    fn apply_here(&mut self, changes: Vec<Change>) -> Result<()> {
        let (scope, declarations, mut removed) = (self.scope(), self.declarations, Vec::new());
        // A lower layer that does not parse may have a table too.
        let below = self
            .merged(scope, 1)
            .ok()
            .filter(|_| self.fault.as_ref().is_none_or(|(layer, _)| *layer > scope));
        declarations.make_exact(self.file.own());
        for Change { key, written, node, is_exact, aliases, .. } in changes {
            self.file.has_moved_key |= keys::modernize(self.file.own(), declarations, &written);
            let (own, parent) = (self.file.own(), &written[..written.len() - 1]);
            self.warnings
                .extend(node.as_ref().and_then(|_| keys::clear_the_way(own, declarations, &written)));
            let is_spelt = is_exact && !declarations.knows(&written);
            let written = if is_spelt { written.clone() } else { tree::spelt(own, &written)? };
            if let Some(node) = node {
                ser::refuse_large_integers(declarations, &key, &node)?;
                let covers =
                    below.as_ref().is_none_or(|it| node_at(it, &written).and_then(Node::as_table).is_some());
                keys::set(own, &written, node, &aliases, covers)?;
            } else {
                for key in aliases.iter().map(|alias| tree::joined(parent, alias)).chain([written.clone()]) {
                    tree::put(own, &key, None);
                    removed.push((key, is_exact));
                }
            }
            self.changed.push((written, scope));
        }
        if !removed.is_empty() {
            self.require(scope)?;
            let alone = self.merged(scope, 0)?;
            removed.retain(|(key, is_exact)| tree::shows(&alone, key, *is_exact));
        }
        let removed = Vec::from_iter(removed.into_iter().map(|(key, _)| key));
        let mut siblings = removed.chunk_by(|left, right| left[..left.len() - 1] == right[..right.len() - 1]);
        siblings.try_for_each(|keys| keys::start_clearing(self.file.own(), keys))
    }

    /// Checks the new tables against the declarations, and stores them.
    pub(super) fn commit(mut self) -> Result<()> {
        let said = [std::mem::take(&mut self.warnings), self.examine()?, self.overridden()].concat();
        let mut writes = Vec::new();
        for mut file in self.secrets.into_iter().flatten().chain([self.file]) {
            if let Some(contents) = file.contents()? {
                writes.push(file.prepare(contents)?);
            }
        }
        writes.into_iter().try_for_each(|write| write())?;
        // Only now that the locks are released, since the logger may itself write preferences.
        said.iter().for_each(|message| warnings::say(message));
        Ok(())
    }

    /// Refuses a new value that breaks its declaration. Returns the warnings about the others.
    pub(super) fn examine(&self) -> Result<Vec<String>> {
        let files = self.secrets.iter().flatten().chain([&self.file]);
        Ok(files.map(|file| examine(self.package, file)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// A warning for each change that a higher layer keeps from loading.
    fn overridden(&self) -> Vec<String> {
        let mut layers = Vec::from_iter(self.tables(Layer::Unsaved).iter().map(|it| it.layer));
        layers.dedup();
        layers.retain(|layer| warnings::are_heard() && self.changed.iter().any(|(_, scope)| layer >= scope));
        if layers.len() < 2 {
            return Vec::new();
        }
        let views = Vec::from_iter(layers.iter().filter_map(|it| Some((*it, self.merged(*it, 0).ok()?))));
        let warnings = self.changed.iter().filter_map(|(key, scope)| {
            let mut nodes =
                views.iter().filter(|(layer, _)| layer >= scope).map(|(layer, it)| (layer, node_at(it, key)));
            let (saved, shown) = (nodes.next()?.1, nodes.clone().next_back()?.1);
            let is_text = saved.is_some_and(|it| it.as_str().is_some());
            let shown = shown.and_then(|it| if is_text { Some(it) } else { it.unless_blank() });
            let (layer, node) = nodes.find(|(_, node)| *node == shown && shown != saved)?;
            let cause = node.map_or("hides it".to_owned(), |node| format!("overrides it ({})", node.origin));
            Some(format!(
                "preference `{}` of {} was saved, but the {layer} layer {cause}",
                render::dotted(key),
                self.package
            ))
        });
        warnings.take(MAX_NAMED).collect()
    }
}

/// Adds `change` to `secrets` or to `others`. A table that holds both kinds is changed key by key.
fn sort_out(
    change: Change,
    versions: &[&Declarations],
    alone: &Table,
    secrets: &mut Vec<Change>,
    others: &mut Vec<Change>,
) {
    let touches = |key: &[String]| versions.iter().any(|it| it.touches_secret(key));
    let table = change.node.as_ref().and_then(Node::as_table).cloned().unwrap_or_default();
    if !touches(&change.written)
        && !tree::leaves(&table).iter().any(|(rest, _)| touches(&[&change.written[..], rest].concat()))
    {
        return others.push(change);
    }
    let old = node_at(alone, &change.written).and_then(Node::as_table).cloned().unwrap_or_default();
    if versions.iter().any(|it| it.is_secret(&change.written)) {
        return secrets.push(change);
    } else if change.node.is_none() && !old.is_empty() {
        // Hidden whole, it loses nothing, and leaves no half of a table in either file.
        return others.push(change);
    } else if change.node.as_ref().and_then(Node::as_table).is_none() {
        return secrets.push(change);
    }
    for (name, _) in table.iter().chain(old.iter().filter(|(name, _)| tree::child(&table, name).is_none())) {
        let [key, written] = [&change.key, &change.written].map(|key| tree::joined(key, name));
        let node = table.get(name).cloned();
        sort_out(Change { key, written, node, ..Change::default() }, versions, alone, secrets, others);
    }
}

fn examine(package: &Package, file: &ScopeFile<'_>) -> Result<Vec<String>> {
    let (declarations, mut said) = (package.declarations(), Vec::new());
    let [before, after] = [&file.stored, &file.tables].map(|tables| {
        let table = tables.last().map(|(_, table)| table.clone()).unwrap_or_default();
        let mut tables = [LayerTable { layer: Layer::Unsaved, table }];
        declarations.adapt(package.name(), &mut tables);
        std::mem::take(&mut tables[0].table)
    });
    let is_new =
        |key: &[String]| node_at(&after, key).is_some_and(|node| Some(node) != node_at(&before, key));
    for finding in declarations.examine(package.name(), &after).into_iter().filter(|it| is_new(&it.key)) {
        if finding.concern == Concern::BadValue {
            return Err(load::refusal(&finding).within("nothing was written"));
        }
        said.push(finding.message);
    }
    if let Some(key) = declarations.secrets_in(&after).iter().find(|key| is_new(key)) {
        let remedy = secret_keys::if_others_can_read(&file.path);
        said.extend(remedy.map(|it| format!("preference `{}` of {package} {it}", render::dotted(key))));
    }
    Ok(said)
}
