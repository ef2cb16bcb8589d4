//! After a miss: waiting for another's fill, for as long as that can only save work.

use std::pin::pin;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant, SystemTime};

use super::request::{Accept, Lookup, Request};
use super::store::failures;
use super::store::head::Header;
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
pub(crate) enum WaitMode {
    Block,
    Yield,
}

impl WaitMode {
    /// Runs what waits for the disk or the network, but not on an executor's thread.
    pub(super) async fn run<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> T {
        match self {
            Self::Block => work(),
            Self::Yield => offload::run(work).await,
        }
    }
}

/// With [`WaitMode::Block`] and a fill that is not async, nothing is ever pending.
pub(crate) fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut std::task::Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("a blocking call has nothing to await"),
    }
}

pub(super) enum Waited<R> {
    /// Another's result, which is fresh enough.
    Fresh(R),
    Older(R),
    Turn(Turn),
}

/// `seen` is the generation that the first look turned down.
pub(super) async fn wait<R>(
    request: &Request,
    mode: WaitMode,
    seen: Option<u64>,
    look: impl Fn(Accept) -> Result<Lookup<R>>,
) -> Result<Waited<R>> {
    if let Some(batch) = &request.batch {
        let (is_being_filled, last_failure) = batch.activity(request.id);
        let is_older_wanted = request.takes_older(is_being_filled, || last_failure);
        let older = if is_older_wanted { look(Accept::Older)?.hit() } else { None };
        return Ok(older.map_or(Waited::Turn(Turn::default()), Waited::Older));
    }
    let mut waiter = Waiter::new(request, mode, seen);
    loop {
        let turn = waiter.try_turn()?;
        if waiter.has_news()?
            && let Lookup::Hit(result) = look(Accept::SinceCall(seen))?
        {
            return Ok(Waited::Fresh(result));
        }
        if waiter.takes_older(turn.is_none())
            && let Lookup::Hit(older) = look(Accept::Older)?
        {
            waiter.log_older();
            return Ok(Waited::Older(older));
        }
        match (turn, mode) {
            (Some(turn), _) => return Ok(Waited::Turn(turn)),
            (None, WaitMode::Block) => std::thread::sleep(waiter.pause()),
            (None, WaitMode::Yield) => pause::sleep(waiter.pause()).await,
        }
    }
}

impl Request {
    /// Whether a stale result will do, without a wait or a fill.
    fn takes_older(&self, is_being_filled: bool, last_failure: impl FnOnce() -> Option<SystemTime>) -> bool {
        let options = &self.options;
        let is_recent = |failed: SystemTime| match self.called.duration_since(failed) {
            Ok(since) => options.retry_after.is_some_and(|pause| since < pause),
            // This call has waited for that fill, unless the clock was set back since.
            Err(_) => failed <= SystemTime::now(),
        };
        (is_being_filled && options.is_stale_while_filling && !options.is_refresh)
            || (options.is_stale_on_error && last_failure().is_some_and(is_recent))
    }
}

struct Waiter<'a> {
    request: &'a Request,
    mode: WaitMode,
    /// Of the head, when it was last looked at.
    generation: Option<u64>,
    /// The highest turn that it asks for.
    rank: u32,
    began: Instant,
    /// The running fills and the size of their files, and when that was last seen to change.
    progress: Option<((RunningFills, u64), Instant)>,
    last_sample: Instant,
    is_out_of_patience: bool,
}

impl<'a> Waiter<'a> {
    fn new(request: &'a Request, mode: WaitMode, generation: Option<u64>) -> Self {
        let began = Instant::now();
        Self {
            request,
            mode,
            generation,
            rank: 0,
            began,
            progress: None,
            last_sample: began,
            is_out_of_patience: false,
        }
    }

    fn try_turn(&mut self) -> Result<Option<Turn>> {
        let (request, paths) = (self.request, &self.request.store().paths);
        if let Some(turn) = Turn::try_take(paths, request.id, 0)? {
            return Ok(Some(turn));
        }
        // A pool that steals work runs other jobs on top of a fill. That fill cannot go on before they end.
        if self.rank == LAST_RANK || lock::is_held_by_this_thread(&request.lock_path()) {
            log::debug!("filling {request} without waiting for the fill that is under way");
            return Ok(Some(Turn::default()));
        }
        let turn = if self.rank > 0 { Turn::try_take(paths, request.id, self.rank)? } else { None };
        if turn.is_some() {
            let waited = self.began.elapsed();
            log::warn!(
                "filling {request} too: another fill of it has shown no progress in {waited:.1?}, and may be waiting for this call"
            );
        }
        Ok(turn)
    }

    fn has_news(&mut self) -> Result<bool> {
        let head = Header::peek(&self.request.store().paths.head(self.request.id))?;
        let generation = head.map(|(header, _)| header.generation);
        Ok(std::mem::replace(&mut self.generation, generation) != generation && generation.is_some())
    }

    fn can_take_older(&self) -> bool {
        let options = &self.request.options;
        self.generation.is_some() && options.is_stale_on_error && !options.is_refresh
    }

    fn takes_older(&self, is_being_filled: bool) -> bool {
        let last_failure = || failures::last(&self.request.store().paths, self.request.id, self.generation?);
        self.request.takes_older(is_being_filled, last_failure)
            || (is_being_filled && self.is_out_of_patience && self.can_take_older())
    }

    fn log_older(&self) {
        let request = self.request;
        if self.is_out_of_patience {
            log::warn!(
                "the older result of {request} is used: its refresh has shown no progress in {:.1?}",
                self.began.elapsed()
            );
        } else {
            log::info!(
                "the older result of {request} is used: it is being refreshed, or that has just failed"
            );
        }
    }

    fn patience(&self) -> Duration {
        let request = self.request;
        let usual = || {
            if request.function.is_some() { PATIENCE_OF_FUNCTIONS } else { request.context.lock_timeout() }
        };
        // Any fill of this process may have handed this call to a thread of a pool.
        let may_hold_up_a_fill = Turn::is_any_taken_here();
        let is_bounded = self.can_take_older()
            || lock::count_held_here() > 0
            || (may_hold_up_a_fill && self.mode == WaitMode::Block);
        let patience = request.options.patience.unwrap_or_else(|| match (is_bounded, may_hold_up_a_fill) {
            (true, _) => usual(),
            (false, true) => usual().max(PATIENCE_OF_TASKS),
            (false, false) => usual().max(PATIENCE_AT_MOST),
        });
        patience.saturating_mul(1 << self.rank)
    }

    /// How long to pause before the next try.
    fn pause(&mut self) -> Duration {
        let (before, since) = self.progress.take().unwrap_or_else(|| {
            lock::log_wait(self.request);
            (self.sample(), self.began)
        });
        if std::mem::take(&mut self.is_out_of_patience) {
            self.rank = if self.patience().is_zero() { LAST_RANK } else { self.rank + 1 };
            self.progress = Some((self.sample(), Instant::now()));
            return Duration::ZERO;
        }
        let (pause, patience) = (pause::after(self.began.elapsed()), self.patience());
        let is_over = since.elapsed() >= patience;
        let now = (is_over || self.last_sample.elapsed() >= patience / 8).then(|| self.sample());
        // A turn that changes hands is progress too.
        let has_moved = now.as_ref().is_some_and(|now| now.1 > before.1 || now.0 != before.0);
        self.is_out_of_patience = patience.is_zero() || (is_over && !has_moved);
        self.progress = Some((now.unwrap_or(before), if has_moved { Instant::now() } else { since }));
        if self.is_out_of_patience { Duration::ZERO } else { pause.min(patience / 4) }
    }

    fn sample(&mut self) -> (RunningFills, u64) {
        let (paths, id) = (&self.request.store().paths, self.request.id);
        self.last_sample = Instant::now();
        (RunningFills::with_the_lock(paths, id), directory::size(&paths.beside(id, EntryPaths::RESULTS)))
    }
}
