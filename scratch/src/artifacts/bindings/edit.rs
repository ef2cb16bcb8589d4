//! Changing an `Artifacts.toml`, with its comments and its order kept.

use std::path::Path;

use scratch_manifest::artifacts::{DOWNLOAD, DownloadEntry, FILE, HASH, LAZY, SIZE, STRIP, tags_of};
use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Table, Value, is_absent};

use crate::artifacts::{BindOptions, Download, Platform, TreeHash};
use crate::fs::replace::LockedFile;
use crate::{Context, Error, ErrorKind, Result, document};

pub(crate) fn bind(path: &Path, name: &str, hash: &TreeHash, options: &BindOptions) -> Result<()> {
    check(name, options)?;
    edit(path, |root| match bound(root.get(name), hash, options) {
        (_, Some(replaced)) if !options.force => Err(already_bound(path, name, replaced)),
        (node, _) => {
            root.insert(name, node);
            Ok(())
        }
    })
}

/// Fails if binding `name` to these URLs would, whatever they hold. That saves a long download.
pub(crate) fn check_ahead(path: &Path, name: &str, options: &BindOptions) -> Result<()> {
    check(name, options)?;
    let root = Document::read(path)?.unwrap_or_default().root;
    let may_be_the_same = |entry: &Node| {
        let sources = entry.as_table().map(sources_of).unwrap_or_default().iter();
        let old = sources.map(|source| DownloadEntry::read(name, source).ok().map(|it| (it.url, it.strip)));
        old.eq(options.downloads.iter().map(|download| Some((download.url.clone(), download.strip))))
    };
    match bound(root.get(name), &TreeHash([0; 20]), options).1 {
        Some(old) if !options.force && !may_be_the_same(old) => Err(already_bound(path, name, old)),
        _ => Ok(()),
    }
}

fn already_bound(path: &Path, name: &str, old: &Node) -> Error {
    let problem = format!("{}: the artifact {:?} is already bound", old.origin, excerpt(name));
    Error::new(ErrorKind::AlreadyBound, problem + "; to replace the binding, use force (`--force`)").at(path)
}

pub(crate) fn unbind(path: &Path, name: &str, platform: Option<&Platform>) -> Result<()> {
    if std::fs::metadata(path).is_err_and(|error| is_absent(&error)) {
        return Ok(());
    }
    edit(&super::read::absolute(path)?, |root| {
        let is_emptied = match (platform, root.get_mut(name).map(|node| &mut node.value)) {
            (Some(platform), Some(Value::Array(entries))) => {
                entries.retain(|entry| !is_for(entry, platform));
                entries.is_empty()
            }
            _ => platform.is_none(),
        };
        if is_emptied {
            root.remove(name);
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
    options.check_urls()
}

fn edit(path: &Path, change: impl FnOnce(&mut Table) -> Result<()>) -> Result<()> {
    let advise = |error: Error| error.if_refused("make the file and its directory writable");
    let file = LockedFile::acquire(path, Context::current().lock_timeout()).map_err(advise)?;
    let old = Document::read(path)?.unwrap_or_default();
    let mut wanted = old.root.clone();
    change(&mut wanted)?;
    if wanted == old.root {
        return Ok(());
    }
    let contents = document::edited(path, &old, &wanted, false)?;
    // A replacement keeps the mode that it finds, and a source file should have the umask's.
    let _ = std::fs::File::create_new(path);
    file.replace(&contents).map_err(advise)
}

/// What the name holds once it is bound, and what of `old` that replaces.
fn bound<'a>(old: Option<&'a Node>, hash: &TreeHash, options: &BindOptions) -> (Node, Option<&'a Node>) {
    let replace = |old: Option<&'a Node>| {
        let new = Node::from(entry(old.and_then(Node::as_table), hash, options));
        let replaced = old.filter(|old| **old != new);
        (new, replaced)
    };
    let Some(platform) = &options.platform else { return replace(old) };
    let Some(entries) = old.and_then(Node::as_array) else {
        return (Value::Array(vec![replace(None).0]).into(), old);
    };
    // Of two entries for one platform, the later counts.
    let index = entries.iter().rposition(|entry| is_for(entry, platform)).unwrap_or(entries.len());
    let (new, replaced) = replace(entries.get(index));
    let entries = [&entries[..index], &[new], entries.get(index + 1..).unwrap_or_default()].concat();
    (Value::Array(entries).into(), replaced)
}

fn is_for(entry: &Node, platform: &Platform) -> bool {
    entry.as_table().is_some_and(|entry| tags_of(entry).is_ok_and(|tags| tags == platform.0))
}

/// The new entry, with the unknown keys of the one that it replaces.
fn entry(old: Option<&Table>, hash: &TreeHash, options: &BindOptions) -> Table {
    let mut entry = old.cloned().unwrap_or_default();
    let is_same_artifact =
        entry.get(HASH).and_then(Node::as_str).is_some_and(|it| it.parse().ok() == Some(*hash));
    if !is_same_artifact {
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
    let source = |download| source(sources_of(&entry), download, is_same_artifact, options.force).into();
    let sources: Vec<Node> = options.downloads.iter().map(source).collect();
    if sources.is_empty() {
        entry.remove(DOWNLOAD);
    } else {
        entry.insert(DOWNLOAD, Value::Array(sources).into());
    }
    entry
}

fn sources_of(entry: &Table) -> &[Node] {
    entry.get(DOWNLOAD).and_then(Node::as_array).unwrap_or_default()
}

/// A source that stays keeps its other keys. For another archive they would be wrong.
fn source(old_sources: &[Node], download: &Download, is_same_artifact: bool, force: bool) -> Table {
    let read = |node| Some((Download::of(DownloadEntry::read("", node).ok()?), node.as_table()?));
    let same_bytes: Vec<_> =
        old_sources.iter().filter_map(read).filter(|(old, _)| old.sha256 == download.sha256).collect();
    let mut wanted = download.clone();
    // The same bytes give the same artifact only if they are unpacked in the same way.
    if let Some((old, _)) = same_bytes.first().filter(|_| is_same_artifact) {
        wanted.file = wanted.file.or(old.file.clone());
        wanted.strip = if wanted.strip > 0 { wanted.strip } else { old.strip };
    }
    let Some((old, kept)) = same_bytes.iter().find(|(old, _)| old.url == wanted.url) else {
        return wanted.to_table();
    };
    let (fresh, mut kept) = (wanted.to_table(), (*kept).clone());
    // A binding that only lacks its size is the same binding, so it gains one only by force.
    if let Some(size) = fresh.get(SIZE).filter(|_| force || old.size.is_some()) {
        kept.insert(SIZE, size.clone());
    }
    for key in [STRIP, FILE].into_iter().filter(|_| (old.strip, &old.file) != (wanted.strip, &wanted.file)) {
        match fresh.get(key) {
            Some(value) => kept.insert(key, value.clone()),
            None => drop(kept.remove(key)),
        }
    }
    kept
}
