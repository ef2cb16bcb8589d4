//! One package's preferences at one moment.

use std::fmt;
use std::sync::Arc;

use scratch_manifest::preferences::declared::{Declarations, MASK, node_at, take};
use scratch_manifest::preferences::{DottedKey, Found, is_only_offered};
use scratch_manifest::{Node, Origin, Table, render};
use serde_core::de::DeserializeOwned;
use serde_core::{Serialize, Serializer};

use super::serde::mismatch::Mismatch;
use super::serde::pass::TypedPass;
use super::serde::{export, repair, ser};
use super::tree;
use super::warnings::{self, Warning};
use crate::context::application::DEPENDENCIES;
use crate::{Error, Package, Result};

/// A snapshot of a package's merged preferences. It is cheap to clone, and displays as TOML.
/// Declared secrets are masked there and in `Debug`; [`get`](Self::get) and `Serialize` give them.
///
/// A key is a TOML dotted key, such as `server.port` or `hosts."example.org"`. Reading also finds a key
/// that differs only in letter case or `-` for `_`. [`set`](Self::set) and [`remove`](Self::remove) do so only for a
/// declared key, since in a map the two are different keys.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let mut prefs = scratch::load_preferences!()?;
/// prefs.set("server.port", 8080)?;
///
/// assert_eq!(prefs.get::<u16>("server.port")?, Some(8080));
/// assert_eq!(prefs.get_or("server.host", String::from("localhost"))?, "localhost");
/// assert!(prefs.get::<bool>("server.port").is_err());
/// assert_eq!(prefs.to_string(), "[server]\nport = 8080\n");
///
/// prefs.remove("server")?;
/// assert!(!prefs.contains("server.port") && prefs.is_empty());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Preferences {
    package: Package,
    table: Arc<Table>,
    warnings: Option<Arc<Vec<Warning>>>,
    /// The key that this stands at, if it is one free-form table of the package's.
    outer: &'static [&'static str],
}

impl Preferences {
    pub(super) fn new(package: Package, table: Table) -> Self {
        Self { package, table: Arc::new(table), warnings: None, outer: &[] }
    }

    pub(super) fn beneath(self, outer: &'static [&'static str]) -> Self {
        Self { outer, ..self }
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    /// The error of `node`, which stands at the first `depth` parts of `key`.
    fn misfit(&self, mismatch: Mismatch, key: &DottedKey<'_>, depth: usize, node: &Node) -> Error {
        let key =
            Vec::from_iter(self.outer.iter().copied().chain(key.parts()[..depth].iter().map(|it| &**it)));
        mismatch.at(node).into_error(&self.package, &key, node)
    }

    pub(super) fn with_warnings(self, warnings: Vec<Warning>) -> Self {
        Self { warnings: (!warnings.is_empty()).then(|| Arc::new(warnings)), ..self }
    }

    /// What the load logged, such as unknown and former keys, for a program that shows them itself.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// for warning in scratch::load_preferences!()?.warnings() {
    ///     eprintln!("warning: {warning}");
    /// }
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    pub fn warnings(&self) -> &[Warning] {
        self.warnings.as_deref().map_or(&[], Vec::as_slice)
    }

    /// With whatever any version of the package calls secret masked. So is the text of a key that is not
    /// declared, which may be the secret of a version that has not run.
    fn shown(&self) -> Table {
        let outer = Vec::from_iter(self.outer.iter().map(|part| (*part).to_owned()));
        let mut root = Node::from(Table::clone(&self.table));
        root.visit_mut(&mut |node| node.as_table_mut().into_iter().for_each(|table| *table = table.as_map()));
        let mut table = root.as_table().cloned().unwrap_or_default();
        for part in outer.iter().rev() {
            let inner = std::mem::take(&mut table);
            table.insert(part, inner.into());
        }
        let declarations = self.package.declarations();
        for (key, node) in tree::leaves(&table.clone()) {
            if declarations.is_empty() && is_only_offered(node) {
                take(&mut table, &key);
            } else if !declarations.is_empty() && node.as_str().is_some() && declarations.is_stray(&key) {
                tree::put(&mut table, &key, Some(MASK.into()));
            }
        }
        let masked =
            Node::from(self.package.all_declarations().iter().fold(table, |table, it| it.masked(&table)));
        tree::at(&masked, &outer).and_then(Node::as_table).cloned().unwrap_or_default()
    }

    /// The value at `key`, or `None` if it is not set.
    ///
    /// # Errors
    /// If the key is not valid or is ambiguous, or the value does not fit `T`.
    pub fn get<T: DeserializeOwned>(&self, key: impl AsRef<str>) -> Result<Option<T>> {
        self.get_parsed(&DottedKey::parse(key.as_ref())?)
    }

    pub(super) fn get_parsed<T: DeserializeOwned>(&self, key: &DottedKey<'_>) -> Result<Option<T>> {
        let Some(node) = self.node(key)? else { return Ok(None) };
        let value = repair::read(&TypedPass::logging(&self.package), node);
        value.map_err(|mismatch| self.misfit(mismatch, key, key.parts().len(), node))
    }

    /// The value at `key`, or `default` if it is not set.
    ///
    /// # Errors
    /// As [`get`](Self::get). A value of the wrong type never gives the default.
    pub fn get_or<T: DeserializeOwned>(&self, key: impl AsRef<str>, default: T) -> Result<T> {
        Ok(self.get(key)?.unwrap_or(default))
    }

    /// Whether `key` is set. An invalid key is not.
    pub fn contains(&self, key: impl AsRef<str>) -> bool {
        DottedKey::parse(key.as_ref())
            .is_ok_and(|key| matches!(key.find_in(&self.table), Ok(Found::Node(_)) | Err(_)))
    }

    /// The layer, file and line that `key` was set in. For a table, the highest that has a part in it.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// scratch::set_preference!("backend", "gpu")?;
    /// let origin = scratch::load_preferences!()?.origin("backend").unwrap();
    /// assert_eq!(origin.layer(), scratch::Layer::Local);
    /// assert!(origin.path().unwrap().ends_with("LocalPreferences.toml") && origin.line().is_some());
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    pub fn origin(&self, key: impl AsRef<str>) -> Option<Origin> {
        Some(node_at(&self.table, DottedKey::parse(key.as_ref()).ok()?.parts())?.origin.clone())
    }

    /// Sets `key` in this snapshot only, creating tables on the way. `None` removes it.
    ///
    /// # Errors
    /// If the key is not valid or leads through a value that is no table, TOML cannot hold the value, or it would
    /// replace one in a table that is spelled otherwise.
    pub fn set(&mut self, key: impl AsRef<str>, value: impl Serialize) -> Result<()> {
        let parsed = DottedKey::parse(key.as_ref())?;
        self.change(&parsed, ser::to_node(self.package.declarations(), &parsed, &value)?)
    }

    /// Removes `key` from this snapshot only. Absent is fine.
    ///
    /// # Errors
    /// If the key is not valid.
    pub fn remove(&mut self, key: impl AsRef<str>) -> Result<()> {
        self.change(&DottedKey::parse(key.as_ref())?, None)
    }

    /// The whole snapshot as a `T`. A key that a struct does not have is a warning in the log.
    ///
    /// If one file has both a field's name and its alias, the field's own wins, with a warning. The variable
    /// `…__MAX_DEPTH` also sets a field `maxDepth`, and `…__MODE__GPU__DEVICE` chooses the variant `Gpu`. A map's key
    /// that only a variable sets is in lower case.
    ///
    /// Behind `#[serde(flatten)]`, and in an untagged or internally tagged enum, serde does not name the fields. An
    /// unknown key there gives no warning, a file must spell an optional field's capitals, and `__clear__` hides
    /// every spelling of a map's key. Such a type is deserialized more than once in a load.
    ///
    /// An untagged enum takes the first variant that fits the merged table. If a lower layer's variant still fits,
    /// add `__inherit__ = false` to the table to change it. Writes do that for you.
    ///
    /// # Errors
    /// If a value does not fit, a field without a default is not set, or a key is ambiguous.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        repair::read_table(&TypedPass::logging(&self.package), &self.table, self.outer)
    }

    /// The top-level keys, as they are spelled.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        let others = self.table.by_spelling().into_iter().flat_map(Table::iter);
        self.table.iter().chain(others.filter(|(key, _)| self.table.get(key).is_none())).map(|(key, _)| key)
    }

    /// The number of top-level keys.
    pub fn len(&self) -> usize {
        self.table.as_map().len()
    }

    /// Whether nothing is set.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn node(&self, key: &DottedKey<'_>) -> Result<Option<&Node>> {
        if self.outer.is_empty() && key.parts()[0] == DEPENDENCIES {
            warnings::about_dependencies(&self.package);
        }
        match key.find_in(&self.table)? {
            Found::Nothing => Ok(None),
            Found::Node(node) => Ok(Some(node)),
            Found::NotATable { depth, node } if node.is_blank() => {
                let covered = node.unless_blank().and_then(Node::as_table);
                Ok(covered.and_then(|table| node_at(table, &key.parts()[depth..])))
            }
            Found::NotATable { depth, node } => {
                Err(self.misfit(Mismatch::expected(format!("a table that holds `{key}`")), key, depth, node))
            }
        }
    }

    fn change(&mut self, key: &DottedKey<'_>, node: Option<Node>) -> Result<()> {
        let (root, none) = (Arc::make_mut(&mut self.table), Declarations::default());
        let declarations = if self.outer.is_empty() { self.package.declarations() } else { &none };
        let path = tree::spelt(root, &key.to_path())?;
        if node.is_some() {
            tree::parent_of(root, &path)?;
        }
        put_in_both_views(root, &path, node.as_ref());
        declarations.make_exact(root);
        Ok(())
    }
}

/// Where layers spell a key differently, a table has it once for structs and once for maps.
fn put_in_both_views(table: &mut Table, path: &[String], node: Option<&Node>) {
    let [key, rest @ ..] = path else { return };
    if rest.is_empty() {
        table.take_by_spelling(key);
        return tree::put(table, path, node.cloned());
    }
    if let Some(for_maps) = table.by_spelling_mut().filter(|it| it.get(key).is_some()) {
        put_in_both_views(for_maps, path, node);
    }
    let nested =
        if node.is_some() { table.table_entry(key) } else { table.get_mut(key).and_then(Node::as_table_mut) };
    nested.into_iter().for_each(|nested| put_in_both_views(nested, rest, node));
}

/// Equal values make equal snapshots, wherever they were set.
impl PartialEq for Preferences {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table
    }
}

impl Serialize for Preferences {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        export::table(&self.table, serializer)
    }
}

impl fmt::Display for Preferences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::document(&self.shown()))
    }
}

impl fmt::Debug for Preferences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for (key, node) in self.shown().iter() {
            map.entry(&key, &format_args!("{}", render::inline(&node.value)));
        }
        map.finish()
    }
}
