//! The steps of every write.

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{Concern, Declarations, node_at};
use scratch_manifest::{Layer, Node, Table, render};

use super::file::ScopeFile;
use super::keys::{self, Change};
use super::placement;
use super::scope::Scope;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::read::layers::{self, LayerReader};
use crate::preferences::read::{load, secret_keys};
use crate::preferences::serde::ser;
use crate::preferences::{tree, warnings};
use crate::{Context, Error, ErrorKind, Package, Result};

/// Keeps the warnings of a large write short.
pub(super) const MAX_NAMED: usize = 16;
/// A shorter one turns up inside other texts by chance.
const MIN_SECRET_BYTES: usize = 6;

/// The layers of one package, with each file locked that a write may change.
pub(super) struct Transaction<'a> {
    pub(super) context: &'a Context,
    pub(super) package: &'a Package,
    pub(super) declarations: &'static Declarations,
    /// The tables of all layers as they are to be, lowest first. A *place* is an index into these.
    tables: Vec<LayerTable>,
    /// The lowest layer that cannot be read. Setting one key must work all the same.
    fault: Option<(Layer, Error)>,
    pub(super) file: ScopeFile<'a>,
    /// The user's own file, if secrets go there and not to the scope.
    users_file: Option<Result<ScopeFile<'a>>>,
    /// The keys that were changed, each with the place of its table.
    pub(super) changed: Vec<(Vec<String>, usize)>,
    /// Whether a key has moved to another table, so that its comments cannot stay beside it.
    has_moved_key: bool,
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
        let mut unlocked = Transaction::begin(&context, package, scope, false)?;
        change(&mut unlocked)?;
        if unlocked.own().is_empty() {
            return Ok(());
        }
    }
    let mut transaction = Transaction::begin(&context, package, scope, true)?;
    change(&mut transaction)?;
    transaction.commit()
}

impl<'a> Transaction<'a> {
    pub(super) fn begin(
        context: &'a Context,
        package: &'a Package,
        scope: Scope,
        locks: bool,
    ) -> Result<Self> {
        let mut file = ScopeFile::open(context, package, scope, locks)?;
        let has_secrets = package.all_declarations().iter().any(|all| all.iter().any(|it| it.is_secret));
        let diverts = has_secrets && scope == Scope::Auto && file.source.layer() == Layer::Local;
        let mut users_file = diverts.then(|| ScopeFile::open(context, package, Scope::Depot, locks));
        let (mut tables, mut fault) = (Vec::new(), None);
        for source in layers::sources(context)? {
            let mut files = users_file.iter_mut().flatten().chain([&mut file]);
            match files.find(|file| file.source == source) {
                Some(file) => file.add_tables_to(&mut tables),
                None => match LayerReader::new(context, package).tables(&[source]) {
                    Ok(found) => tables.extend(found),
                    Err(error) => fault = fault.or(Some((source.layer(), error))),
                },
            }
        }
        Ok(Self {
            context,
            package,
            declarations: package.declarations(),
            tables,
            fault,
            file,
            users_file,
            changed: Vec::new(),
            has_moved_key: false,
            warnings: Vec::new(),
        })
    }

    pub(super) fn scope(&self) -> Layer {
        self.file.source.layer()
    }

    /// The scope's table.
    pub(super) fn own(&mut self) -> &mut Table {
        &mut self.tables[self.file.place].table
    }

    /// Fails if a layer up to `highest` cannot be read.
    pub(super) fn require(&mut self, highest: Layer) -> Result<()> {
        let fault = self.fault.take_if(|(layer, _)| *layer <= highest);
        fault.map_or(Ok(()), |(_, error)| Err(with_way_to_edit(error)))
    }

    /// What the lowest `count` tables come to, without the declared defaults.
    pub(super) fn merged(&self, count: usize) -> Result<Table> {
        let mut tables = self.tables[..count].to_vec();
        self.declarations.adapt(self.package.name(), &mut tables);
        Ok(self.declarations.merge_all(tables)?)
    }

    /// What a load would give if there were no layers above the scope.
    pub(super) fn alone(&self) -> Result<Table> {
        self.resolved(&self.tables[..=self.file.place])
    }

    /// What a load would give.
    pub(super) fn loaded(&self) -> Result<Table> {
        self.resolved(&self.tables)
    }

    fn resolved(&self, tables: &[LayerTable]) -> Result<Table> {
        Ok(self.package.resolve(tables.to_vec(), load::surroundings(self.context))?.table)
    }

    /// Makes each key load as its node, or as nothing, whatever the layers below have there.
    pub(super) fn apply(&mut self, changes: Vec<Change>) -> Result<()> {
        let (place, is_shared) = (self.file.place, matches!(self.scope(), Layer::Project | Layer::Local));
        let versions = if is_shared { self.package.all_declarations() } else { Vec::new() };
        let alone = versions.first().and_then(|_| self.merged(place + 1).ok()).unwrap_or_default();
        let mut sorted = Vec::new();
        changes.into_iter().for_each(|change| sort_out(change, &versions, &alone, &mut sorted));
        let (secrets, others): (Vec<_>, Vec<_>) = sorted.into_iter().partition(|change| change.is_secret);
        if versions.iter().any(|all| all.iter().any(|it| it.is_secret)) {
            self.refuse_texts_of_secrets(&others)?;
        }
        if !secrets.is_empty()
            && let Some(users_place) = self.users_place()?
        {
            // An older copy in the local file would win over the new one.
            secrets.iter().try_for_each(|change| self.delete_at(place, &change.written))?;
            self.apply_at(users_place, secrets)?;
            return self.apply_at(place, others);
        }
        if let Some(Change { key, .. }) = secrets.iter().find(|change| change.node.is_some()) {
            let message = format!(
                "nothing was written: preference `{}` of {} is a secret, and never goes into a project's files; \
                 leave out the scope, or use `Scope::Depot`",
                render::dotted(key),
                self.package
            );
            return Err(Error::new(ErrorKind::Unrepresentable, message));
        }
        self.apply_at(place, others.into_iter().chain(secrets).collect())
    }

    /// The caller may have built a value around a secret, such as a URL.
    fn refuse_texts_of_secrets(&self, changes: &[Change]) -> Result<()> {
        let loaded = self.merged(self.tables.len()).unwrap_or_default();
        for secret in self.declarations.secrets_in(&loaded) {
            let texts = node_at(&loaded, &secret).map(tree::texts).unwrap_or_default();
            let holds_it =
                |new: &str| texts.iter().any(|it| it.len() >= MIN_SECRET_BYTES && new.contains(it));
            if let Some(change) = changes.iter().find(|it| it.node.iter().flat_map(tree::texts).any(holds_it))
            {
                let [key, secret] = [&change.key, &secret].map(|key| render::dotted(key));
                let message = format!(
                    "nothing was written: the new `{key}` of {} holds the secret `{secret}`, which never goes into a \
                     project's files; declare it a secret too, or use `Scope::Depot`",
                    self.package
                );
                return Err(Error::new(ErrorKind::Unrepresentable, message));
            }
        }
        Ok(())
    }

    /// Removes `key`, so that the layers below show again.
    pub(super) fn delete(&mut self, key: &[String]) -> Result<()> {
        let users_place = if self.declarations.is_secret(key) { self.users_place()? } else { None };
        self.file.places().chain(users_place).try_for_each(|place| self.delete_at(place, key))
    }

    /// Where secrets go, if that is not the scope. Only a write of one needs that file.
    fn users_place(&mut self) -> Result<Option<usize>> {
        self.users_file.take_if(|file| file.is_err()).transpose()?;
        Ok(self.users_file.iter().flatten().next().map(|file| file.place))
    }

    fn delete_at(&mut self, place: usize, key: &[String]) -> Result<()> {
        keys::delete(&mut self.tables[place].table, self.declarations, key)
    }

    fn apply_at(&mut self, place: usize, changes: Vec<Change>) -> Result<()> {
        let (layer, declarations, mut removed) = (self.tables[place].layer, self.declarations, Vec::new());
        // A lower layer that does not parse may have a table too.
        let below = self.merged(place).ok().filter(|_| self.fault.as_ref().is_none_or(|it| it.0 > layer));
        let own = &mut self.tables[place].table;
        for Change { key, mut written, node, is_map_key, aliases, .. } in changes {
            self.has_moved_key |= keys::modernize(own, declarations, &written);
            if declarations.knows(&written) {
                written = tree::spelt(own, &written)?;
            }
            if let Some(node) = node {
                self.warnings.extend(keys::clear_the_way(own, declarations, &written));
                ser::refuse_large_integers(declarations, &key, &node)?;
                let covers =
                    below.as_ref().is_none_or(|it| node_at(it, &written).and_then(Node::as_table).is_some());
                keys::set(own, &written, node, &aliases, covers)?;
            } else {
                let parent = &written[..written.len() - 1];
                for key in aliases.iter().map(|alias| tree::joined(parent, alias)).chain([written.clone()]) {
                    tree::put(own, &key, None);
                    removed.push((key, is_map_key));
                }
            }
            self.changed.push((written, place));
        }
        if removed.is_empty() {
            return Ok(());
        }
        self.require(layer)?;
        let views = [self.merged(place + 1)?, below.unwrap_or_default()];
        removed.retain(|(key, is_map_key)| views.iter().all(|view| keys::shows(view, key, *is_map_key)));
        keys::hide(&mut self.tables[place].table, &Vec::from_iter(removed.into_iter().map(|(key, _)| key)))
    }

    /// Checks the new tables against the declarations, and stores them.
    pub(super) fn commit(mut self) -> Result<()> {
        let mut said = std::mem::take(&mut self.warnings);
        for file in self.users_file.iter().flatten().chain([&self.file]) {
            said.extend(
                self.examine(file)?.into_iter().chain(self.overridden(file.place).unwrap_or_default()),
            );
        }
        // Neither file is written if one of them cannot be.
        let mut writes = Vec::new();
        for file in self.users_file.into_iter().flatten().chain([self.file]) {
            let tables = &self.tables[file.places()];
            writes.extend(file.prepare(tables, self.has_moved_key)?);
        }
        writes.into_iter().try_for_each(|write| write())?;
        // Only now that the locks are released, since the logger may itself write preferences.
        said.iter().for_each(|message| warnings::say(message));
        Ok(())
    }

    /// Refuses a new value in `file` that breaks its declaration. Returns the warnings about the others.
    pub(super) fn examine(&self, file: &ScopeFile<'_>) -> Result<Vec<String>> {
        let (package, declarations) = (self.package, self.declarations);
        let [before, after] = [file.stored_table(), &self.tables[file.place].table].map(|table| {
            let mut tables = [LayerTable { layer: Layer::Unsaved, table: table.clone() }];
            declarations.adapt(package.name(), &mut tables);
            std::mem::take(&mut tables[0].table)
        });
        let is_new =
            |key: &[String]| node_at(&after, key).is_some_and(|it| Some(it) != node_at(&before, key));
        let mut said = Vec::new();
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

    /// A warning for each change at `place` that a higher layer keeps from loading.
    fn overridden(&self, place: usize) -> Option<Vec<String>> {
        let all = Some(self.tables.len()).filter(|all| place + 1 < *all && warnings::are_heard())?;
        let (alone, loaded) = (self.merged(place + 1).ok()?, self.merged(all).ok()?);
        let warnings = self.changed.iter().filter(|it| it.1 == place).filter_map(|(key, _)| {
            let saved = node_at(&alone, key);
            let is_text = saved.is_some_and(|it| it.as_str().is_some());
            let hides = |place: &usize| self.merged(place + 1).is_ok_and(|it| node_at(&it, key).is_none());
            let cause = match node_at(&loaded, key)
                .and_then(|it| if is_text { Some(it) } else { it.unless_blank() })
            {
                shown if shown == saved => return None,
                Some(Node { origin, .. }) => format!("{} layer overrides it ({origin})", origin.layer()),
                None => format!("{} layer hides it", self.tables[(place..all).find(hides)?].layer),
            };
            Some(format!(
                "preference `{}` of {} was saved, but the {cause}",
                render::dotted(key),
                self.package
            ))
        });
        Some(warnings.take(MAX_NAMED).collect())
    }
}

/// Adds `change` to `sorted`, marked if it is a secret. A table that holds one is changed key by key.
fn sort_out(change: Change, versions: &[&Declarations], alone: &Table, sorted: &mut Vec<Change>) {
    let (key, table) = (&change.written, change.node.as_ref().and_then(Node::as_table));
    let touches = |rest: &[String]| versions.iter().any(|it| it.touches_secret(&[key, rest].concat()));
    if !touches(&[]) && !table.into_iter().flat_map(tree::leaves).any(|(rest, _)| touches(&rest)) {
        return sorted.push(change);
    }
    let is_secret = versions.iter().any(|it| it.is_secret(key));
    let old = node_at(alone, key).and_then(Node::as_table).cloned().unwrap_or_default();
    let Some(table) = table.filter(|_| !is_secret) else {
        // A table that is hidden whole loses nothing, and leaves no half of itself in either file.
        return sorted
            .push(Change { is_secret: is_secret || change.node.is_some() || old.is_empty(), ..change });
    };
    for (name, _) in table.iter().chain(old.iter().filter(|(name, _)| node_at(table, &[name]).is_none())) {
        let [key, written] = [&change.key, key].map(|key| tree::joined(key, name));
        let node = table.get(name).cloned();
        sort_out(Change { key, written, node, ..Change::default() }, versions, alone, sorted);
    }
}
