//! Writing one file of a space, once.

use std::fs::{self, File};
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;

use super::written;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::imp;
use crate::fs::lock::Lock;
use crate::spaces::ownership;
use crate::store::fill;
use crate::{Error, Result};

/// The sole right to write one file. Dropped unfinished, it leaves nothing.
pub(in crate::spaces) struct Attempt<'a> {
    paths: &'a SpacePaths,
    name: &'a Key,
    draft: Draft,
    _drafts: Drafts,
    _lock: Lock,
}

impl<'a> Attempt<'a> {
    /// Waits for its turn, unless the file is there.
    pub(in crate::spaces) fn begin(
        paths: &'a SpacePaths,
        name: &'a Key,
    ) -> Result<ControlFlow<PathBuf, Self>> {
        let path = paths.directory.join(name.as_str());
        let Continue(lock) = fill::claim(&paths.file_lock(name), &path, &|| look(&path))? else {
            return Ok(Break(path));
        };
        if paths.is_callers && fs::symlink_metadata(&path).is_ok() {
            let problem = "something else has that name, such as a link that leads nowhere; move it away";
            return Err(Error::io("write", &path, io::Error::new(io::ErrorKind::InvalidInput, problem)));
        }
        let drafts = Drafts(paths.drafts());
        let place = if paths.is_elsewhere() {
            paths.draft_in_space(name.as_str())
        } else {
            drafts.0.join(name.as_str())
        };
        let draft = Draft::create(&place).cannot("write", &path).map_err(Error::in_depot)?;
        Ok(Continue(Self { paths, name, draft, _drafts: drafts, _lock: lock }))
    }

    pub(in crate::spaces) fn file(&mut self) -> &mut File {
        &mut self.draft.file
    }

    pub(in crate::spaces) fn finish(self) -> Result<PathBuf> {
        let Self { paths, name, draft, _drafts, _lock } = self;
        let path = paths.directory.join(name.as_str());
        ownership::create(paths)?;
        written::note(paths, name).map_err(Error::in_depot)?;
        draft.finish(|made| match fill::publish(made, &path) {
            // A bind mount shows only now.
            Err(error) if error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::CrossesDevices) => {
                let copy = Draft::create(&paths.draft_in_space(name.as_str())).cannot("write", &path)?;
                copy.finish(|copy| {
                    fs::copy(made, copy).cannot("write", &path).and_then(|_| fill::publish(copy, &path))
                })?;
                imp::unlink(made).cannot("remove", made)
            }
            published => published,
        })?;
        // A first fill may have begun since.
        written::note(paths, name).map_err(Error::in_depot).map(|()| path)
    }
}

fn look(path: &Path) -> Result<Option<()>> {
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file);
    let readable = metadata.map(|metadata| imp::check_readable(path, &metadata)).transpose();
    readable.cannot("read", path).map_err(Error::with_access_advice)
}

/// The directory of a space's drafts, which the last writer to leave removes.
struct Drafts(PathBuf);

impl Drop for Drafts {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}
