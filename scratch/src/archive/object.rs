//! git's objects. An artifact's files are hashed while they are unpacked.

use sha1::{Digest, Sha1};

/// What a name in a tree stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    File,
    Executable,
    Link,
    Directory,
}

/// A git object, with the kind that it has in its tree.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct GitObject {
    pub(crate) kind: ObjectKind,
    pub(crate) length: u64,
    pub(crate) id: [u8; 20],
}

/// Files and links by their paths, in git's order.
pub(crate) type Leaves = Vec<(Vec<u8>, GitObject)>;

/// An object whose contents are still coming.
pub(crate) struct ObjectHasher {
    length: u64,
    sum: Sha1,
}

impl ObjectHasher {
    pub(crate) fn for_file(length: u64) -> Self {
        Self::new("blob", length)
    }

    fn new(class: &str, length: u64) -> Self {
        Self { length, sum: Sha1::new_with_prefix(format!("{class} {length}\0")) }
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) {
        self.sum.update(bytes);
    }

    pub(crate) fn finish(self, kind: ObjectKind) -> GitObject {
        GitObject { kind, length: self.length, id: self.sum.finalize().into() }
    }
}

impl GitObject {
    pub(crate) fn whole(kind: ObjectKind, contents: &[u8]) -> Self {
        let class = if kind == ObjectKind::Directory { "tree" } else { "blob" };
        let mut hasher = ObjectHasher::new(class, contents.len() as u64);
        hasher.update(contents);
        hasher.finish(kind)
    }
}
