//! After a miss: waiting for another's fill, for as long as that can only save work.

use std::ops::ControlFlow::{self, Break, Continue};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant, SystemTime};

use super::request::{Accept, Look, Request};
use super::store::{EntryPaths, Failure, FillLock, Header, RunningFill, head};
use crate::Result;
use crate::fs::{background, directory, imp, lock};

const PATIENCE_OF_FUNCTIONS: Duration = Duration::from_secs(2);
/// For a task that waits for another task. Only a lock of the program's own can make a cycle of that.
const PATIENCE_OF_TASKS: Duration = Duration::from_secs(30);
/// For any other wait. The filler may have been stopped, or be the process that started this one.
const PATIENCE_AT_MOST: Duration = Duration::from_secs(600);
/// By then, a wait has doubled beyond any use.
const LAST_RANK: u32 = 24;

/// For a request and a fill that are not async, so that nothing is ever pending.
pub(super) fn at_once<T>(future: impl Future<Output = T>) -> T {
    match std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("a blocking call has nothing to await"),
    }
}

/// A result that will do, or else the lock to fill with.
type Waited<R> = ControlFlow<R, FillLock>;

/// A refresh waits for nobody.
pub(super) async fn wait<R>(request: &Request, is_refresh: bool, look: Look<R>) -> Result<Waited<R>> {
    let (paths, id) = (request.paths(), request.id);
    if let Some(batch) = &request.batch {
        let is_being_filled = batch.lock().fills.iter().any(|(other, _)| *other == id);
        let older = if takes_older(request, is_being_filled) { look(request, Accept::Older)? } else { None };
        return Ok(older.map_or(Continue(FillLock::default()), Break));
    }
    let (began, mut seen) = (Instant::now(), request.turned_down.get().copied());
    let mut growth = Growth { size: 0, measured: began, last: began };
    // The rank is how often the patience has run out, and so the highest lock to ask for.
    let (mut rank, mut awaited, mut is_logged) = (0, None, false);
    loop {
        let lock = try_lock(request, rank, began)?;
        // Before the look at the head, which a fill that succeeds has replaced by the time that it ends.
        let running = if lock.is_none() { RunningFill::first(paths, id) } else { None };
        let is_publishing = paths.beside(id, EntryPaths::DRAFT).metadata().is_ok_and(|draft| draft.len() > 0);
        let stored = Header::current(paths, id)?.map(|header| header.generation);
        if std::mem::replace(&mut seen, stored) != stored && stored.is_some() {
            if let Some(result) = look(request, Accept::SinceCall)? {
                return Ok(Break(result));
            }
            (awaited, growth.last) = (None, Instant::now());
        }
        let can_take_older = stored.is_some() && request.options.is_stale_on_error && !is_refresh;
        let limit = patience_of(request, can_take_older).saturating_mul(1 << rank);
        let is_over = lock.is_none() && growth.has_stopped(request, limit);
        if ((is_over && can_take_older) || takes_older(request, lock.is_none()))
            && let Some(older) = look(request, Accept::Older)?
        {
            let (used, waited) = (format!("the older result of {request} is used"), began.elapsed());
            match is_over {
                true => log::warn!("{used}: its refresh has shown no progress in {waited:.1?}"),
                false => log::info!("{used}: it is being refreshed, or that has just failed"),
            }
            return Ok(Break(older));
        }
        // The next fill might store nothing either, and each caller would sit through all of them.
        let stored_nothing = awaited.is_some() && awaited != running && !is_publishing;
        if lock.is_some() || is_refresh || stored_nothing {
            return Ok(Continue(lock.unwrap_or_default()));
        }
        awaited = running;
        if !std::mem::replace(&mut is_logged, true) {
            lock::log_wait(request);
        }
        let pause = background::pause_after(began.elapsed()).min(limit / 4);
        if is_over {
            (rank, growth.last) = (if limit.is_zero() { LAST_RANK } else { rank + 1 }, Instant::now());
        } else if request.options.is_async {
            background::sleep(pause).await;
        } else {
            std::thread::sleep(pause);
        }
    }
}

/// Whether a stale result will do, without a wait or a fill.
fn takes_older(request: &Request, is_being_filled: bool) -> bool {
    let Request { options, called, .. } = request;
    let holds_back = |(time, input_times): Failure| {
        let since = request.context.with_clock_offset(*called).duration_since(head::time_of(time)).ok();
        let was_awaited = (*called..=SystemTime::now()).contains(&head::time_of(time));
        (was_awaited || since.zip(options.retry_after).is_some_and(|(since, pause)| since < pause))
            && request.dependencies.times().is_ok_and(|times| times == input_times)
    };
    let is_refresh = options.is_refresh || request.is_process_refreshing();
    (is_being_filled && options.is_stale_while_filling && !is_refresh)
        || (options.is_stale_on_error && last_failure(request).is_some_and(holds_back))
}

/// Says when the refresh of the stored result failed. Those who can take that result go by it.
pub(super) fn note_failure(request: &Request, failure: Failure) {
    if let Some(batch) = &request.batch {
        batch.lock().amend(request.id, &|summary| summary.failure = Some(failure));
    } else if let Some(note) = failure_note(request) {
        let opened = directory::open(&note, imp::private_file().write(true).create(true).truncate(false));
        let _ = opened.map(|mut file| rmp_serde::encode::write(&mut file, &failure));
    }
}

fn last_failure(request: &Request) -> Option<Failure> {
    match &request.batch {
        Some(batch) => batch.get(request.id)?.parse()?.0.failure,
        None => rmp_serde::from_slice(&std::fs::read(failure_note(request)?).ok()?).ok(),
    }
}

fn failure_note(request: &Request) -> Option<std::path::PathBuf> {
    let header = Header::current(request.paths(), request.id).ok()??;
    Some(request.paths().of_fill(request.id, header.generation, EntryPaths::FAILED))
}

/// The entry's own lock, or else the one of `rank`.
fn try_lock(request: &Request, rank: u32, began: Instant) -> Result<Option<FillLock>> {
    let (paths, id) = (request.paths(), request.id);
    if let Some(lock) = FillLock::try_take(paths, id, 0)? {
        return Ok(Some(lock));
    }
    // A pool that steals work runs other jobs on top of a fill. That fill cannot go on before they end.
    if rank == LAST_RANK || lock::is_held_by_this_thread(&paths.lock(id)) {
        log::debug!("filling {request} without waiting for the fill that is under way");
        return Ok(Some(FillLock::default()));
    }
    let lock = if rank > 0 { FillLock::try_take(paths, id, rank)? } else { None };
    let reason = || format!("another fill of it has shown no progress in {:.1?}", began.elapsed());
    Ok(lock.inspect(|_| log::warn!("filling {request} too: {}, and may be waiting for this call", reason())))
}

/// How long the first wait may last without progress.
fn patience_of(Request { options, context, .. }: &Request, can_take_older: bool) -> Duration {
    let usual = if options.function.is_some() { PATIENCE_OF_FUNCTIONS } else { context.lock_timeout() };
    // Any fill of this process may have handed this call to a thread of a pool.
    let least = match FillLock::count_here() {
        _ if can_take_older || lock::count_held_here() > 0 => Duration::ZERO,
        0 => PATIENCE_AT_MOST,
        _ if options.is_async => PATIENCE_OF_TASKS,
        _ => Duration::ZERO,
    };
    options.patience.unwrap_or(usual.max(least))
}

/// Of the files of an entry's running fills, which shows that they get on.
struct Growth {
    size: u64,
    measured: Instant,
    last: Instant,
}

impl Growth {
    fn has_stopped(&mut self, request: &Request, limit: Duration) -> bool {
        if self.measured.elapsed() >= limit / 8 {
            let size = directory::size(&request.paths().beside(request.id, EntryPaths::RESULTS));
            let now = Instant::now();
            *self = Self { size, measured: now, last: if size > self.size { now } else { self.last } };
        }
        self.last.elapsed() >= limit
    }
}
