//! Leases that outlast their handles, since the caller may have taken a path along.

use std::sync::{Arc, Mutex, Once, Weak};

use super::lease::Lease;
use super::{exit, locked};

/// Oldest first, each with the scope that it is kept for.
static KEPT: Mutex<Vec<(Arc<Lease>, Weak<()>)>> = Mutex::new(Vec::new());
/// How many are kept after their scope has ended.
const MAX_BEYOND_SCOPE: usize = 32;

/// The time for which a program uses one directory of spaces: until the last clone drops.
#[derive(Clone, Default)]
pub(crate) struct LeaseScope(Arc<()>);

impl LeaseScope {
    /// Holds `lease` at least while this scope lasts.
    pub(crate) fn keep(&self, lease: &Arc<Lease>) {
        static CLOSING: Once = Once::new();
        CLOSING.call_once(|| exit::run_at_exit(close_all));

        let scope = Arc::downgrade(&self.0);
        let mut kept = locked(&KEPT);
        if kept.iter().any(|(other, kept_for)| Arc::ptr_eq(other, lease) && kept_for.ptr_eq(&scope)) {
            return;
        }
        // A program that goes through many depots must not run out of descriptors.
        if kept.len() == kept.capacity() {
            kept.retain(|(lease, _)| lease.is_in_force());
        }
        let is_over = |scope: &Weak<()>| scope.strong_count() == 0;
        kept.retain(|(other, scope)| !(is_over(scope) && Arc::ptr_eq(other, lease)));
        while kept.iter().filter(|(_, scope)| is_over(scope)).count() > MAX_BEYOND_SCOPE
            && let Some(oldest) = kept.iter().position(|(_, scope)| is_over(scope))
        {
            kept.remove(oldest);
        }
        kept.push((Arc::clone(lease), scope));
    }
}

/// For a shared library that is unloaded. It waits for nothing: after a fork, a mutex may have no owner left.
extern "C" fn close_all() {
    if let Ok(kept) = KEPT.try_lock() {
        kept.iter().for_each(|(lease, _)| lease.close());
    }
}

/// Gives up every lease beneath a directory that is about to be removed.
pub(crate) fn release_beneath(directory: &std::path::Path) {
    super::lease::release_beneath(directory);
    locked(&KEPT).retain(|(lease, _)| !lease.path.starts_with(directory));
}
