//! A look at the files of a space's entries.

use std::fs::Metadata;

use super::{EntryId, EntryPaths, Head, Header, Summary, head};
use crate::Result;
use crate::error::IoContext;
use crate::fs::directory;

/// Which files one entry has.
#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub(crate) id: EntryId,
    pub(crate) has_folder: bool,
    /// It is being filled, or its fill was killed.
    pub(crate) is_claimed: bool,
}

impl Listed {
    /// `None` if it has no head. Without a folder, that is not opened, and its header is left empty.
    pub(crate) fn measure(&self, paths: &EntryPaths) -> Result<Option<SurveyedEntry>> {
        if self.has_folder {
            return SurveyedEntry::current(paths, self.id);
        }
        let head = paths.head(self.id).metadata().ok().filter(Metadata::is_file);
        Ok(head.map(|head| SurveyedEntry::new(self.id, Header::default(), &head)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SurveyedEntry {
    pub(crate) id: EntryId,
    pub(crate) header: Header,
    pub(crate) used: u64,
    pub(crate) bytes: u64,
}

impl SurveyedEntry {
    fn new(id: EntryId, header: Header, head: &Metadata) -> Self {
        Self { id, header, used: head::modified(head), bytes: header.size(head.len()) }
    }

    pub(super) fn current(paths: &EntryPaths, id: EntryId) -> Result<Option<Self>> {
        Ok(Header::peek(&paths.head(id))?.map(|(header, head)| Self::new(id, header, &head)))
    }
}

/// By id. This reads only names.
pub(crate) fn list(paths: &EntryPaths) -> Result<Vec<Listed>> {
    let files = directory::entries(&paths.directory).cannot("list", &paths.directory)?;
    let names = Vec::from_iter(files.into_iter().filter_map(|file| file.file_name().into_string().ok()));
    let mut names = Vec::from_iter(names.iter().filter_map(|name| EntryId::in_name(name)));
    scratch_manifest::sort_by(&mut names, Ord::cmp);
    let listed = names.chunk_by(|left, right| left.0 == right.0).map(|names| {
        let has = |wanted| names.iter().any(|(_, suffix)| *suffix == wanted);
        let is_claimed = has(EntryPaths::LOCK) || has(EntryPaths::DRAFT);
        Listed { id: names[0].0, has_folder: has(EntryPaths::RESULTS), is_claimed }
    });
    Ok(listed.collect())
}

/// Gives `each` every entry whose head is sound.
pub(crate) fn read_all(paths: &EntryPaths, each: &mut dyn FnMut(SurveyedEntry, Summary)) -> Result<()> {
    for Listed { id, .. } in list(paths)? {
        if let Some(Head { summary, metadata, .. }) = Head::skim(&paths.head(id), id)? {
            each(SurveyedEntry::new(id, summary.header, &metadata), summary);
        }
    }
    Ok(())
}
