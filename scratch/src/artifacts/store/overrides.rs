//! `Overrides.toml`: a machine's own say in what an artifact is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Origin};
use uuid::Uuid;

use super::held;
use crate::artifacts::TreeHash;
use crate::{Context, Error, ErrorKind, Result};

/// What stands in for an artifact.
#[derive(Clone)]
pub(crate) enum Replacement {
    Directory(PathBuf),
    Artifact(TreeHash),
}

/// With the place where it is written.
type Override = (Replacement, Origin);

/// A package and a name in its file, or else a hash in hex.
type Subject = (Option<Uuid>, String);

/// Those of all depots. An earlier depot's win.
#[derive(Default)]
pub(crate) struct Overrides(BTreeMap<Subject, Override>);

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
            let hash: TreeHash = key.parse().map_err(|_| is_not("a tree hash of 40 hex digits"))?;
            return self.set((None, hash.to_string()), node);
        };
        let package = Uuid::try_parse(key).map_err(|_| is_not("the UUID of a package"))?;
        names.iter().try_for_each(|(name, node)| self.set((Some(package), name.to_owned()), node))
    }

    fn set(&mut self, subject: Subject, node: &Node) -> Result<()> {
        self.0.remove(&subject);
        let replacement = match node.as_str().map(|text| (text, text.parse())) {
            Some(("", _)) => return Ok(()),
            Some((_, Ok(hash))) => Replacement::Artifact(hash),
            Some((path, _)) if Path::new(path).is_absolute() => Replacement::Directory(path.into()),
            _ => {
                let problem = format!("{} is neither an absolute path, a tree hash nor \"\"", node.excerpt());
                return Err(invalid(&node.origin, &problem));
            }
        };
        self.0.insert(subject, (replacement, node.origin.clone()));
        Ok(())
    }

    /// The end of the chain of overrides that starts at a package's name or else at `hash`, and
    /// where its last link is written. `None` if there is no override.
    pub(crate) fn resolve(&self, hash: &TreeHash, name: Option<(Uuid, &str)>) -> Result<Option<Override>> {
        let by_name = name.and_then(|(uuid, name)| self.0.get(&(Some(uuid), name.to_owned())));
        let by_hash = |hash: &TreeHash| self.0.get(&(None, hash.to_string()));
        let chain = std::iter::successors(by_name.or(by_hash(hash)), |(replacement, _)| match replacement {
            Replacement::Artifact(other) => by_hash(other),
            Replacement::Directory(_) => None,
        });
        // A chain that has more links than there are overrides has met one twice.
        match chain.take(self.0.len() + 1).enumerate().last() {
            Some((index, end)) if index == self.0.len() => Err(invalid(&end.1, "it leads round in a circle")),
            end => Ok(end.map(|(_, end)| end.clone())),
        }
    }

    /// The files that send some artifact to the one at `directory`, by its hash or by a path.
    pub(crate) fn files_needing(&self, hash: &TreeHash, directory: &Path) -> impl Iterator<Item = &Path> {
        self.0.values().filter_map(move |(replacement, origin)| match replacement {
            Replacement::Artifact(other) => origin.path().filter(|_| other == hash),
            Replacement::Directory(path) => origin.path().filter(|_| path.starts_with(directory)),
        })
    }
}

fn invalid(origin: &Origin, problem: &str) -> Error {
    at(origin, ErrorKind::Parse, &format!("invalid override: {problem}"))
}

/// An error about the override that is written at `origin`.
pub(crate) fn at(origin: &Origin, kind: ErrorKind, problem: &str) -> Error {
    let error = Error::new(kind, format!("{origin}: {problem}; correct or remove that line"));
    if let Some(path) = origin.path() { error.at(path) } else { error }
}
