//! The packages in this program that use preferences. The linker gathers them.

use crate::Package;

/// The first use of `package!()` in a crate.
pub struct Registration(pub Package);

inventory::collect!(Registration);

/// Each package once for each of its crates, in no order.
pub fn linked_packages() -> impl Iterator<Item = Package> {
    inventory::iter::<Registration>.into_iter().map(|registration| registration.0)
}

/// Has the versions of one package know each other's keys and secrets before any of them runs.
#[cfg(feature = "registry")]
pub(crate) fn introduce_versions() {
    let mut first_seen = std::collections::HashMap::new();
    for package in linked_packages() {
        let first = *first_seen.entry(package).or_insert(package);
        if first.version() != package.version() {
            // Asking for them is what makes them known.
            first.declarations();
            package.declarations();
        }
    }
}
