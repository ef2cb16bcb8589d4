//! The files of an archive that an artifact leaves out, so that none is lost unnoticed.

use super::failure::quoted;

#[derive(Default)]
pub(crate) struct Omissions {
    /// Those in `__MACOSX` that are not the Finder's own.
    pub(super) in_finder_folder: Omitted,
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

impl Omissions {
    /// Notes a file or link that lies in only `depth` folders, and so is stripped away.
    pub(super) fn too_high(&mut self, name: &[u8], depth: usize) {
        self.too_high.add(name);
        self.least_depth = Some(self.least_depth.map_or(depth, |least| least.min(depth)));
        self.has_dot_folder |= name.starts_with(b"./");
    }

    /// The files that stripping took away, and how to keep them.
    pub(crate) fn stripped_away(&self) -> Option<String> {
        let dot = if self.has_dot_folder { ", since `./` does not count as a folder" } else { "" };
        Some(format!("{}; `--strip {}` keeps every file{dot}", self.too_high.described()?, self.least_depth?))
    }

    /// A sentence for each kind of file that the archive has and the tree lacks.
    pub(crate) fn sentences(&self) -> impl Iterator<Item = String> {
        [
            ("stripping", self.stripped_away()),
            ("stripping drops `__MACOSX`, which", self.in_finder_folder.described()),
            ("no artifact has a `.git`, which", self.in_git.described()),
        ]
        .into_iter()
        .filter_map(|(cause, files)| Some(format!("{cause} leaves out {}", files?)))
    }
}
