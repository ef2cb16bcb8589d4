//! What the last fill of a space did. It is kept with the spaces, so it outlives their bookkeeping.

use std::fs::{self, File};
use std::io::{BufReader, Read, Write};

use scratch_manifest::{SmallHash, is_absent};

use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::imp;
use crate::store::fill;
use crate::store::list::FileList;
use crate::{Error, Result};

const FILLED: &[u8] = b"format = 2\nfilled = true\n\0";
const BEGUN: &str = "format = 2\nfilled = false\n";

pub(super) enum Journal {
    /// No fill has left anything behind.
    Blank,
    /// A fill is under way or was killed. These were there when it began.
    Begun(FileList),
    /// What the fill made or needs.
    Filled(FileList),
}

/// The quick answer, which looks only at folders. `false` says nothing.
pub(super) fn is_filled_and_untouched(paths: &SpacePaths) -> bool {
    let Ok(mut journal) = File::open(paths.journal()).map(BufReader::new) else { return false };
    let mut header = [0; FILLED.len()];
    journal.read_exact(&mut header).is_ok()
        && header == FILLED
        && FileList::has_untouched_folders(journal, &paths.directory)
}

pub(super) fn read(paths: &SpacePaths) -> Result<Option<Vec<u8>>> {
    match imp::patiently(|| fs::read(paths.journal())) {
        Err(error) if is_absent(&error) => Ok(None),
        read => read.map(Some).cannot("read", &paths.journal()).map_err(Error::with_access_advice),
    }
}

/// A fill that began in another folder says nothing of the one that a link leads to now.
fn header_of_a_beginning(paths: &SpacePaths) -> String {
    let real = paths.link().and_then(|_| paths.directory.canonicalize().ok()).unwrap_or_default();
    format!("{BEGUN}behind-link = \"{:x}\"\n\0", SmallHash::of(real.as_os_str().as_encoded_bytes()))
}

impl Journal {
    /// `None` unless it is whole and of this format.
    pub(super) fn decode(bytes: &[u8], paths: &SpacePaths) -> Option<Self> {
        if let Some(list) = bytes.strip_prefix(FILLED) {
            return FileList::decode(list).map(Self::Filled);
        }
        match bytes.strip_prefix(header_of_a_beginning(paths).as_bytes()) {
            Some(list) => FileList::decode(list).map(Self::Begun),
            None => bytes.starts_with(BEGUN.as_bytes()).then_some(Self::Blank),
        }
    }

    /// Returns once it is on disk.
    pub(super) fn write(&self, paths: &SpacePaths) -> Result<()> {
        let (mut bytes, list) = match self {
            Self::Blank => (BEGUN.into(), None),
            Self::Begun(before) => (header_of_a_beginning(paths).into_bytes(), Some(before)),
            Self::Filled(made) => (FILLED.to_vec(), Some(made)),
        };
        list.iter().for_each(|list| list.encode(&mut bytes));
        let (path, draft_path) = (paths.journal(), paths.journal().with_extension("draft"));
        let draft =
            Draft::create(&draft_path).and_then(|mut draft| draft.file.write_all(&bytes).map(|()| draft));
        draft.cannot("write", &path).map_err(Error::in_depot)?.finish(|made| fill::publish(made, &path))?;
        let _ = imp::unlink(&paths.earlier_fill_state());
        Ok(())
    }
}
