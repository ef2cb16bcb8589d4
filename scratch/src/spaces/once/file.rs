//! Writing one file of a space, once.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;

use super::turn::FillLock;
use super::written;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::imp;
use crate::spaces::ownership;
use crate::{Error, Result};

/// The sole right to write one file. Dropped unfinished, it leaves nothing.
pub(in crate::spaces) struct Attempt<'a> {
    paths: &'a SpacePaths,
    name: &'a Key,
    draft: Draft,
    _drafts: Drafts,
    _turn: FillLock,
}

impl<'a> Attempt<'a> {
    /// Waits for its turn. `None` if the file is there.
    #[inline]
    pub(in crate::spaces) fn begin(paths: &'a SpacePaths, name: &'a Key) -> Result<Option<Self>> {
        let path = paths.directory.join(name.as_str());
        if is_there(&path)? {
            return Ok(None);
        }
        let turn = FillLock::take(paths, paths.file_lock(name), &path)?;
        if is_there(&path)? {
            return Ok(None);
        }
        let drafts = Drafts(paths.drafts());
        let place =
            if paths.is_elsewhere() { paths.draft_in_space(name) } else { drafts.0.join(name.as_str()) };
        let draft = Draft::create(&place).cannot("write", &path).map_err(Error::in_depot)?;
        Ok(Some(Self { paths, name, draft, _drafts: drafts, _turn: turn }))
    }

    #[inline]
    pub(in crate::spaces) fn file(&mut self) -> &mut File {
        &mut self.draft.file
    }

    #[inline]
    pub(in crate::spaces) fn finish(self) -> Result<()> {
        let Self { paths, name, draft, _drafts, _turn } = self;
        let path = paths.directory.join(name.as_str());
        // The file's presence is the only mark of success, so a power cut must not leave it short.
        let mut contents =
            imp::sync(&draft.file).and_then(|()| draft.file.try_clone()).cannot("write", &path)?;
        ownership::create(paths)?;
        written::note(paths, name).map_err(Error::in_depot)?;
        let published = match draft.publish(&path) {
            // A bind mount shows only now.
            Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                copy_across(&mut contents, &paths.draft_in_space(name), &path)
            }
            result => result,
        };
        published.cannot("write", &path).map_err(Error::in_depot)?;
        // A first fill may have begun since.
        written::note(paths, name).map_err(Error::in_depot)
    }
}

#[inline]
fn is_there(path: &Path) -> Result<bool> {
    let Some(metadata) = fs::metadata(path).ok().filter(fs::Metadata::is_file) else { return Ok(false) };
    imp::check_readable(path, &metadata).cannot("read", path).map_err(Error::with_access_advice)?;
    Ok(true)
}

#[inline]
fn copy_across(contents: &mut File, draft: &Path, path: &Path) -> io::Result<()> {
    let mut draft = Draft::create(draft)?;
    contents.rewind()?;
    io::copy(contents, &mut draft.file)?;
    draft.file.set_permissions(contents.metadata()?.permissions())?;
    imp::sync(&draft.file)?;
    draft.publish(path)
}

/// The directory of a space's drafts, which the last writer to leave removes.
struct Drafts(PathBuf);

impl Drop for Drafts {
    #[inline]
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}
