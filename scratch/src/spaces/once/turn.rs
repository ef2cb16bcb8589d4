//! Waiting for the turn to do work that cannot run twice at once.
//!
//! A fill that uses a thread pool may come to wait for the very thread that waits for it, and no lock shows
//! that. So a wait for a fill of the same process ends once that has long shown no sign of life.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::context::layout::SpacePaths;
use crate::fs::lock::{Lock, TakenHere};
use crate::fs::{directory, imp};
use crate::{Context, Error, ErrorKind, Result};

/// A waiter can only fail, so this is far longer than a healthy fill is silent.
const LEAST_PATIENCE: Duration = Duration::from_secs(600);
/// How often a waiter looks within its patience.
const LOOKS: u32 = 10;

pub(super) struct FillLock {
    _here: TakenHere,
    _lock: Lock,
}

impl FillLock {
    /// Waits for `lock`, whose holder is making `subject`.
    #[inline]
    pub(super) fn take(paths: &SpacePaths, lock: PathBuf, subject: &Path) -> Result<Self> {
        let patience = || Context::current().lock_timeout().max(LEAST_PATIENCE);
        Self::take_within(lock, subject, &patience, &|| Activity::in_space(paths)).map_err(Error::in_depot)
    }

    #[inline]
    fn take_within(
        lock: PathBuf,
        subject: &Path,
        patience: &dyn Fn() -> Duration,
        activity: &dyn Fn() -> Activity,
    ) -> Result<Self> {
        let (mut last_look, mut quiet_looks) = (None::<(Instant, Activity)>, 0);
        let mut check = || {
            if !TakenHere::is_by_any_thread(&lock) {
                (last_look, quiet_looks) = (None, 0);
                return Ok(());
            }
            let (looked, before) = *last_look.get_or_insert_with(|| (Instant::now(), activity()));
            if looked.elapsed() < patience() / LOOKS {
                return Ok(());
            }
            let now = activity();
            quiet_looks = if now.has_moved(before, looked.elapsed()) { 0 } else { quiet_looks + 1 };
            last_look = Some((Instant::now(), now));
            match quiet_looks {
                1 => log::warn!("{}", standstill(subject, patience() / LOOKS)),
                LOOKS => return Err(gave_up(subject, patience())),
                _ => {}
            }
            Ok(())
        };
        let held = Lock::acquire_checking(&lock, &subject.display(), &mut check)?;
        Ok(Self { _here: TakenHere::new(lock, false), _lock: held })
    }
}

/// What shows that a fill is at work.
#[derive(Clone, Copy)]
struct Activity {
    bytes: u64,
    /// Of the whole process, since a fill may hand its work to other threads.
    processor_time: Duration,
}

impl Activity {
    #[inline]
    fn in_space(paths: &SpacePaths) -> Self {
        let bytes = directory::size(&paths.directory).saturating_add(directory::size(&paths.drafts()));
        Self { bytes, processor_time: imp::processor_time().unwrap_or_default() }
    }

    /// The waiters themselves take a little of the processor.
    #[inline]
    fn has_moved(self, before: Self, elapsed: Duration) -> bool {
        self.bytes != before.bytes || self.processor_time.saturating_sub(before.processor_time) > elapsed / 4
    }
}

#[inline]
fn standstill(subject: &Path, time: Duration) -> String {
    format!(
        "another thread is making {}, has shown no progress in {time:?}, and may be waiting for this one",
        subject.display()
    )
}

#[inline]
fn gave_up(subject: &Path, patience: Duration) -> Error {
    let message = format!(
        "{}; where the work uses a thread pool, make it an entry, or else allow more seconds with \
         SCRATCH_LOCK_TIMEOUT",
        standstill(subject, patience)
    );
    Error::new(ErrorKind::LockTimeout, message).at(subject)
}

/// No test can wait for ten minutes, so these give a patience of their own.
#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::mpsc;
    use std::thread;

    use super::*;

    const IDLE: Activity = Activity { bytes: 0, processor_time: Duration::ZERO };

    fn take(lock: &Path, activity: &dyn Fn() -> Activity) -> Result<FillLock> {
        FillLock::take_within(lock.to_owned(), Path::new("index"), &|| Duration::ZERO, activity)
    }

    fn in_a_space(test: impl FnOnce(&Path)) {
        Context::temporary().unwrap().run(|| {
            test(&crate::Space::at(crate::scratch_dir().unwrap()).unwrap().join("lock"));
        });
    }

    #[test]
    fn a_thread_that_the_fill_waits_for_gives_up() {
        in_a_space(|lock| {
            let _filling = take(lock, &|| IDLE).unwrap();
            let error = thread::scope(|scope| scope.spawn(|| take(lock, &|| IDLE).err()).join());
            let error = error.unwrap().unwrap();
            assert_eq!(error.kind(), ErrorKind::LockTimeout);
            assert!(error.to_string().contains("may be waiting for this one"), "{error}");
        });
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn work_on_another_thread_shows_in_the_processor_time() {
        let (before, began) = (imp::processor_time().unwrap(), Instant::now());
        let compute = move || {
            while imp::processor_time().unwrap() < before + Duration::from_millis(100) {
                assert!(began.elapsed() < Duration::from_secs(60), "the processor time stands still");
            }
        };
        thread::spawn(compute).join().unwrap();
    }

    #[test]
    fn a_fill_that_writes_or_computes_is_waited_for() {
        let signs: [fn(u32) -> Activity; 2] = [
            |look| Activity { bytes: look.into(), ..IDLE },
            |look| Activity { processor_time: LEAST_PATIENCE * look, ..IDLE },
        ];
        let outlast = |lock: &Path, sign: fn(u32) -> Activity| {
            let (filling, (looked, looks)) = (take(lock, &|| IDLE).unwrap(), mpsc::channel());
            thread::scope(|scope| {
                let waiter = scope.spawn(move || {
                    let count = Cell::new(0);
                    take(lock, &|| (looked.send(()), sign(count.replace(count.get() + 1))).1).is_ok()
                });
                assert_eq!(looks.iter().take(LOOKS as usize + 2).count(), LOOKS as usize + 2);
                drop(filling);
                assert!(waiter.join().unwrap());
            });
        };
        thread::scope(|scope| {
            for sign in signs {
                scope.spawn(move || in_a_space(|lock| outlast(lock, sign)));
            }
        });
    }
}
