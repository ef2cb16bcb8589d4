//! Changing an `Artifacts.toml`, and no byte of it that need not change.

use std::fs::File;
use std::path::Path;

use scratch_manifest::artifacts::{DOWNLOAD, HASH, LAZY, SHA256, URL, decode_hex, tags_of};
use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Table, Value, is_absent};

use crate::artifacts::bindings::read::{self, Download};
use crate::artifacts::store::held;
use crate::artifacts::store::needs::Need;
use crate::artifacts::types::url::{self, Location};
use crate::artifacts::types::{Platform, Sha256, TreeHash};
use crate::document::{self, Scaffolding};
use crate::fs::replace::LockedFile;
use crate::{Context, Error, ErrorKind, Package, Result};

/// What [`bind_artifact`] writes besides the hash.
///
/// ```
/// use scratch::artifacts::{BindOptions, Platform};
/// # let sha256 = "0".repeat(64).parse()?;
/// let options = BindOptions::new()
///     .download("https://example.org/tool.tar.gz", sha256)
///     .download("https://mirror.example.org/tool.tar.gz", sha256)
///     .platform(Platform::current())
///     .lazy(true);
/// # assert_ne!(options, BindOptions::new());
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct BindOptions {
    downloads: Vec<Download>,
    platform: Option<Platform>,
    lazy: bool,
    force: bool,
}

impl BindOptions {
    /// For every platform, with no download, not lazy, and replacing nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a place that has the archive, after those added before.
    pub fn download(mut self, url: impl Into<String>, sha256: Sha256) -> Self {
        self.downloads.push(Download::new(url, sha256));
        self
    }

    /// Binds for this platform only, beside the name's bindings for others.
    pub fn platform(self, platform: Platform) -> Self {
        Self { platform: Some(platform), ..self }
    }

    /// Leaves the artifact out of [`ensure_all_artifacts_installed`](crate::artifacts::ensure_all_artifacts_installed).
    pub fn lazy(self, lazy: bool) -> Self {
        Self { lazy, ..self }
    }

    /// Replaces a binding that is in the way, with its downloads.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }
}

/// Names an artifact in an `Artifacts.toml`, which is created if need be.
///
/// The file keeps its comments, layout, encoding and unknown keys. While it binds the artifact, no
/// collection removes that, unless `SCRATCH_TRACK_ACCESS=0` kept the file off the record. Binding
/// exactly what is already there changes nothing, and is fine.
///
/// ```
/// use scratch::artifacts::{BindOptions, bind_artifact, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// bind_artifact(&toml, "greeting", &hash, &BindOptions::new())?;
/// assert_eq!(std::fs::read_to_string(&toml)?, format!("[greeting]\ngit-tree-sha1 = \"{hash}\"\n"));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// [`AlreadyBound`](ErrorKind::AlreadyBound) if this would replace a binding without
/// [`force`](BindOptions::force), [`InvalidKey`](ErrorKind::InvalidKey) for an empty name, and
/// [`Parse`](ErrorKind::Parse) for a bad URL or a file that is not TOML. The file then stays as it was.
pub fn bind_artifact(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    hash: &TreeHash,
    options: &BindOptions,
) -> Result<()> {
    let (path, name) = (read::absolute(artifacts_toml.as_ref())?, name.as_ref());
    check(name, options)?;
    let context = Context::current();
    edit(&context, &path, |root| {
        let (node, replaced) = bound(root.get(name), hash, options);
        if let Some(replaced) = replaced.filter(|_| !options.force) {
            let message = format!(
                "{}: the artifact {:?} is already bound; to replace the binding, use force (`--force`)",
                replaced.origin,
                excerpt(name)
            );
            return Err(Error::new(ErrorKind::AlreadyBound, message).at(&path));
        }
        root.insert(name, node);
        Ok(())
    })?;
    if let Ok(root) = held::writable_root(&context)
        && let Some(held) = held::hold(&root, hash)
    {
        held.note(&context, &Package::GLOBAL, &[Need::file(&path, name)]);
    }
    Ok(())
}

/// Removes the bindings of `name` for all platforms. Absent is fine. The artifact stays in the depot.
///
/// ```
/// use scratch::artifacts::{BindOptions, bind_artifact, create_artifact, unbind_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// std::fs::write(&toml, "# Our data.\n")?;
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// unbind_artifact(&toml, "words")?;
/// assert_eq!(std::fs::read_to_string(&toml)?, "# Our data.\n");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the file is not TOML, or cannot be written.
pub fn unbind_artifact(artifacts_toml: impl AsRef<Path>, name: impl AsRef<str>) -> Result<()> {
    unbind(artifacts_toml.as_ref(), name.as_ref(), None)
}

/// Removes the binding of `name` for exactly `platform`, and keeps the others. Absent is fine.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("tool"), "#!/bin/sh\n"))?;
/// let (old, new) = (Platform::new("macos", "x86_64")?, Platform::new("macos", "aarch64")?);
/// bind_artifact(&toml, "tool", &hash, &BindOptions::new().platform(old.clone()))?;
/// bind_artifact(&toml, "tool", &hash, &BindOptions::new().platform(new))?;
/// unbind_artifact_for(&toml, "tool", &old)?;
/// assert_eq!(list_bindings(&toml)?.len(), 1);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`unbind_artifact`].
pub fn unbind_artifact_for(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    platform: &Platform,
) -> Result<()> {
    unbind(artifacts_toml.as_ref(), name.as_ref(), Some(platform))
}

fn unbind(path: &Path, name: &str, platform: Option<&Platform>) -> Result<()> {
    let path = read::absolute(path)?;
    if std::fs::metadata(&path).is_err_and(|error| is_absent(&error)) {
        return Ok(());
    }
    edit(&Context::current(), &path, |root| {
        match (platform, root.get_mut(name).map(|node| &mut node.value)) {
            (None, _) => drop(root.remove(name)),
            (Some(platform), Some(Value::Array(entries))) => {
                entries.retain(|entry| !is_for(entry, platform));
                if entries.is_empty() {
                    root.remove(name);
                }
            }
            (Some(_), _) => {}
        }
        Ok(())
    })
}

fn check(name: &str, options: &BindOptions) -> Result<()> {
    if name.trim().is_empty() || name.contains(char::is_control) {
        let message =
            format!("invalid artifact name {:?}: it is blank or has a control character", excerpt(name));
        return Err(Error::new(ErrorKind::InvalidKey, message));
    }
    options.downloads.iter().try_for_each(|download| {
        Location::parse(&download.url).map(drop).map_err(|problem| {
            let url = url::without_secrets(&download.url);
            Error::new(ErrorKind::Parse, format!("invalid URL {url:?}: {problem}"))
        })
    })
}

fn edit(context: &Context, path: &Path, change: impl FnOnce(&mut Table) -> Result<()>) -> Result<()> {
    let advise = |error: Error| error.if_refused("make the file and its directory writable");
    let file = LockedFile::acquire(path, context.lock_timeout()).map_err(advise)?;
    let old = Document::read(path)?.unwrap_or_default();
    let mut wanted = old.root.clone();
    change(&mut wanted)?;
    if wanted == old.root {
        return Ok(());
    }
    let contents = document::edited(path, &old, &wanted, Scaffolding(0))?;
    // A replacement keeps the mode that it finds, and a source file should have the umask's.
    let _ = File::create_new(path);
    file.replace(&contents).map_err(advise)
}

/// What the name holds once it is bound, and what of `old` that replaces.
fn bound<'a>(old: Option<&'a Node>, hash: &TreeHash, options: &BindOptions) -> (Node, Option<&'a Node>) {
    let replace = |old: Option<&'a Node>| {
        let new = Node::from(entry(old.and_then(Node::as_table), hash, options));
        let replaced = old.filter(|old| **old != new);
        (new, replaced)
    };
    let Some(platform) = &options.platform else {
        return replace(old);
    };
    let Some(entries) = old.and_then(Node::as_array) else {
        return (Value::Array(vec![replace(None).0]).into(), old);
    };
    // Of two entries for one platform, the later counts.
    let index = entries.iter().rposition(|entry| is_for(entry, platform));
    let (new, replaced) = replace(index.map(|index| &entries[index]));
    let mut entries = entries.to_vec();
    match index {
        Some(index) => entries[index] = new,
        None => entries.push(new),
    }
    (Value::Array(entries).into(), replaced)
}

fn is_for(entry: &Node, platform: &Platform) -> bool {
    entry.as_table().is_some_and(|entry| tags_of(entry).is_ok_and(|tags| tags == platform.0))
}

/// The new entry, with the unknown keys of the one that it replaces.
fn entry(old: Option<&Table>, hash: &TreeHash, options: &BindOptions) -> Table {
    let mut entry = old.cloned().unwrap_or_default();
    if !has_digest(&entry, HASH, hash.as_bytes()) {
        entry.insert(HASH, hash.to_string().as_str().into());
    }
    if let (None, Some(platform)) = (old, &options.platform) {
        platform.tags().for_each(|(name, value)| entry.insert(name, value.into()));
    }
    if options.lazy {
        entry.insert(LAZY, Value::Boolean(true).into());
    } else if entry.get(LAZY).is_some_and(|lazy| lazy.value != Value::Boolean(false)) {
        entry.remove(LAZY);
    }
    let old_sources = entry.get(DOWNLOAD).and_then(Node::as_array).unwrap_or_default();
    let sources: Vec<Node> = options.downloads.iter().map(|download| source(old_sources, download)).collect();
    if sources.is_empty() {
        entry.remove(DOWNLOAD);
    } else {
        entry.insert(DOWNLOAD, Value::Array(sources).into());
    }
    entry
}

/// A source that stays keeps its other keys, such as `size`. For another archive they would be wrong.
fn source(old_sources: &[Node], download: &Download) -> Node {
    let is_same = |old: &&Table| {
        old.get(URL).and_then(Node::as_str) == Some(&download.url)
            && has_digest(old, SHA256, download.sha256.as_bytes())
    };
    let kept = old_sources.iter().filter_map(Node::as_table).find(is_same).cloned();
    kept.unwrap_or_else(|| {
        let mut source = Table::default();
        source.insert(URL, download.url.as_str().into());
        source.insert(SHA256, download.sha256.to_string().as_str().into());
        source
    })
    .into()
}

fn has_digest<const N: usize>(table: &Table, key: &str, digest: &[u8; N]) -> bool {
    table.get(key).and_then(Node::as_str).and_then(decode_hex) == Some(*digest)
}
