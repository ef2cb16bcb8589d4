//! Call sites with a literal key: after the first call, one `stat` and no allocation.

use std::cell::RefCell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use uuid::Uuid;

use super::space::Space;
use crate::context::ContextId;
use crate::fs::directory;
use crate::{Context, Package};

/// One `get_scratch!("literal")` in a program.
#[derive(Debug)]
pub struct Site {
    pub(crate) caller: Package,
    pub(crate) key: &'static str,
    slot: OnceLock<usize>,
}

struct Remembered {
    context: ContextId,
    namespace: Uuid,
    space: Space,
}

thread_local! {
    /// By slot. Each thread has handles of its own, so threads share no counter.
    static REMEMBERED: RefCell<Vec<Option<Remembered>>> = const { RefCell::new(Vec::new()) };
}

impl Site {
    /// A site in `caller`, whose macro has checked `key`.
    pub const fn new(caller: Package, key: &'static str) -> Self {
        Self { caller, key, slot: OnceLock::new() }
    }

    /// What the last call on this thread returned, if that is still right.
    pub(crate) fn recall(&self, namespace: &Package) -> Option<Space> {
        let slot = *self.slot.get()?;
        let recall = |all: &RefCell<Vec<Option<Remembered>>>| {
            let all = all.borrow();
            let Remembered { context, namespace: remembered, space } = all.get(slot)?.as_ref()?;
            let opened = space.opened();
            let is_current = *context == ContextId::current()
                && *remembered == namespace.uuid()
                && SystemTime::now() < opened.next_record
                && (opened.is_anchored || opened.lease.as_ref().is_none_or(|lease| lease.is_in_force()))
                && directory::identity(&opened.paths.directory)
                    .is_some_and(|now| Some(now) == opened.identity);
            is_current.then(|| space.clone())
        };
        REMEMBERED.try_with(recall).ok().flatten()
    }

    /// Callers keep the path of `get_scratch!("key")?.join(…)` and drop the handle, so the lease
    /// has to outlive it.
    pub(crate) fn remember(&self, context: &Context, namespace: &Package, space: Space) -> Space {
        static NEXT_SLOT: AtomicUsize = AtomicUsize::new(0);
        let slot = *self.slot.get_or_init(|| NEXT_SLOT.fetch_add(1, Ordering::Relaxed));
        space.opened().lease.iter().for_each(|lease| context.lease_scope().keep(lease));
        let _ = REMEMBERED.try_with(|all| {
            let mut all = all.borrow_mut();
            if all.len() <= slot {
                all.resize_with(slot + 1, || None);
            }
            all[slot] =
                Some(Remembered { context: context.id(), namespace: namespace.uuid(), space: space.clone() });
        });
        space
    }
}
