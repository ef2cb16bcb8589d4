//! One entry of `Artifacts.toml`. Keys that mean nothing here are ignored.

use std::cmp::Reverse;

use super::Tags;
use crate::spelling::excerpt;
use crate::{Error, Fault, Node, Result, Table, Value};

/// The key of the tree hash.
pub const HASH: &str = "git-tree-sha1";
/// The key that puts installation off until the first use.
pub const LAZY: &str = "lazy";
/// The key of the list of sources.
pub const DOWNLOAD: &str = "download";
/// The key of a source's address.
pub const URL: &str = "url";
/// The key of a source's checksum.
pub const SHA256: &str = "sha256";
/// The key of a source's length in bytes.
pub const SIZE: &str = "size";
/// The key of the number of leading folders that a source's paths lose.
pub const STRIP: &str = "strip";
/// The key of the name under which a source is kept whole.
pub const FILE: &str = "file";

/// One place to download an artifact from.
#[derive(Clone)]
pub struct DownloadEntry {
    /// As written.
    pub url: String,
    /// The checksum of what is there.
    pub sha256: [u8; 32],
    /// Its length in bytes, if the file gives one.
    pub size: Option<u64>,
    /// How many leading folders each path of the archive loses.
    pub strip: u32,
    /// The name to keep it under, if it is not to be unpacked.
    pub file: Option<String>,
}

impl DownloadEntry {
    /// Reads one `download` table of the artifact `name`.
    pub fn read(name: &str, node: &Node) -> Result<Self> {
        let reader = BindingReader { name };
        let url = reader.text(node, URL)?.0.trim().to_owned();
        let (sha256, table) = (reader.digest(node, SHA256)?, reader.table(node)?);
        let count = |strip: &Node| {
            let problem = "`strip` must be a number of folders, such as 1, without quotes";
            strip.as_integer().and_then(|it| it.try_into().ok()).ok_or_else(|| reader.invalid(strip, problem))
        };
        let strip = table.get(STRIP).map_or(Ok(0), count)?;
        let file_name = |file: &Node| match file.as_str().filter(|name| is_file_name(name)) {
            None => Err(reader.invalid(file, "`file` must be the name of a file, without a folder")),
            Some(_) if strip > 0 => Err(reader.invalid(file, "a `file` is kept whole, so it has no `strip`")),
            Some(name) => Ok(name.to_owned()),
        };
        // To Julia, 0 is an unknown size. Anything but a number is an author's own note.
        let size = table.get(SIZE).and_then(Node::as_integer).and_then(|bytes| bytes.try_into().ok());
        let size = size.filter(|bytes| *bytes > 0);
        Ok(Self { url, sha256, size, strip, file: table.get(FILE).map(file_name).transpose()? })
    }
}

/// Whether an artifact can have one file of this name at its top.
pub fn is_file_name(name: &str) -> bool {
    !matches!(name, "" | "." | ".." | ".git") && !name.contains(|c: char| c.is_control() || "/\\".contains(c))
}

/// What a name stands for on one platform, or on all.
#[derive(Clone)]
pub struct BindingEntry {
    /// The tree hash.
    pub hash: [u8; 20],
    /// Whether it waits for its first use.
    pub is_lazy: bool,
    /// `None` for every platform.
    pub tags: Option<Tags>,
    /// In the order that is tried.
    pub sources: Vec<DownloadEntry>,
}

impl BindingEntry {
    /// The entries under one top-level key.
    pub(super) fn all(name: &str, node: &Node) -> Result<Vec<Self>> {
        let reader = BindingReader { name };
        let Some(elements) = node.as_array() else {
            return Ok(vec![reader.entry(node)?]);
        };
        let for_platform = |element: &Node| {
            let tags = tags_of(reader.table(element)?).map_err(|missing| {
                reader.invalid(element, &format!("an entry for a platform needs `{missing}`, as a string"))
            })?;
            Ok(Self { tags: Some(tags), ..reader.entry(element)? })
        };
        elements.iter().map(for_platform).collect()
    }

    /// The entry that fits `platform` best: as in Julia, the fewest tags that only one side has,
    /// then the triplet that sorts last, which tends to be the newest.
    pub fn select<'a>(entries: &'a [Self], platform: &Tags) -> Option<&'a Self> {
        let distance = |entry: &Self| entry.tags.as_ref().map_or(Some(0), |tags| tags.distance(platform));
        let fitting = entries.iter().filter_map(|entry| Some((distance(entry)?, entry)));
        fitting
            .max_by_key(|(distance, entry)| (Reverse(*distance), entry.tags.as_ref().map(Tags::triplet)))
            .map(|(_, entry)| entry)
    }
}

/// The platform of an entry in an array: every string in it but the hash is a tag.
/// Fails with the required tag that is missing.
pub fn tags_of(entry: &Table) -> std::result::Result<Tags, &'static str> {
    let strings = entry.iter().filter_map(|(key, node)| Some((key, node.as_str()?)));
    Tags::new(strings.filter(|(key, _)| *key != HASH))
}

/// Exactly `2 * N` hex digits of either case, with any white space around them.
pub fn decode_hex<const N: usize>(text: &str) -> Option<[u8; N]> {
    let ([], pairs) = text.trim().as_bytes().as_rchunks::<2>() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    let bytes = pairs.iter().map(|[high, low]| Some(digit(*high)? << 4 | digit(*low)?));
    bytes.collect::<Option<Vec<u8>>>()?.try_into().ok()
}

struct BindingReader<'a> {
    name: &'a str,
}

impl BindingReader<'_> {
    fn entry(&self, node: &Node) -> Result<BindingEntry> {
        let table = self.table(node)?;
        let is_lazy = match table.get(LAZY) {
            None => false,
            Some(Node { value: Value::Boolean(is_lazy), .. }) => *is_lazy,
            Some(other) => return Err(self.invalid(other, "`lazy` must be true or false, without quotes")),
        };
        let sources = match table.get(DOWNLOAD) {
            None => &[],
            Some(sources) => sources.as_array().unwrap_or(std::slice::from_ref(sources)),
        };
        Ok(BindingEntry {
            hash: self.digest(node, HASH)?,
            is_lazy,
            tags: None,
            sources: sources
                .iter()
                .map(|source| DownloadEntry::read(self.name, source))
                .collect::<Result<_>>()?,
        })
    }

    fn table<'n>(&self, node: &'n Node) -> Result<&'n Table> {
        let problem = || format!("expected a table, found {}", node.value.type_name());
        node.as_table().ok_or_else(|| self.invalid(node, &problem()))
    }

    fn text<'n>(&self, parent: &'n Node, key: &str) -> Result<(&'n str, &'n Node)> {
        let missing = || self.invalid(parent, &format!("`{key}` is missing"));
        let node = self.table(parent)?.get(key).ok_or_else(missing)?;
        let problem = || format!("`{key}` must be a string, not {}", node.value.type_name());
        Ok((node.as_str().ok_or_else(|| self.invalid(node, &problem()))?, node))
    }

    fn digest<const N: usize>(&self, parent: &Node, key: &str) -> Result<[u8; N]> {
        let (text, node) = self.text(parent, key)?;
        let problem = || format!("`{key}` must be {} hex digits, not {}", 2 * N, node.excerpt());
        decode_hex(text).ok_or_else(|| self.invalid(node, &problem()))
    }

    fn invalid(&self, node: &Node, problem: &str) -> Error {
        let message = format!("{}: in the artifact {:?}, {problem}", node.origin, excerpt(self.name));
        Error::new(Fault::Syntax, message).in_file(node.origin.path())
    }
}
