//! The packages in this program that declare preferences. The linker gathers them.
//!
//! The inventory crate does the same, but its macro gives an `unexpected_cfgs` warning that the calling
//! crate cannot allow, and here that would be every library in the program.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::Package;

/// One use of `package!()` in a package that declares preferences.
pub struct Registration {
    package: Package,
    earlier: OnceLock<Option<&'static Registration>>,
}

static LATEST: Mutex<Option<&'static Registration>> = Mutex::new(None);

impl Registration {
    /// One that is not submitted yet.
    pub const fn new(package: Package) -> Self {
        Self { package, earlier: OnceLock::new() }
    }

    /// Runs before `main`, so it allocates nothing.
    pub fn submit(&'static self) {
        let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        if self.earlier.set(*latest).is_ok() {
            *latest = Some(self);
        }
    }
}

/// Each package once for each call of a macro in it, in no order.
pub fn linked_packages() -> impl Iterator<Item = Package> {
    let latest = *LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    std::iter::successors(latest, |registration| *registration.earlier.get()?).map(|it| it.package)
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
