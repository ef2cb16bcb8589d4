//! `Overrides.toml`: a machine's own say in what an artifact is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Origin};
use uuid::Uuid;

use super::held;
use crate::artifacts::types::TreeHash;
use crate::{Context, Error, ErrorKind, Result};

/// What stands in for an artifact.
#[derive(Clone)]
pub(crate) enum Replacement {
    Directory(PathBuf),
    Artifact(TreeHash),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum OverrideKey {
    Hash(TreeHash),
    /// A name in one package's file.
    Name(Uuid, String),
}

/// Those of all depots. An earlier depot's win.
#[derive(Default)]
pub(crate) struct Overrides(BTreeMap<OverrideKey, (Replacement, Origin)>);

impl Overrides {
    pub(crate) fn load(context: &Context) -> Result<Self> {
        let mut overrides = Self::default();
        let files: Vec<PathBuf> = held::roots(context).map(|root| root.overrides()).collect();
        // A depot that this user may not enter has no artifacts to offer, and so no overrides.
        for file in files.iter().rev().filter(|file| file.exists()) {
            for (key, node) in Document::read(file)?.unwrap_or_default().root.iter() {
                overrides.add(key, node)?;
            }
        }
        Ok(overrides)
    }

    fn add(&mut self, key: &str, node: &Node) -> Result<()> {
        let is_not = |what: &str| invalid(&node.origin, &format!("{:?} is not {what}", excerpt(key)));
        let Some(names) = node.as_table() else {
            return self.set(
                OverrideKey::Hash(key.parse().map_err(|_| is_not("a tree hash of 40 hex digits"))?),
                node,
            );
        };
        let package = Uuid::try_parse(key).map_err(|_| is_not("the UUID of a package"))?;
        names.iter().try_for_each(|(name, node)| self.set(OverrideKey::Name(package, name.to_owned()), node))
    }

    fn set(&mut self, subject: OverrideKey, node: &Node) -> Result<()> {
        let resolved = match node.as_str().map(|text| (text, text.parse())) {
            Some(("", _)) => {
                self.0.remove(&subject);
                return Ok(());
            }
            Some((_, Ok(hash))) => Replacement::Artifact(hash),
            Some((path, _)) if Path::new(path).is_absolute() => Replacement::Directory(path.into()),
            _ => {
                let problem = format!("{} is neither an absolute path, a tree hash nor \"\"", node.excerpt());
                return Err(invalid(&node.origin, &problem));
            }
        };
        self.0.insert(subject, (resolved, node.origin.clone()));
        Ok(())
    }

    /// The end of the chain of overrides that starts at a package's name or else at `hash`, and
    /// where its last link is written. `None` if there is no override.
    pub(crate) fn resolve(
        &self,
        hash: &TreeHash,
        name: Option<(Uuid, &str)>,
    ) -> Result<Option<(Replacement, Origin)>> {
        let by_name =
            name.and_then(|(package, name)| self.0.get(&OverrideKey::Name(package, name.to_owned())));
        let Some(mut current) = by_name.or_else(|| self.0.get(&OverrideKey::Hash(*hash))) else {
            return Ok(None);
        };
        for _ in 0..=self.0.len() {
            let Replacement::Artifact(hash) = &current.0 else { return Ok(Some(current.clone())) };
            match self.0.get(&OverrideKey::Hash(*hash)) {
                Some(next) => current = next,
                None => return Ok(Some(current.clone())),
            }
        }
        Err(invalid(&current.1, "the overrides lead round in a circle"))
    }

    /// The files that send some artifact to the one at `directory`, by its hash or by a path.
    pub(crate) fn files_needing(&self, hash: &TreeHash, directory: &Path) -> impl Iterator<Item = &Path> {
        let leads_here = move |resolved: &Replacement| match resolved {
            Replacement::Artifact(other) => other == hash,
            Replacement::Directory(path) => path.starts_with(directory),
        };
        self.0
            .values()
            .filter(move |(resolved, _)| leads_here(resolved))
            .filter_map(|(_, origin)| origin.path())
    }
}

fn invalid(origin: &Origin, problem: &str) -> Error {
    at(origin, ErrorKind::Parse, &format!("invalid override: {problem}"))
}

/// An error about the override that is written at `origin`.
pub(crate) fn at(origin: &Origin, kind: ErrorKind, problem: &str) -> Error {
    let error = Error::new(kind, format!("{origin}: {problem}; correct or remove that line"));
    match origin.path() {
        Some(path) => error.at(path),
        None => error,
    }
}
