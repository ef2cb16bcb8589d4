//! The files of an archive that an artifact leaves out, so that none is lost unnoticed.

use std::collections::BTreeMap;

use super::failure::quoted;

/// Why an entry is left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Omission {
    /// It lies in only so many folders, and more are stripped.
    Stripped(usize),
    /// Stripped, what macOS keeps apart would be strewn among the real files.
    FinderData,
    /// No tree hash covers `.git`.
    Git,
}

impl Omission {
    /// A sentence about the `files` that it takes.
    pub(super) fn of(self, files: &str) -> String {
        match self {
            Self::Stripped(depth) => format!("stripping leaves out {files}, which `--strip {depth}` keeps"),
            Self::FinderData => format!("stripping drops `__MACOSX`, which leaves out {files}"),
            Self::Git => format!("no artifact has a `.git`, which leaves out {files}"),
        }
    }
}

/// For each cause, the first file that it took, and how many more.
#[derive(Default)]
pub(crate) struct Omissions(BTreeMap<Omission, (String, u64)>);

impl Omissions {
    pub(super) fn add(&mut self, cause: Omission, name: &[u8]) {
        // Files named `._*` are the Finder's own, and nobody misses them.
        let is_attributes = matches!(name.rsplit(|byte| *byte == b'/').next(), Some([b'.', b'_', ..]));
        if !(cause == Omission::FinderData && is_attributes) {
            self.0.entry(cause).and_modify(|(_, more)| *more += 1).or_insert_with(|| (quoted(name), 0));
        }
    }

    pub(crate) fn sentences(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(cause, (first, more))| match more {
            0 => cause.of(first),
            _ => cause.of(&format!("{first} and {more} more")),
        })
    }
}
