//! git's tree hash.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use sha1::{Digest, Sha1};

use super::{Leaf, Listing, Modes, parallel};
use crate::artifacts::types::TreeHash;
use crate::fs::entries;
use crate::{Error, Result};

/// Small enough to stay in a core's cache between the read and the hash.
const CHUNK_BYTES: usize = 128 << 10;

const FILE: &str = "100644";
const EXECUTABLE: &str = "100755";
const LINK: &str = "120000";
const DIRECTORY: &str = "40000";

/// A git object, with the mode that it has in its tree.
struct Object(&'static str, [u8; 20]);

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
    of(&Listing::of(directory.as_ref())?, &Modes::OnDisk)
}

pub(crate) fn of(listing: &Listing, modes: &Modes) -> Result<TreeHash> {
    let blobs = parallel::map(&listing.leaves, |leaf, buffer| {
        let path = listing.path_of(leaf);
        blob(&path, leaf, modes, buffer).map_err(|cause| Error::io("read", &path, cause))
    })?;
    let mut trees = OpenTrees::default();
    for (leaf, blob) in listing.leaves.iter().zip(blobs) {
        let mut names: Vec<&[u8]> = leaf.path.split(|byte| *byte == b'/').collect();
        let name = names.pop().unwrap_or_default();
        trees.move_to(&names);
        trees.add(name, &blob);
    }
    trees.move_to(&[]);
    Ok(TreeHash(whole("tree", &trees.root)))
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
            self.add(name, &Object(DIRECTORY, whole("tree", &entries)));
        }
        self.nested.extend(directories[shared..].iter().map(|name| (*name, Vec::new())));
    }

    fn add(&mut self, name: &[u8], Object(mode, id): &Object) {
        let entries = self.nested.last_mut().map_or(&mut self.root, |(_, entries)| entries);
        [mode.as_bytes(), b" ", name, b"\0", id].iter().for_each(|part| entries.extend_from_slice(part));
    }
}

fn blob(path: &Path, leaf: &Leaf, modes: &Modes, buffer: &mut Vec<u8>) -> io::Result<Object> {
    if leaf.is_link {
        return Ok(Object(LINK, whole("blob", &entries::link_target(path)?)));
    }
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    let mut sum = started("blob", metadata.len());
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
            let mode = if modes.is_executable(leaf, &metadata) { EXECUTABLE } else { FILE };
            return Ok(Object(mode, sum.finalize().into()));
        }
    }
}

fn started(kind: &str, length: u64) -> Sha1 {
    Sha1::new_with_prefix(format!("{kind} {length}\0"))
}

fn whole(kind: &str, contents: &[u8]) -> [u8; 20] {
    started(kind, contents.len() as u64).chain_update(contents).finalize().into()
}
