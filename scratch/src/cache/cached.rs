//! A value with its age.

use std::ops::Deref;
use std::time::SystemTime;

use super::request::Provenance;

/// A value from [`peek_value`](crate::EntryBuilder::peek_value) or [`renew`](crate::EntryBuilder::renew). It
/// dereferences to the value.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let rates = scratch::get_scratch!("rates")?;
/// rates.entry("NOK").put(&11.6)?;
/// let rate = rates.entry("NOK").peek_value::<f64>()?.unwrap();
/// assert!(*rate == 11.6 && !rate.is_stale());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Cached<T> {
    pub(crate) value: T,
    pub(crate) provenance: Provenance,
}

impl<T> Cached<T> {
    /// The value.
    pub fn into_inner(self) -> T {
        self.value
    }

    /// When the fill that made it began.
    pub fn made_at(&self) -> SystemTime {
        self.provenance.made_at
    }

    /// Whether it is stale by the options of this call.
    pub fn is_stale(&self) -> bool {
        self.provenance.is_stale
    }

    /// Whether this call ran the fill.
    pub fn was_filled(&self) -> bool {
        self.provenance.was_filled
    }
}

impl<T> Deref for Cached<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
