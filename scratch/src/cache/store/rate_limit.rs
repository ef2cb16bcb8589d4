//! Rationing work that makes a hit more exact, so that a hot loop spends little of its time on it.

use std::time::{Duration, Instant};

/// So many system calls may be made at once.
pub(super) const BURST: u32 = 256;
/// After that, one in this time.
const PACE: Duration = Duration::from_micros(200);

pub(super) struct RateLimit {
    /// When all that was spent has been earned.
    paid_off: Instant,
}

impl RateLimit {
    pub(super) fn new() -> Self {
        Self { paid_off: Instant::now() }
    }

    /// Whether this many calls may be made now. More than a burst have to wait until nothing is owed.
    pub(super) fn permits(&self, calls: usize) -> bool {
        self.paid_off <= Instant::now() + PACE * BURST.saturating_sub(saturated(calls))
    }

    pub(super) fn spend(&mut self, calls: usize) {
        self.paid_off = self.paid_off.max(Instant::now()) + PACE * saturated(calls);
    }
}

fn saturated(calls: usize) -> u32 {
    calls.try_into().unwrap_or(u32::MAX)
}
