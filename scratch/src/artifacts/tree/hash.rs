//! git's tree hash.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::listing::{Leaf, TreeListing};
use super::modes::Modes;
use crate::archive::object::{GitObject, ObjectHasher};
pub(crate) use crate::archive::object::{Leaves, ObjectKind};
use crate::artifacts::parallel;
use crate::artifacts::types::TreeHash;
use crate::fs::entries;
use crate::{Error, Result};

/// Small enough to stay in a core's cache between the read and the hash.
const CHUNK_BYTES: usize = 128 << 10;

/// The hash that a directory would have as an artifact. Nothing is changed or stored.
///
/// It covers names, contents, the owner's executable bit, and the text of symbolic links, which
/// are not followed. Empty directories and anything named `.git` do not count.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let dir = scratch::get_scratch!("greeting")?;
/// std::fs::write(dir.join("foo"), "Hello, world!")?;
/// assert_eq!(scratch::artifacts::tree_hash(&dir)?.to_string(), "339aad93c0f854604248ea3b7c5b7edea20625a9");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If something in it cannot be read, changes its length meanwhile, or is a pipe, socket or device.
pub fn tree_hash(directory: impl AsRef<Path>) -> Result<TreeHash> {
    Ok(of(&leaves(&TreeListing::of(directory.as_ref())?, &Modes::OnDisk)?))
}

/// Reads and hashes what is listed.
pub(crate) fn leaves(listing: &TreeListing, modes: &Modes) -> Result<Leaves> {
    parallel::each_file(&listing.leaves, |leaf, buffer| {
        let path = listing.path_of(leaf);
        let blob = blob(&path, leaf, modes, buffer).map_err(|cause| Error::io("read", &path, cause))?;
        Ok((leaf.path.clone(), blob))
    })
}

pub(crate) fn of(leaves: &Leaves) -> TreeHash {
    let mut trees = OpenTrees::default();
    for (path, blob) in leaves {
        let mut names: Vec<&[u8]> = path.split(|byte| *byte == b'/').collect();
        let name = names.pop().unwrap_or_default();
        trees.move_to(&names);
        trees.add(name, blob);
    }
    trees.move_to(&[]);
    TreeHash(GitObject::whole(ObjectKind::Directory, &trees.root).id)
}

/// The directories from the root down to the current leaf, each with its entries so far.
#[derive(Default)]
struct OpenTrees<'a> {
    root: Vec<u8>,
    nested: Vec<(&'a [u8], Vec<u8>)>,
}

impl<'a> OpenTrees<'a> {
    fn move_to(&mut self, directories: &[&'a [u8]]) {
        let shared =
            self.nested.iter().zip(directories).take_while(|((open, _), name)| open == *name).count();
        while self.nested.len() > shared
            && let Some((name, entries)) = self.nested.pop()
        {
            self.add(name, &GitObject::whole(ObjectKind::Directory, &entries));
        }
        self.nested.extend(directories[shared..].iter().map(|name| (*name, Vec::new())));
    }

    fn add(&mut self, name: &[u8], GitObject { kind, id, .. }: &GitObject) {
        let mode = match kind {
            ObjectKind::File => "100644",
            ObjectKind::Executable => "100755",
            ObjectKind::Link => "120000",
            ObjectKind::Directory => "40000",
        };
        let entries = self.nested.last_mut().map_or(&mut self.root, |(_, entries)| entries);
        [mode.as_bytes(), b" ", name, b"\0", id].iter().for_each(|part| entries.extend_from_slice(part));
    }
}

fn blob(path: &Path, leaf: &Leaf, modes: &Modes, buffer: &mut Vec<u8>) -> io::Result<GitObject> {
    if leaf.is_link {
        return Ok(GitObject::whole(ObjectKind::Link, &entries::link_target(path)?));
    }
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    let mut sum = ObjectHasher::for_file(metadata.len());
    let mut left = metadata.len();
    buffer.resize(CHUNK_BYTES, 0);
    loop {
        let count = match file.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            count => count?,
        };
        if count as u64 > left || (count == 0 && left > 0) {
            return Err(io::Error::other("it changed while it was read; let its writer finish first"));
        }
        sum.update(&buffer[..count]);
        left -= count as u64;
        // A read that stops short of the buffer has seen the end, which saves a call for each small file.
        if left == 0 && count < buffer.len() {
            let kind =
                if modes.is_executable(leaf, &metadata) { ObjectKind::Executable } else { ObjectKind::File };
            return Ok(sum.finish(kind));
        }
    }
}
