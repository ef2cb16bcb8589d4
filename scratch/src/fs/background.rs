//! Waiting in a future, for a time or for work that blocks, without any particular runtime.
//!
//! No platform can wake a task for a file lock, and a thread that blocks in one cannot be cancelled. So a task tries
//! again after pauses.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use super::locked;

static DISK: Pool = Pool::new(8);
/// Apart from the disk, whose jobs could keep a pause from ending.
static PAUSES: Pool = Pool::new(1);

/// Runs `work` on another thread. It goes on to its end if the future is dropped.
pub(crate) async fn run<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    DISK.run_at(Instant::now(), work).await
}

/// The pause between two tries at a lock. It adds little to a wait that has already lasted so long.
pub(crate) fn pause_after(waited: Duration) -> Duration {
    (waited / 8).clamp(Duration::from_micros(500), Duration::from_millis(100))
}

pub(crate) async fn sleep(pause: Duration) {
    PAUSES.run_at(Instant::now() + pause, || ()).await;
}

type Job = (Instant, Box<dyn FnOnce() + Send>);

struct Pool {
    /// The jobs in the order in which they are due, and how many more threads may start. A thread ends when no job is left.
    state: Mutex<(VecDeque<Job>, usize)>,
    arrived: Condvar,
}

impl Pool {
    const fn new(max_threads: usize) -> Self {
        Self { state: Mutex::new((VecDeque::new(), max_threads)), arrived: Condvar::new() }
    }

    async fn run_at<T: Send + 'static>(
        &'static self,
        due: Instant,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let shared = Arc::new(Mutex::new((None::<thread::Result<T>>, None::<Waker>)));
        let theirs = Arc::clone(&shared);
        let job = move || {
            let outcome = catch_unwind(AssertUnwindSafe(work));
            let waker = std::mem::replace(&mut *locked(&theirs), (Some(outcome), None)).1;
            waker.into_iter().for_each(Waker::wake);
        };
        self.submit((due, Box::new(job)));
        let outcome = poll_fn(|task| {
            let mut shared = locked(&shared);
            shared.1 = Some(task.waker().clone());
            shared.0.take().map_or(Poll::Pending, Poll::Ready)
        });
        outcome.await.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn submit(&'static self, job: Job) {
        let mut state = locked(&self.state);
        let place = state.0.partition_point(|(due, _)| *due <= job.0);
        state.0.insert(place, job);
        self.arrived.notify_one();
        if state.1 > 0 {
            state.1 -= 1;
            drop(state);
            let thread = thread::Builder::new().name("scratch".to_owned()).spawn(|| self.work_off());
            thread.map_or_else(|_| self.work_off(), drop);
        }
    }

    fn work_off(&self) {
        let mut state = locked(&self.state);
        while let Some(due) = state.0.front().map(|(due, _)| *due) {
            if let Some(wait) = due.checked_duration_since(Instant::now()) {
                (state, _) = self.arrived.wait_timeout(state, wait).unwrap_or_else(PoisonError::into_inner);
            } else if let Some((_, job)) = state.0.pop_front() {
                drop(state);
                job();
                state = locked(&self.state);
            }
        }
        state.1 += 1;
    }
}
