//! A future that carries its context from thread to thread.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use super::active::Entered;
use super::settings::Settings;

pub(super) struct Scoped<F> {
    settings: Arc<Settings>,
    /// `None` only while this is dropped.
    future: Option<Pin<Box<F>>>,
}

impl<F> Scoped<F> {
    pub(super) fn new(settings: Arc<Settings>, future: F) -> Self {
        Self { settings, future: Some(Box::pin(future)) }
    }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, waker: &mut task::Context<'_>) -> Poll<F::Output> {
        let _entered = Entered::new(&self.settings);
        self.future.as_mut().map_or(Poll::Pending, |future| future.as_mut().poll(waker))
    }
}

/// A cancelled future still runs its destructors, and they may save.
impl<F> Drop for Scoped<F> {
    fn drop(&mut self) {
        let _entered = Entered::new(&self.settings);
        self.future = None;
    }
}
