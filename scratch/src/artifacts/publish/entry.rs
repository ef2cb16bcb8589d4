//! The tables that a binding is written as. They keep the unknown keys of those that they replace.

use scratch_manifest::artifacts::{DOWNLOAD, DownloadEntry, FILE, HASH, LAZY, SIZE, STRIP, tags_of};
use scratch_manifest::{Node, Table, Value};

use crate::artifacts::{BindOptions, Download, Platform, TreeHash};

/// Whether `entry` is the one that a binding for `platform` takes the place of.
pub(super) fn is_for(entry: &Node, platform: &Platform) -> bool {
    entry.as_table().is_some_and(|entry| tags_of(entry).is_ok_and(|tags| tags == platform.0))
}

/// Whether `entry` has the URLs of `options`, and so may prove to be the same once they are downloaded.
pub(super) fn has_urls_of(entry: &Node, options: &BindOptions) -> bool {
    let sources = entry.as_table().map(sources_of).unwrap_or_default().iter();
    let old = sources.map(|source| DownloadEntry::read("", source).ok().map(|it| (it.url, it.strip)));
    old.eq(options.downloads.iter().map(|download| Some((download.url.clone(), download.strip))))
}

/// What a name holds once it is bound, and what of its `old` value that replaces.
pub(super) fn bound<'a>(
    old: Option<&'a Node>,
    hash: &TreeHash,
    new: &BindOptions,
) -> (Node, Option<&'a Node>) {
    let replace = |old: Option<&'a Node>| {
        let node = Node::from(entry(old.and_then(Node::as_table), hash, new));
        let replaced = old.filter(|old| **old != node);
        (node, replaced)
    };
    let Some(platform) = &new.platform else { return replace(old) };
    let Some(entries) = old.and_then(Node::as_array) else {
        return (Value::Array(vec![replace(None).0]).into(), old);
    };
    // Of two entries for one platform, the later counts.
    let index = entries.iter().rposition(|entry| is_for(entry, platform)).unwrap_or(entries.len());
    let (node, replaced) = replace(entries.get(index));
    let entries = [&entries[..index], &[node], entries.get(index + 1..).unwrap_or_default()].concat();
    (Value::Array(entries).into(), replaced)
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
