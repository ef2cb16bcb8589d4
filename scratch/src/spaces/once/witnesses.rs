//! Witnesses: a few of the paths that a fill made. If one is missing later, someone removed its work.

use std::fs;
use std::path::Path;

use scratch_manifest::is_absent;

use super::tree::{self, Entry, Names};
use crate::Result;

/// These two bound the `stat` calls that a later `init_once` costs.
pub(super) const MAX_FILES: usize = 64;
const MAX_DIRECTORIES: usize = 192;

/// Files spread evenly over `made` and all beneath it, and something of each directory, from the top.
///
/// Files are preferred, since a cleaner of old files leaves the directories standing.
#[inline]
pub(super) fn choose(made: &[Entry]) -> Result<Vec<String>> {
    let (mut files, mut directories) = (Vec::new(), Vec::new());
    let mut note = |name: &[u8], is_directory: bool| {
        let list = if is_directory { &mut directories } else { &mut files };
        list.extend(str::from_utf8(name).map(str::to_owned));
    };
    made.iter().for_each(|entry| note(&entry.name, entry.is_directory));
    for top in made.iter().filter(|entry| entry.is_directory) {
        for entry in tree::walk(&top.path, &|_| true)? {
            note(&[top.prefix(), entry.name].concat(), entry.is_directory);
        }
    }

    let count = files.len().min(MAX_FILES);
    let mut chosen: Vec<String> =
        (0..count).map(|index| files[index * files.len() / count].clone()).collect();
    let parent = |name: &str| name.rsplit_once('/').map_or("", |(parent, _)| parent).as_bytes().to_vec();
    let mut seen: Names = chosen.iter().map(|name| parent(name)).collect();
    let deepest = depth_that_fits(&directories);
    directories.retain(|name| depth(name) <= deepest);
    let (mut shallow, deep): (Vec<_>, Vec<_>) =
        directories.into_iter().partition(|name| depth(name) < deepest);
    shallow.extend(deep);
    shallow.truncate(MAX_DIRECTORIES);

    let wanted: Names = shallow.iter().map(|name| name.as_bytes().to_vec()).chain([Vec::new()]).collect();
    for file in files {
        let parent = parent(&file);
        if wanted.contains(&parent) && seen.insert(parent) {
            chosen.push(file);
        }
    }
    chosen.extend(shallow.into_iter().filter(|name| !seen.contains(name.as_bytes())));
    Ok(chosen)
}

#[inline]
fn depth(name: &str) -> usize {
    name.matches('/').count()
}

/// The first level at which the directories so far are more than can have a witness.
#[inline]
fn depth_that_fits(directories: &[String]) -> usize {
    let deepest = directories.iter().map(|name| depth(name)).max().unwrap_or(0);
    let is_full =
        |level: &usize| directories.iter().filter(|name| depth(name) <= *level).count() >= MAX_DIRECTORIES;
    (0..deepest).find(is_full).unwrap_or(deepest)
}

/// One that cannot be looked at is not known to be gone.
#[inline]
pub(super) fn is_present(root: &Path, witness: &str) -> bool {
    !fs::symlink_metadata(root.join(witness)).is_err_and(|error| is_absent(&error))
}
