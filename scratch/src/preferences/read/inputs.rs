//! Preferences as the inputs of cached results.

use scratch_manifest::preferences::declared::node_at;
use scratch_manifest::render;
use sha2::{Digest, Sha256};

use crate::Package;
use crate::context::reads::{self, PreferenceRead};
use crate::preferences::snapshot::Preferences;

/// Tells the running fills that `key` was read, or with an empty one, all. `None` is a load that failed.
#[inline]
pub(super) fn note<'a>(package: &Package, key: &[&str], loaded: impl FnOnce() -> Option<&'a Preferences>) {
    reads::note(|| {
        let key = Vec::from_iter(key.iter().map(|part| (*part).to_owned()));
        let digest = digest(&key, loaded());
        (package.name().to_owned(), package.uuid().as_u128(), package.version().to_owned(), key, digest)
    });
}

/// By SHA-256, since it may be a secret.
pub(super) fn digest(key: &[String], loaded: Option<&Preferences>) -> u64 {
    let text = loaded.map(|loaded| match key {
        [] => render::document(loaded.table()),
        key => node_at(loaded.table(), key).map(|node| render::inline(&node.value)).unwrap_or_default(),
    });
    text.map_or(0, |text| u64::from_be_bytes(Sha256::digest(text).as_chunks().0[0]))
}

/// The package that made `read`, with the declarations that it has in this build.
pub(super) fn reader_of((name, uuid, version, ..): &PreferenceRead) -> Option<Package> {
    let plain = Package::new(name, uuid::Uuid::from_u128(*uuid)).ok()?;
    // Only `package!()` gives a version, and only it gives declarations.
    let linked = crate::registry::linked_packages().filter(|linked| *linked == plain && !version.is_empty());
    Some(linked.max_by_key(|linked| linked.version() == version).unwrap_or(plain))
}
