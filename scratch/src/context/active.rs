//! Which context applies on this thread.

use std::cell::{Cell, RefCell};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Context;

/// Names one context for as long as the process lives. Caches are keyed by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ContextId(u64);

impl ContextId {
    pub(super) const PROCESS: Self = Self(0);

    pub(super) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// The one on this thread. Hot paths need no more than this.
    #[inline]
    pub(crate) fn current() -> Self {
        ENTERED_ID.get()
    }
}

thread_local! {
    static ENTERED: RefCell<Option<Context>> = const { RefCell::new(None) };
    static ENTERED_ID: Cell<ContextId> = const { Cell::new(ContextId::PROCESS) };
}

pub(super) fn current() -> Context {
    static PROCESS: OnceLock<Context> = OnceLock::new();
    let entered = if ContextId::current() == ContextId::PROCESS {
        None
    } else {
        ENTERED.try_with(|entered| entered.borrow().clone()).ok().flatten()
    };
    entered.unwrap_or_else(|| PROCESS.get_or_init(Context::of_process).clone())
}

/// Makes a context current until it drops, which a panic does too.
pub(super) struct Entered(Option<Context>);

impl Entered {
    pub(super) fn new(context: &Context) -> Self {
        Self(swap(Some(context.clone())))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        swap(self.0.take());
    }
}

fn swap(context: Option<Context>) -> Option<Context> {
    ENTERED_ID.set(context.as_ref().map_or(ContextId::PROCESS, Context::id));
    ENTERED.try_with(|entered| entered.replace(context)).ok().flatten()
}
