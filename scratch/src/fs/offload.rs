//! Waiting in a future for work that blocks, without any particular runtime.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::thread;

use super::locked;

const MAX_THREADS: usize = 8;

type Job = Box<dyn FnOnce() + Send>;

/// The jobs that wait, and how many threads run. A thread ends when no job is left.
static POOL: Mutex<(VecDeque<Job>, usize)> = Mutex::new((VecDeque::new(), 0));

/// Runs `work` on another thread. It goes on to its end if the future is dropped.
pub(crate) async fn run<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let shared = Arc::new(Mutex::new((None::<thread::Result<T>>, None::<Waker>)));
    let theirs = Arc::clone(&shared);
    submit(Box::new(move || {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        let waker = std::mem::replace(&mut *locked(&theirs), (Some(outcome), None)).1;
        waker.into_iter().for_each(Waker::wake);
    }));
    let outcome = poll_fn(|task| {
        let mut shared = locked(&shared);
        shared.1 = Some(task.waker().clone());
        shared.0.take().map_or(Poll::Pending, Poll::Ready)
    });
    outcome.await.unwrap_or_else(|panic| resume_unwind(panic))
}

fn submit(job: Job) {
    let mut pool = locked(&POOL);
    pool.0.push_back(job);
    if pool.1 < MAX_THREADS {
        pool.1 += 1;
        drop(pool);
        if thread::Builder::new().name("scratch-disk".to_owned()).spawn(work_off).is_err() {
            work_off();
        }
    }
}

fn work_off() {
    loop {
        let mut pool = locked(&POOL);
        let Some(job) = pool.0.pop_front() else {
            pool.1 -= 1;
            return;
        };
        drop(pool);
        job();
    }
}
