//! One package's preferences at one moment.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use scratch_manifest::preferences::declared::{MASK, node_at, take};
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
use crate::{Package, Result};

/// A snapshot of a package's merged preferences. It is cheap to clone, and displays as TOML.
/// Declared secrets are masked there and in `Debug`; [`get`](Self::get) and `Serialize` give them.
///
/// A key is a TOML dotted key, such as `server.port` or `hosts."example.org"`. It also finds a key
/// that differs only in letter case or `-` for `_`.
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

    /// `key` among all the package's preferences.
    fn in_full<'k>(&self, key: &[Cow<'k, str>]) -> Vec<Cow<'k, str>> {
        self.outer.iter().map(|part| Cow::Borrowed(*part)).chain(key.iter().cloned()).collect()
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
        if self.outer.is_empty() && key.parts()[0] == DEPENDENCIES {
            warnings::about_dependencies(&self.package);
        }
        let Some(node) = self.node(key)? else { return Ok(None) };
        let value = repair::read(&TypedPass::logging(&self.package), node);
        value.map_err(|mismatch| mismatch.at(node).into_error(&self.package, &self.in_full(key.parts())))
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
    /// If the key is not valid or leads through a value that is no table, or TOML cannot hold the value.
    pub fn set(&mut self, key: impl AsRef<str>, value: impl Serialize) -> Result<()> {
        let parsed = DottedKey::parse(key.as_ref())?;
        match ser::to_node(self.package.declarations(), &parsed, &value)? {
            Some(node) => self.insert(&parsed, node),
            None => self.remove(key.as_ref()),
        }
    }

    /// Removes `key` from this snapshot only. Absent is fine.
    ///
    /// # Errors
    /// If the key is not valid or is ambiguous.
    pub fn remove(&mut self, key: impl AsRef<str>) -> Result<()> {
        let key = DottedKey::parse(key.as_ref())?;
        let path = tree::spelt(&self.table, &key.to_path())?;
        if self.table.at(&path).is_some() {
            let (name, parent) = (&path[path.len() - 1], &path[..path.len() - 1]);
            let table = tree::table_at(Arc::make_mut(&mut self.table), parent, &key)?;
            table.take_by_spelling(name);
            table.remove(name);
        }
        Ok(())
    }

    /// The whole snapshot as a `T`. A key that a struct does not have is a warning in the log.
    ///
    /// # Errors
    /// If a value does not fit, a field without a default is not set, or a key is ambiguous.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        repair::read_table(&TypedPass::logging(&self.package), &self.table)
            .map_err(|mismatch| mismatch.into_error(&self.package, &self.in_full(&[])))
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
        match key.find_in(&self.table)? {
            Found::Nothing => Ok(None),
            Found::Node(node) => Ok(Some(node)),
            Found::NotATable { depth, node } if node.is_blank() => {
                let covered = node.unless_blank().and_then(Node::as_table);
                Ok(covered.and_then(|table| node_at(table, &key.parts()[depth..])))
            }
            Found::NotATable { depth, node } => {
                let mismatch = Mismatch::expected(format!("a table that holds `{key}`"));
                Err(mismatch.at(node).into_error(&self.package, &self.in_full(&key.parts()[..depth])))
            }
        }
    }

    fn insert(&mut self, key: &DottedKey<'_>, node: Node) -> Result<()> {
        let mut path = tree::spelt(&self.table, &key.to_path())?;
        let name = path.pop().unwrap_or_default();
        let table = tree::table_at(Arc::make_mut(&mut self.table), &path, key)?;
        table.take_by_spelling(&name);
        table.insert(name, node);
        if self.outer.is_empty() {
            self.package.declarations().make_exact(Arc::make_mut(&mut self.table));
        }
        Ok(())
    }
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
