//! Witnesses: some of the paths that a fill made. If one is missing later, someone removed its work.

use std::fs;
use std::path::Path;

use scratch_manifest::is_absent;

use super::tree::{self, Names, Walked};
use crate::Result;

/// How many are spread over the files, apart from the one in each folder.
pub(super) const MAX_FILES: usize = 64;
/// Beyond this, walking the space is about as quick as reading the list and looking at each.
const MAX_LIST_BYTES: usize = 1 << 20;
/// Stands for all that the journal says was made. To earlier releases it is a path that exists.
pub(super) const ALL_THAT_WAS_MADE: &str = ".";

/// Files spread evenly over `made` and all beneath it, and something in each folder.
///
/// Files are preferred, since a cleaner of old files leaves the folders standing.
#[inline]
pub(super) fn choose(made: &[Walked]) -> Result<Vec<String>> {
    let (mut files, mut folders) = (Vec::new(), Vec::new());
    let mut note = |name, is_directory| if is_directory { folders.push(name) } else { files.push(name) };
    made.iter().for_each(|found| note(found.name.clone(), found.is_directory));
    for top in made.iter().filter(|found| found.is_directory) {
        for found in tree::walk(&top.path, &|_| true)? {
            note([top.prefix(), found.name].concat(), found.is_directory);
        }
    }

    let count = files.len().min(MAX_FILES);
    let mut chosen = Vec::from_iter((0..count).map(|index| &files[index * files.len() / count][..]));
    let mut covered: Names = chosen.iter().map(|file| tree::parent(file).to_vec()).collect();
    chosen.extend(files.iter().map(Vec::as_slice).filter(|file| covered.insert(tree::parent(file).to_vec())));
    covered.extend(folders.iter().map(|folder| tree::parent(folder).to_vec()));
    chosen.extend(folders.iter().map(Vec::as_slice).filter(|folder| !covered.contains(*folder)));

    let is_short = chosen.iter().map(|name| name.len()).sum::<usize>() <= MAX_LIST_BYTES;
    let texts = chosen.iter().filter_map(|name| str::from_utf8(name).ok()).map(str::to_owned);
    let mut witnesses = Vec::from_iter(texts.take(if is_short { usize::MAX } else { MAX_FILES }));
    if witnesses.len() < chosen.len() {
        witnesses.push(ALL_THAT_WAS_MADE.to_owned());
    }
    Ok(witnesses)
}

/// One that cannot be looked at is not known to be gone.
#[inline]
pub(super) fn is_present(root: &Path, witness: &str) -> bool {
    !fs::symlink_metadata(root.join(witness)).is_err_and(|error| is_absent(&error))
}
