//! What became of each entry of an archive, so that none is lost unnoticed.

use super::names::quoted;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

#[derive(Default)]
pub(crate) struct Tally {
    /// Counted by the archive's reader, before it looks at the entry.
    pub(super) entries: u64,
    pub(super) directories: u64,
    /// Files and links that the archive has again, later.
    pub(super) superseded: u64,
    finder_data: u64,
    /// Other files that lie among those of the Finder.
    in_finder_folder: Omitted,
    /// No tree hash covers `.git`.
    pub(super) in_git: Omitted,
    too_high: Omitted,
    /// The fewest folders that any of `too_high` lies in.
    least_depth: Option<usize>,
    has_dot_folder: bool,
}

/// Files and links that are left out for one reason.
#[derive(Default)]
pub(super) struct Omitted {
    count: u64,
    first: String,
}

impl Omitted {
    pub(super) fn add(&mut self, name: &[u8]) {
        if self.count == 0 {
            self.first = quoted(name);
        }
        self.count += 1;
    }

    fn described(&self) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(self.first.clone()),
            count => Some(format!("{} and {} more", self.first, count - 1)),
        }
    }
}

impl Tally {
    /// Notes a file or link that lies in only `depth` folders, and so is stripped away.
    pub(super) fn too_high(&mut self, name: &[u8], depth: usize) {
        self.too_high.add(name);
        self.least_depth = Some(self.least_depth.map_or(depth, |least| least.min(depth)));
        self.has_dot_folder |= name.starts_with(b"./");
    }

    /// Notes a file in `__MACOSX`. Only those named `._*` are the Finder's own.
    pub(super) fn in_finder_folder(&mut self, name: &[u8]) {
        match name.rsplit(|byte| *byte == b'/').next() {
            Some([b'.', b'_', ..]) => self.finder_data += 1,
            _ => self.in_finder_folder.add(name),
        }
    }

    /// Fails unless each entry is one of the `installed` files and links, or is accounted for here.
    pub(super) fn balance(&self, installed: usize) -> AttemptResult {
        let omitted = self.in_git.count + self.too_high.count + self.in_finder_folder.count;
        let left_out = self.superseded + self.finder_data + omitted;
        let (read, known) = (self.entries, installed as u64 + self.directories + left_out);
        if read == known {
            return Ok(());
        }
        Err(AttemptFailure::bad_archive(format!(
            "the archive has {read} entries, but {known} were unpacked; this is a bug in scratch-spaces"
        )))
    }

    /// The files that stripping took away, and how to keep them.
    pub(crate) fn stripped_away(&self) -> Option<String> {
        let dot = if self.has_dot_folder { ", since `./` does not count as a folder" } else { "" };
        Some(format!("{}; `--strip {}` keeps every file{dot}", self.too_high.described()?, self.least_depth?))
    }

    /// A sentence for each kind of file that the archive has and the tree lacks.
    pub(crate) fn omissions(&self) -> impl Iterator<Item = String> {
        [
            ("stripping", self.stripped_away()),
            ("stripping drops `__MACOSX`, which", self.in_finder_folder.described()),
            ("no artifact has a `.git`, which", self.in_git.described()),
        ]
        .into_iter()
        .filter_map(|(cause, files)| Some(format!("{cause} leaves out {}", files?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entry_that_went_nowhere_refuses_the_archive() {
        let tally = Tally { entries: 4, directories: 1, superseded: 1, ..Tally::default() };
        assert_eq!([1, 2, 3].map(|installed| tally.balance(installed).is_ok()), [false, true, false]);
    }
}
