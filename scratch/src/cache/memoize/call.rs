//! From the arguments of one call to its entry.

use std::path::{Path, PathBuf};

use crate::cache::builder::EntryBuilder;
use crate::cache::inputs;
use crate::cache::key::writer::{Key, KeyWriter};
use crate::{Result, Space};

/// A larger input has its digest kept, under its times.
const SMALL_INPUT_BYTES: u64 = 64 << 10;

/// The key of one call, in the making.
#[derive(Debug)]
pub struct Call {
    space: Result<Space>,
    key: KeyWriter,
    /// Where each `file` leads, unless its argument says so.
    places: Vec<u8>,
    files: Vec<PathBuf>,
    contents: Vec<PathBuf>,
}

impl Call {
    /// `program` tells a package's library from its programs, and `scope` names the types of the `impl` around the
    /// function. Stored results depend on the order of these parts.
    pub fn new(space: Result<Space>, program: &str, is_test: bool, scope: &str, arguments: impl Key) -> Self {
        let key = KeyWriter::of(&(program, "", [is_test], scope, arguments));
        Self { space, key, places: Vec::new(), files: Vec::new(), contents: Vec::new() }
    }

    /// For `key = …`.
    pub fn key(mut self, part: &dyn Key) -> Self {
        part.write_key(&mut self.key);
        self
    }

    /// Keeps apart two lists that follow each other.
    fn counted(self, paths: &[&Path]) -> Self {
        if paths.len() == 1 { self } else { self.key(&paths.len()) }
    }

    /// For `file = …`.
    pub fn file(mut self, paths: Vec<&Path>, is_in_key: bool) -> Self {
        for path in &paths {
            let place = where_it_leads(path);
            if !is_in_key || place != *path {
                self.places.extend(place.as_os_str().as_encoded_bytes());
                self.places.extend([0, self.files.len() as u8]);
            }
            self.files.push(path.into());
        }
        self.counted(&paths)
    }

    /// For `contents = …`.
    pub fn contents(mut self, paths: Vec<&Path>) -> Self {
        for path in &paths {
            let read = || inputs::contents_digest(path);
            let is_large = path.metadata().is_ok_and(|it| it.is_dir() || it.len() > SMALL_INPUT_BYTES);
            let space = self.space.as_ref().ok().filter(|_| is_large);
            let kept = space.map(|space| space.entry(where_it_leads(path)).depends_on_file(path));
            match kept.and_then(|entry| entry.value(read).ok()).map_or_else(read, Ok) {
                Ok(digest) => self.key.bytes.extend(digest.to_le_bytes()),
                Err(error) => self.key.failure = Some(error),
            }
            self.contents.push(path.into());
        }
        self.counted(&paths)
    }

    /// The entry, with its inputs.
    #[track_caller]
    pub fn finish(mut self) -> EntryBuilder {
        self.key.bytes.extend(self.places);
        let entry = match self.space {
            Ok(space) => EntryBuilder::new(&space, self.key, None),
            Err(error) => EntryBuilder(Err(error)),
        };
        let entry = self.files.iter().fold(entry, EntryBuilder::depends_on_file);
        self.contents.iter().fold(entry, EntryBuilder::depends_on_contents)
    }
}

/// The path without links, as far as it exists.
fn where_it_leads(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = |start: &Path| {
        Some(start.canonicalize().ok()?.join(whole.strip_prefix(start).ok()?).components().collect())
    };
    whole.ancestors().find_map(real).unwrap_or_else(|| whole.clone())
}
