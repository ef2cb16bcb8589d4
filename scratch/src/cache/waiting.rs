//! After a miss: waiting for another's fill, for as long as that can only save work.

use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::pin;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant, SystemTime};

use super::request::{Accept, Lookup, Request};
use super::store::failures;
use super::store::head::{self, Failure, Header};
use super::store::order::RunningFills;
use super::store::turn::Turn;
use crate::Result;
use crate::context::layout::entries::EntryPaths;
use crate::fs::{directory, lock, offload, pause};

const PATIENCE_OF_FUNCTIONS: Duration = Duration::from_secs(2);
/// For a task that waits for another task. Only a lock of the program's own can make a cycle of that.
const PATIENCE_OF_TASKS: Duration = Duration::from_secs(30);
/// For any other wait. The filler may have been stopped, or be the process that started this one.
const PATIENCE_AT_MOST: Duration = Duration::from_secs(600);
/// By then, a wait has doubled beyond any use.
const LAST_RANK: u32 = 24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum WaitMode {
    Block,
    Yield,
}

impl WaitMode {
    /// Runs what waits for the disk or the network, but not on an executor's thread.
    pub(super) async fn run<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> T {
        if self == Self::Block { work() } else { offload::run(work).await }
    }
}

/// With [`WaitMode::Block`] and a fill that is not async, nothing is ever pending.
pub(super) fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut std::task::Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("a blocking call has nothing to await"),
    }
}

/// A result that will do, or else the turn to fill. `seen` is the generation that the first look turned down.
pub(super) async fn wait<R>(
    request: &Request,
    mode: WaitMode,
    seen: Option<u64>,
    is_refresh: bool,
    look: impl Fn(Accept) -> Result<Lookup<R>>,
) -> Result<ControlFlow<R, Turn>> {
    let (paths, id) = (&request.store().paths, request.id);
    if let Some(batch) = &request.batch {
        let is_older_wanted =
            takes_older(request, batch.is_being_filled(id), || batch.get(id)?.facts.failure);
        let older = if is_older_wanted { look(Accept::Older)?.ok() } else { None };
        return Ok(older.map_or(Continue(Turn::default()), Break));
    }
    let (began, mut generation, mut awaited) = (Instant::now(), seen, None);
    let mut patience = Patience { rank: 0, size: 0, measured: began, progressed: began };
    loop {
        let turn = try_turn(request, patience.rank, began)?;
        // Before the look at the head, which a fill that succeeds has replaced by the time that it ends.
        let running = turn.is_none().then(|| RunningFills::with_the_lock(paths, id));
        let stored = Header::peek(&paths.head(id))?.map(|(header, _)| header.generation);
        if std::mem::replace(&mut generation, stored) != stored && stored.is_some() {
            if let Ok(result) = look(Accept::SinceCall(seen))? {
                return Ok(Break(result));
            }
            (awaited, patience.progressed) = (Some(RunningFills::default()), Instant::now());
        }
        let can_take_older = generation.is_some() && request.options.is_stale_on_error && !is_refresh;
        let limit = turn.is_none().then(|| patience.limit(request, mode, can_take_older));
        let is_over = limit.is_some_and(|limit| patience.is_over(request, limit));
        let last_failure = || failures::last(paths, id, generation?);
        if ((is_over && can_take_older) || takes_older(request, turn.is_none(), last_failure))
            && let Ok(older) = look(Accept::Older)?
        {
            match is_over.then(|| began.elapsed()) {
                Some(waited) => log::warn!(
                    "the older result of {request} is used: its refresh has shown no progress in {waited:.1?}"
                ),
                None => log::info!(
                    "the older result of {request} is used: it is being refreshed, or that has just failed"
                ),
            }
            return Ok(Break(older));
        }
        // The next fill might store nothing either, and each caller would sit through all of them.
        let stored_nothing = awaited.as_ref().is_some_and(|it| !it.is_empty()) && awaited != running;
        let Some(limit) = limit.filter(|_| !is_refresh && !stored_nothing) else {
            return Ok(Continue(turn.unwrap_or_default()));
        };
        if std::mem::replace(&mut awaited, running).is_none() {
            lock::log_wait(request);
        }
        let pause = pause::after(began.elapsed()).min(limit / 4);
        if is_over {
            patience.rank = if limit.is_zero() { LAST_RANK } else { patience.rank + 1 };
            patience.progressed = Instant::now();
        } else if mode == WaitMode::Block {
            std::thread::sleep(pause);
        } else {
            pause::sleep(pause).await;
        }
    }
}

/// Whether a stale result will do, without a wait or a fill.
fn takes_older(
    request: &Request,
    is_being_filled: bool,
    last_failure: impl FnOnce() -> Option<Failure>,
) -> bool {
    let options = &request.options;
    let holds_back = |(time, input_times): Failure| {
        let (failed, called) = (head::time_of(time), request.called);
        let since = request.context.with_clock_offset(called).duration_since(failed).ok();
        let was_awaited = (called..=SystemTime::now()).contains(&failed);
        (was_awaited || since.zip(options.retry_after).is_some_and(|(since, pause)| since < pause))
            && request.dependencies.times(called).is_ok_and(|times| times == input_times)
    };
    (is_being_filled
        && options.is_stale_while_filling
        && !options.is_refresh
        && !request.is_process_refreshing())
        || (options.is_stale_on_error && last_failure().is_some_and(holds_back))
}

/// The first turn, or else the one of `rank`.
fn try_turn(request: &Request, rank: u32, began: Instant) -> Result<Option<Turn>> {
    let paths = &request.store().paths;
    if let Some(turn) = Turn::try_take(paths, request.id, 0)? {
        return Ok(Some(turn));
    }
    // A pool that steals work runs other jobs on top of a fill. That fill cannot go on before they end.
    if rank == LAST_RANK || lock::is_held_by_this_thread(&request.lock_path()) {
        log::debug!("filling {request} without waiting for the fill that is under way");
        return Ok(Some(Turn::default()));
    }
    let turn = if rank > 0 { Turn::try_take(paths, request.id, rank)? } else { None };
    Ok(turn.inspect(|_| {
        let waited = began.elapsed();
        log::warn!("filling {request} too: another fill of it has shown no progress in {waited:.1?}, and may be waiting for this call");
    }))
}

struct Patience {
    /// How often it has run out. That is the highest turn to ask for.
    rank: u32,
    /// Of the entry's files, when they were last measured.
    size: u64,
    measured: Instant,
    progressed: Instant,
}

impl Patience {
    fn limit(&self, request: &Request, mode: WaitMode, can_take_older: bool) -> Duration {
        let usual = request
            .options
            .function
            .map_or_else(|| request.context.lock_timeout(), |_| PATIENCE_OF_FUNCTIONS);
        // Any fill of this process may have handed this call to a thread of a pool.
        let least = match (Turn::is_any_taken_here(), mode) {
            _ if can_take_older || lock::count_held_here() > 0 => Duration::ZERO,
            (true, WaitMode::Block) => Duration::ZERO,
            (true, WaitMode::Yield) => PATIENCE_OF_TASKS,
            (false, _) => PATIENCE_AT_MOST,
        };
        request.options.patience.unwrap_or(usual.max(least)).saturating_mul(1 << self.rank)
    }

    /// Whether the files of the running fills have not grown for as long as `limit`.
    fn is_over(&mut self, request: &Request, limit: Duration) -> bool {
        if self.measured.elapsed() >= limit / 8 {
            let size = directory::size(&request.store().paths.beside(request.id, EntryPaths::RESULTS));
            self.measured = Instant::now();
            if std::mem::replace(&mut self.size, size) < size {
                self.progressed = self.measured;
            }
        }
        self.progressed.elapsed() >= limit
    }
}
