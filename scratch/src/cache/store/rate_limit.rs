//! Rationing work that need not be done at each call, so that a hot loop spends little of its time on it.

use std::time::{Duration, SystemTime};

#[derive(Default)]
pub(crate) struct RateLimit {
    period_began: Option<SystemTime>,
    asked: u64,
}

impl RateLimit {
    /// True the first so many `times` in each `period`.
    pub(crate) fn permits(&mut self, times: u64, period: Duration, now: SystemTime) -> bool {
        if self.period_began.is_none_or(|began| crate::usage::distance(now, began) > period) {
            *self = Self { period_began: Some(now), asked: 0 };
        }
        self.asked += 1;
        self.asked <= times
    }
}
