//! Removing spaces on request.

use std::fs;
use std::path::{Path, PathBuf};

use scratch::gc::SpaceInfo;
use scratch::{ErrorKind, Package, Uuid};

use super::list;
use super::removals::{Entry, Removals};
use crate::terminal::failure::Result;
use crate::terminal::messages;
use crate::terminal::progress::Progress;

/// A request to remove spaces now.
pub struct Clear<'a> {
    /// `None` means every package.
    pub package: Option<Package>,
    pub key: Option<&'a str>,
    pub force: bool,
}

impl Clear<'_> {
    /// The spaces that are meant.
    pub fn find(&self) -> Result<Vec<SpaceInfo>> {
        let mut spaces = list::largest_first(self.package.as_ref())?;
        if let (Some(package), Some(key)) = (&self.package, self.key) {
            self.keep_only(&mut spaces, package, key)?;
        } else if !self.force {
            self.links()?.iter().for_each(|link| warn_of_link(link));
        }
        Ok(spaces)
    }

    pub fn run(&self, spaces: &[SpaceInfo], as_json: bool) -> Result<()> {
        let mut removals = remove(spaces, self.force);
        if self.force && removals.failed.is_empty() {
            removals.failed.extend(self.remove_unlisted().err());
        }
        if !removals.skipped.is_empty() {
            messages::help("end the programs that use them, or pass --force");
        }
        removals.print(as_json)
    }

    fn keep_only(&self, spaces: &mut Vec<SpaceInfo>, package: &Package, key: &str) -> Result<()> {
        let path = scratch::scratch_path(package, key)?;
        let absence = list::no_such_space(Some(package), key, spaces);
        spaces.retain(|space| space.key == key);
        if path.is_symlink() && !self.force {
            warn_of_link(&path);
        } else if spaces.is_empty() && !path.is_symlink() {
            absence.warn();
        }
        Ok(())
    }

    /// Those in the place of spaces, which no listing has.
    fn links(&self) -> Result<Vec<PathBuf>> {
        let entries =
            |directory: &Path| fs::read_dir(directory).into_iter().flatten().flatten().map(|it| it.path());
        let is_meant = |namespace: &PathBuf| {
            let uuid = namespace.file_name().and_then(|name| Uuid::try_parse(name.to_str()?).ok());
            uuid.is_some_and(|uuid| self.package.is_none_or(|package| package.uuid() == uuid))
        };
        let namespaces = entries(&scratch::scratch_dir()?).filter(is_meant);
        Ok(namespaces.flat_map(|namespace| entries(&namespace)).filter(|path| path.is_symlink()).collect())
    }

    /// Links in the place of spaces, and what interrupted removals left.
    fn remove_unlisted(&self) -> std::result::Result<(), (PathBuf, scratch::Error)> {
        let outcome = match (&self.package, self.key) {
            (Some(package), Some(key)) => scratch::delete_scratch(package, key),
            (Some(package), None) => scratch::clear_scratchspaces(package),
            (None, _) => scratch::clear_all_scratchspaces(),
        };
        outcome.map_err(|error| (error.path().map(PathBuf::from).unwrap_or_default(), error))
    }
}

/// Without `force`, those that are in use are skipped.
pub(crate) fn remove(spaces: &[SpaceInfo], force: bool) -> Removals {
    let progress = Progress::start("Removing", "spaces");
    let mut removals = Removals::default();
    for (done, space) in spaces.iter().enumerate() {
        progress.items(done, spaces.len());
        let outcome = if force {
            Package::new(space.uuid.to_string(), space.uuid)
                .and_then(|package| scratch::delete_scratch(&package, &space.key))
        } else {
            space.remove_unless_in_use()
        };
        match outcome {
            Ok(()) => removals.removed.push(Entry::of_space(space, "cleared")),
            Err(error) if error.kind() == ErrorKind::InUse => {
                let owner = space.package.clone().unwrap_or_else(|| space.uuid.to_string());
                messages::warning(format!("skipped `{}` of {owner}, which is in use", space.key));
                removals.skipped.push(Entry::of_space(space, "in use"));
            }
            Err(error) => removals.failed.push((space.path.clone(), error)),
        }
    }
    removals
}

fn warn_of_link(link: &Path) {
    messages::warning(format!("skipped {}, which is a link", link.display()));
    messages::help("--force removes the link, and nothing that it points to");
}
