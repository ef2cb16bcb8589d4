//! A store that is a directory: on a network, in an image, or in the cache of a CI system.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;

use scratch_manifest::is_absent;

use super::store::Store;
use crate::fs::{directory, imp};
use crate::usage::DAY;

const DRAFTS: &str = ".drafts";

pub(super) struct Directory {
    pub(super) root: PathBuf,
    /// A writer makes the directory. To a reader, its absence is a mistake.
    pub(super) may_be_absent: bool,
}

impl Store for Directory {
    fn get(&self, name: &str) -> io::Result<Option<Box<dyn Read + '_>>> {
        let path = self.root.join(name);
        match fs::metadata(&path) {
            // Opening a pipe would wait for ever.
            Ok(found) if !found.is_file() => Err(io::Error::other("the object is not a regular file")),
            Ok(_) => Ok(Some(Box::new(File::open(path)?))),
            Err(error) if is_absent(&error) && (self.may_be_absent || self.root.is_dir()) => Ok(None),
            Err(error) if is_absent(&error) => {
                Err(io::Error::new(error.kind(), "there is no such directory"))
            }
            Err(error) => Err(error),
        }
    }

    /// Other users read it, so the umask decides the modes.
    fn put(&self, name: &str, object: &mut dyn Read, _: u64) -> io::Result<()> {
        let (path, drafts) = (self.root.join(name), self.root.join(DRAFTS));
        [path.parent().unwrap_or(&self.root), &drafts].into_iter().try_for_each(fs::create_dir_all)?;
        // What a killed writer left.
        for draft in directory::entries(&drafts)? {
            if draft
                .metadata()
                .and_then(|it| it.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > DAY))
            {
                let _ = fs::remove_file(draft.path());
            }
        }
        let draft = drafts.join(directory::unique_suffix());
        let written = File::create_new(&draft).and_then(|mut file| io::copy(object, &mut file));
        written
            .and_then(|_| imp::patiently(|| fs::rename(&draft, &path)))
            .inspect_err(|_| _ = fs::remove_file(&draft))
    }
}
