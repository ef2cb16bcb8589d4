//! Waiting in a future, without any particular runtime.

use std::future::poll_fn;
use std::sync::{Condvar, Mutex, PoisonError};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::locked;

const SHORTEST: Duration = Duration::from_micros(500);
const LONGEST: Duration = Duration::from_millis(100);

/// Those who wait. `Some` while the thread that wakes them runs; it ends with the last of them.
static WAITING: Mutex<Option<Vec<(Instant, Waker)>>> = Mutex::new(None);
static ARRIVED: Condvar = Condvar::new();

/// The pause between two tries at a lock. It adds little to a wait that has already lasted so long.
pub(crate) fn after(waited: Duration) -> Duration {
    (waited / 8).clamp(SHORTEST, LONGEST)
}

pub(crate) async fn sleep(pause: Duration) {
    let end = Instant::now() + pause;
    poll_fn(|task| {
        if Instant::now() >= end {
            return Poll::Ready(());
        }
        wake_at(end, task.waker());
        Poll::Pending
    })
    .await;
}

fn wake_at(time: Instant, waker: &Waker) {
    let mut waiting = locked(&WAITING);
    if waiting.is_none()
        && std::thread::Builder::new().name("scratch-pause".to_owned()).spawn(wake_all).is_err()
    {
        drop(waiting);
        return waker.wake_by_ref();
    }
    waiting.get_or_insert_default().push((time, waker.clone()));
    ARRIVED.notify_one();
}

fn wake_all() {
    loop {
        let mut waiting = locked(&WAITING);
        let Some(first) = waiting.iter().flatten().map(|(time, _)| *time).min() else {
            *waiting = None;
            return;
        };
        let wait = first.saturating_duration_since(Instant::now());
        let (mut waiting, _) = ARRIVED.wait_timeout(waiting, wait).unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let due: Vec<_> = waiting.get_or_insert_default().extract_if(.., |(time, _)| *time <= now).collect();
        // A waker may poll at once, and so come back here.
        drop(waiting);
        due.into_iter().for_each(|(_, waker)| waker.wake());
    }
}
