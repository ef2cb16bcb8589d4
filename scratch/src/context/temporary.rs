//! Temporary directories: that of a throw-away context, and that of the process.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, OnceLock};

use scratch_manifest::workspace::MANIFEST;

use super::depot::no_depot;
use super::environment::absolute;
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, exit, imp, kept, locked, remove};

static OF_PROCESS: OnceLock<PathBuf> = OnceLock::new();

/// Holds what stands in for spaces. Its first user creates it.
pub(crate) fn of_process() -> &'static Path {
    OF_PROCESS.get_or_init(|| remove_at_exit(new_name()))
}

pub(crate) fn of_process_if_any() -> Option<&'static Path> {
    OF_PROCESS.get().map(|path| &**path)
}

fn new_name() -> PathBuf {
    absolute(&std::env::temp_dir()).join(format!("scratch-{}", directory::unique_suffix()))
}

/// For a directory that a static holds, since that is never dropped.
pub(super) fn remove_at_exit(directory: PathBuf) -> PathBuf {
    static OWNED: Mutex<Vec<(u32, PathBuf)>> = Mutex::new(Vec::new());
    static HOOK: Once = Once::new();
    extern "C" fn hook() {
        let owned = OWNED.try_lock().map(|owned| owned.clone()).unwrap_or_default();
        // A forked child inherits the hook, and not the directories.
        owned.iter().filter(|(owner, _)| *owner == std::process::id()).for_each(|(_, path)| _ = remove(path));
    }
    HOOK.call_once(|| exit::run_at_exit(hook));
    locked(&OWNED).push((std::process::id(), directory.clone()));
    directory
}

fn remove(directory: &Path) -> Result<()> {
    kept::release_beneath(directory);
    remove::tree(directory)
}

/// A private directory with a depot and a project in it, removed on drop.
#[derive(Debug)]
pub(super) struct Temporary(pub(super) PathBuf);

impl Temporary {
    pub(super) fn create() -> Result<Self> {
        if !imp::HAS_FILES {
            return Err(no_depot());
        }
        let root = new_name();
        imp::private_directory().create(&root).cannot("create the temporary directory", &root)?;
        let temporary = Self(root);
        let manifest = temporary.project().join(MANIFEST);
        directory::with_parent(&manifest, || std::fs::write(&manifest, "[workspace]\n"))
            .cannot("write", &manifest)?;
        Ok(temporary)
    }

    pub(super) fn project(&self) -> PathBuf {
        self.0.join("project")
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if let Err(error) = remove(&self.0) {
            log::warn!("{error}");
        }
    }
}
