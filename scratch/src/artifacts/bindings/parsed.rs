//! Parsing each `Artifacts.toml` once, for as long as it stays the same.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use scratch_manifest::artifacts::ArtifactsFile;

use crate::fs::watch::Watch;

const MAX_KEPT: usize = 32;

thread_local! {
    static KEPT: RefCell<Vec<(Rc<ArtifactsFile>, Watch)>> = const { RefCell::new(Vec::new()) };
}

/// The file at the absolute `path`, or `None` if there is none.
pub(crate) fn file(path: &Path) -> scratch_manifest::Result<Option<Rc<ArtifactsFile>>> {
    let mut kept = KEPT.try_with(RefCell::take).unwrap_or_default();
    kept.retain(|(file, watch)| file.path() != path || watch.is_unchanged());
    if !kept.iter().any(|(file, _)| file.path() == path) {
        let mut watch = Watch::default();
        let _ = watch.add(path);
        kept.truncate(MAX_KEPT - 1);
        kept.extend(ArtifactsFile::read(path)?.map(|file| (Rc::new(file), watch)));
    }
    let found = kept.iter().find(|(file, _)| file.path() == path).map(|(file, _)| Rc::clone(file));
    let _ = KEPT.try_with(|cell| cell.replace(kept));
    Ok(found)
}
