//! A look at the files of a space's entries.

use std::fs;

use scratch_manifest::is_absent;

use super::head::{self, Header};
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;

/// Which files one entry has.
#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub(crate) id: EntryId,
    has_head: bool,
    pub(crate) has_folder: bool,
    /// It is being filled, or its fill was killed.
    pub(crate) is_claimed: bool,
}

pub(crate) struct SurveyedEntry {
    pub(crate) id: EntryId,
    pub(crate) used: u64,
    pub(crate) bytes: u64,
}

/// By id. This reads only names.
pub(crate) fn list(paths: &EntryPaths) -> Result<Vec<Listed>> {
    let mut all = Vec::new();
    let listing = match fs::read_dir(&paths.directory) {
        Err(error) if is_absent(&error) => return Ok(all),
        listing => listing.cannot("list", &paths.directory)?,
    };
    for file in listing.filter(|file| !file.as_ref().is_err_and(is_absent)) {
        if let Some((id, suffix)) =
            file.cannot("list", &paths.directory)?.file_name().to_str().and_then(EntryId::in_name)
        {
            let is_claimed = matches!(suffix, EntryPaths::LOCK | EntryPaths::DRAFT);
            all.push(Listed {
                id,
                has_head: suffix.is_empty(),
                has_folder: suffix == EntryPaths::RESULTS,
                is_claimed,
            });
        }
    }
    scratch_manifest::sort_by(&mut all, |left, right| left.id.cmp(&right.id));
    all.dedup_by(|other, kept| {
        if other.id == kept.id {
            kept.has_head |= other.has_head;
            kept.has_folder |= other.has_folder;
            kept.is_claimed |= other.is_claimed;
        }
        other.id == kept.id
    });
    Ok(all)
}

impl Listed {
    /// `None` if it has no head.
    pub(crate) fn measure(&self, paths: &EntryPaths) -> Result<Option<SurveyedEntry>> {
        let path = paths.head(self.id);
        let found = match (self.has_head, self.has_folder) {
            (false, _) => None,
            (true, true) => Header::peek(&path)?,
            (true, false) => {
                fs::metadata(&path).ok().filter(fs::Metadata::is_file).map(|it| (Header::default(), it))
            }
        };
        Ok(found.map(|(header, file)| SurveyedEntry {
            id: self.id,
            used: head::modified(&file),
            bytes: header.size(file.len()),
        }))
    }
}
