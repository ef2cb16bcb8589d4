//! Whether a recorded user still exists. In doubt, it does.

use std::collections::HashMap;
use std::path::Path;

use scratch_manifest::workspace::{LockedPackages, locked_packages};
use scratch_manifest::{Table, is_absent};

use super::user::{text, this_host};

/// Remembers what it looked up, since thousands of spaces share a few programs and projects.
#[derive(Default)]
pub(crate) struct Presence {
    missing: HashMap<String, bool>,
    lock_files: HashMap<String, Option<LockedPackages>>,
}

impl Presence {
    /// Its executable is gone, and its project is gone or no longer has the package.
    pub(super) fn is_gone(&mut self, user: &Table) -> bool {
        self.has_lost_executable(user)
            && text(user, "project").is_none_or(|manifest| {
                self.is_missing(manifest)
                    || text(user, "package").is_some_and(|name| self.has_dropped(manifest, name))
            })
    }

    pub(super) fn has_lost_executable(&mut self, user: &Table) -> bool {
        let is_local = text(user, "host").is_some_and(|host| Some(host) == this_host());
        is_local && text(user, "executable").is_some_and(|executable| self.is_missing(executable))
    }

    fn is_missing(&mut self, path: &str) -> bool {
        if let Some(is_missing) = self.missing.get(path) {
            return *is_missing;
        }
        let is_missing = std::fs::symlink_metadata(path).is_err_and(|error| is_absent(&error));
        self.missing.insert(path.to_owned(), is_missing);
        is_missing
    }

    fn has_dropped(&mut self, manifest: &str, package: &str) -> bool {
        let read = || locked_packages(Path::new(manifest)).ok().flatten();
        let locked = self.lock_files.entry(manifest.to_owned()).or_insert_with(read);
        locked.as_ref().is_some_and(|locked| !locked.contains(package))
    }
}
