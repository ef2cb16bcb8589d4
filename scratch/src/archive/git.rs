//! git's hashes of files and trees. An artifact's files are hashed while they are unpacked.

use sha1::{Digest, Sha1};

use crate::store::list::Kind;

/// A file or a link, as a tree has it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Blob {
    pub(crate) kind: Kind,
    pub(crate) length: u64,
    pub(crate) id: [u8; 20],
}

/// Files and links, sorted by their whole paths. That is git's order, in which a directory's name ends in `/`.
pub(crate) type Leaves = Vec<(Vec<u8>, Blob)>;

impl Blob {
    pub(crate) fn of_link(target: &[u8]) -> Self {
        let length = target.len() as u64;
        Self { kind: Kind::Link, length, id: hasher("blob", length).chain_update(target).finalize().into() }
    }
}

/// For the contents of a `blob` or a `tree` of this length.
pub(crate) fn hasher(class: &str, length: u64) -> Sha1 {
    Sha1::new_with_prefix(format!("{class} {length}\0"))
}

/// The hash of the directory that holds `leaves`, whose own path takes the first `start` bytes of theirs.
pub(crate) fn tree_id(leaves: &[(Vec<u8>, Blob)], start: usize) -> [u8; 20] {
    let mut entries = Vec::new();
    for group in leaves.chunk_by(|one, next| first_name(&one.0[start..]) == first_name(&next.0[start..])) {
        let (name, blob) = (first_name(&group[0].0[start..]), &group[0].1);
        let (mode, name, id) = match (name.strip_suffix(b"/"), blob.kind) {
            (Some(folder), _) => ("40000", folder, tree_id(group, start + name.len())),
            (None, Kind::Link) => ("120000", name, blob.id),
            (None, Kind::Executable) => ("100755", name, blob.id),
            (None, _) => ("100644", name, blob.id),
        };
        entries.extend([mode.as_bytes(), b" ", name, b"\0", &id].concat());
    }
    hasher("tree", entries.len() as u64).chain_update(entries).finalize().into()
}

/// With its `/`, if it is a folder's.
pub(crate) fn first_name(path: &[u8]) -> &[u8] {
    path.split_inclusive(|byte| *byte == b'/').next().unwrap_or(path)
}
