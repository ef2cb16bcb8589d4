//! Which context applies: the one that this thread has entered, else the installed one, else the
//! one that the process's environment gives.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use super::settings::{ContextId, Settings};
use super::temporary;

thread_local! {
    static ENTERED: RefCell<Option<Arc<Settings>>> = const { RefCell::new(None) };
    static ENTERED_ID: Cell<Option<ContextId>> = const { Cell::new(None) };
}

static INSTALLED: RwLock<Option<Arc<Settings>>> = RwLock::new(None);
static INSTALLED_ID: AtomicU64 = AtomicU64::new(ContextId::PROCESS.0);

impl ContextId {
    /// Of the context that applies on this thread. Hot paths need no more than this.
    #[inline]
    pub(crate) fn current() -> Self {
        ENTERED_ID.get().unwrap_or_else(|| Self(INSTALLED_ID.load(Ordering::Acquire)))
    }
}

pub(super) fn current() -> Arc<Settings> {
    static PROCESS: OnceLock<Arc<Settings>> = OnceLock::new();
    let chosen = || {
        let entered = ENTERED.try_with(|entered| entered.borrow().clone()).ok().flatten();
        entered.or_else(|| INSTALLED.read().unwrap_or_else(PoisonError::into_inner).clone())
    };
    let chosen = if ContextId::current() == ContextId::PROCESS { None } else { chosen() };
    chosen.unwrap_or_else(|| PROCESS.get_or_init(|| Arc::new(Settings::of_process())).clone())
}

pub(super) fn install(settings: Arc<Settings>) {
    // The context stays installed, since other threads may still run and must not fall back to the user's own files.
    settings.temporary.iter().for_each(|directory| _ = temporary::remove_at_exit(directory.0.clone()));
    let mut installed = INSTALLED.write().unwrap_or_else(PoisonError::into_inner);
    INSTALLED_ID.store(settings.id.0, Ordering::Release);
    let previous = installed.replace(settings);
    // Dropping a temporary context may log, and a logger may ask for the context.
    drop(installed);
    drop(previous);
}

/// Changes the context of the innermost `run` on this thread, if there is one, for the rest of it.
#[cfg(feature = "load-preferences")]
pub(super) fn replace_entered(settings: &Arc<Settings>) {
    if ENTERED_ID.get().is_some() {
        swap(Some(settings.clone()));
    }
}

/// Makes a context current until it drops, which a panic does too.
pub(super) struct Entered(Option<Arc<Settings>>);

impl Entered {
    pub(super) fn new(settings: &Arc<Settings>) -> Self {
        Self(swap(Some(settings.clone())))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        swap(self.0.take());
    }
}

fn swap(settings: Option<Arc<Settings>>) -> Option<Arc<Settings>> {
    ENTERED_ID.set(settings.as_ref().map(|settings| settings.id));
    ENTERED.try_with(|entered| entered.replace(settings)).ok().flatten()
}

/// `future`, with a context that it carries from thread to thread.
pub(super) fn scope<F: Future>(settings: Arc<Settings>, future: F) -> impl Future<Output = F::Output> {
    let mut scoped = Scoped(settings, Some(Box::pin(future)));
    poll_fn(move |task| {
        let Scoped(settings, future) = &mut scoped;
        let _entered = Entered::new(settings);
        future.as_mut().map_or(std::task::Poll::Pending, |future| future.as_mut().poll(task))
    })
}

struct Scoped<F>(Arc<Settings>, Option<Pin<Box<F>>>);

/// A cancelled future still runs its destructors, and they may save.
impl<F> Drop for Scoped<F> {
    fn drop(&mut self) {
        let _entered = Entered::new(&self.0);
        self.1 = None;
    }
}
