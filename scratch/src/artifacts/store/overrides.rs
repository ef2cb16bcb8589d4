//! `Overrides.toml`: a machine's own say in what an artifact is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Origin};
use uuid::Uuid;

use super::held;
use crate::artifacts::types::TreeHash;
use crate::{Context, Error, ErrorKind, Result};

/// Where an artifact is: an override, else the first depot that has it, else where it would be installed.
///
/// Nothing is installed, held or recorded.
///
/// ```
/// use scratch::artifacts::{artifact_path, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// assert!(artifact_path(&hash)?.ends_with(format!("artifacts/{hash}")));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or an `Overrides.toml` is not valid.
pub fn artifact_path(hash: &TreeHash) -> Result<PathBuf> {
    let context = Context::current();
    let hash = match Overrides::load(&context)?.resolve(hash, None)? {
        Some((Resolved::Directory(path), _)) => return Ok(path),
        Some((Resolved::Artifact(other), _)) => other,
        None => *hash,
    };
    match held::roots(&context).map(|root| root.artifact(&hash).directory).find(|path| path.is_dir()) {
        Some(path) => Ok(path),
        None => Ok(held::writable_root(&context)?.artifact(&hash).directory),
    }
}

/// Whether [`artifact_path`] is a directory.
///
/// ```
/// use scratch::artifacts::{artifact_exists, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = "339aad93c0f854604248ea3b7c5b7edea20625a9".parse()?;
/// assert!(!artifact_exists(&hash)?);
/// create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// assert!(artifact_exists(&hash)?);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`artifact_path`].
pub fn artifact_exists(hash: &TreeHash) -> Result<bool> {
    Ok(artifact_path(hash)?.is_dir())
}

/// What stands in for an artifact.
#[derive(Clone)]
pub(crate) enum Resolved {
    Directory(PathBuf),
    Artifact(TreeHash),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Hash(TreeHash),
    /// A name in one package's file.
    Name(Uuid, String),
}

/// Those of all depots. An earlier depot's win.
#[derive(Default)]
pub(crate) struct Overrides(BTreeMap<Subject, (Resolved, Origin)>);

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
            return self
                .set(Subject::Hash(key.parse().map_err(|_| is_not("a tree hash of 40 hex digits"))?), node);
        };
        let package = Uuid::try_parse(key).map_err(|_| is_not("the UUID of a package"))?;
        names.iter().try_for_each(|(name, node)| self.set(Subject::Name(package, name.to_owned()), node))
    }

    fn set(&mut self, subject: Subject, node: &Node) -> Result<()> {
        let resolved = match node.as_str().map(|text| (text, text.parse())) {
            Some(("", _)) => {
                self.0.remove(&subject);
                return Ok(());
            }
            Some((_, Ok(hash))) => Resolved::Artifact(hash),
            Some((path, _)) if Path::new(path).is_absolute() => Resolved::Directory(path.into()),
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
    ) -> Result<Option<(Resolved, Origin)>> {
        let by_name = name.and_then(|(package, name)| self.0.get(&Subject::Name(package, name.to_owned())));
        let Some(mut current) = by_name.or_else(|| self.0.get(&Subject::Hash(*hash))) else {
            return Ok(None);
        };
        for _ in 0..=self.0.len() {
            let Resolved::Artifact(hash) = &current.0 else { return Ok(Some(current.clone())) };
            match self.0.get(&Subject::Hash(*hash)) {
                Some(next) => current = next,
                None => return Ok(Some(current.clone())),
            }
        }
        Err(invalid(&current.1, "the overrides lead round in a circle"))
    }

    /// The files that send some artifact to the one at `directory`, by its hash or by a path.
    pub(crate) fn files_needing(&self, hash: &TreeHash, directory: &Path) -> impl Iterator<Item = &Path> {
        let leads_here = move |resolved: &Resolved| match resolved {
            Resolved::Artifact(other) => other == hash,
            Resolved::Directory(path) => path.starts_with(directory),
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
