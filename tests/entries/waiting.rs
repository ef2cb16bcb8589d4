//! Waiting only saves work: every call comes to an end.

use rayon::prelude::*;
use scratch::memoize;
use test_support::{assert_mentions, logs};

use crate::*;

#[test]
fn fills_that_use_the_pool_that_they_run_on_end_with_the_right_values() {
    fn sum(key: u64) -> u64 {
        (0..200).into_par_iter().map(|number| number * key).inspect(|_| std::thread::yield_now()).sum()
    }
    #[memoize(patience = "50ms")]
    fn memoized(round: u8, key: u64) -> u64 {
        sum(key) + u64::from(round)
    }
    if worker::role().is_none() {
        return worker::run(
            Sandbox::new().worker("user").env("RAYON_NUM_THREADS", "16").env("SCRATCH_LOCK_TIMEOUT", "0.05"),
        );
    }
    for round in 0..4 {
        (0..64).into_par_iter().map(|job| job % 37).for_each(|key| {
            assert_eq!(memoized(round, key), 19_900 * key + u64::from(round));
            assert_eq!(open().entry((round, key)).value(|| io::Result::Ok(sum(key))).unwrap(), 19_900 * key);
        });
    }
}

#[test]
fn two_processes_that_each_need_the_others_fill_both_end() {
    if let Some(role) = worker::role() {
        let (outer, inner) = role.split_at(1);
        let fill = || {
            worker::meet(2);
            assert_eq!(text(open().entry(inner), inner), inner);
            io::Result::Ok(outer.to_owned())
        };
        return assert_eq!(open().entry(outer).value(fill).unwrap(), outer);
    }
    let sandbox = Sandbox::new();
    let workers =
        ["ab", "ba"].map(|role| worker::spawn(sandbox.worker(role).env("SCRATCH_LOCK_TIMEOUT", "0.1")));
    workers.into_iter().for_each(worker::Worker::finish);
}

#[test]
fn a_lock_after_ones_own_try_gives_up() {
    let sandbox = Sandbox::new();
    sandbox.context().with_variable("SCRATCH_LOCK_TIMEOUT", "0.05").run(|| {
        let space = open();
        let _held = space.try_lock().unwrap().unwrap();
        assert!(space.lock().is_err());
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        assert!(runtime.block_on(space.lock_async()).is_err());
    });
}

#[test]
fn after_its_patience_a_caller_takes_the_older_result_or_fills_too() {
    let (_sandbox, space) = new_space();
    let stale = || space.entry("key").max_age(Duration::ZERO).patience(Duration::from_millis(20));
    text(space.entry("key"), "older");
    during_fill(stale(), None, || {
        assert_eq!(text(stale().stale_while_filling().patience(DAY), "own"), "older");
        let warnings = logs::warnings(|| {
            assert_eq!([text(stale().stale_on_error(), "own"), text(stale(), "own")], ["older", "own"]);
        });
        assert_mentions(warnings.concat(), &["the older result", "too: another fill", "no progress"]);
    });
}

#[test]
fn those_who_waited_for_a_failed_fill_take_the_older_result_without_a_try_of_their_own() {
    let (_sandbox, space) = new_space();
    let stale = || space.entry("key").max_age(Duration::ZERO).stale_on_error();
    text(space.entry("key"), "older");
    let mut callers = Vec::new();
    during_fill(stale(), None, || {
        callers.extend((0..20).map(|_| stale()).map(|entry| once_waiting(|| text(entry, "own"))));
    });
    callers.into_iter().for_each(|caller| assert_eq!(caller.join().unwrap(), "older"));
    assert_eq!([text(stale().retry_after(DAY), "own"), text(stale(), "own")], ["older", "own"]);
}

#[test]
fn those_who_waited_for_a_fill_that_stored_nothing_do_not_queue_again() {
    let (_sandbox, space) = new_space();
    let (all_filling, mut callers) = (std::sync::Arc::new(std::sync::atomic::AtomicU8::new(0)), Vec::new());
    during_fill(space.entry("key"), None, || {
        for (entry, count) in (0..5).map(|_| (space.entry("key").patience(DAY), all_filling.clone())) {
            let fill = move || {
                count.fetch_add(1, std::sync::atomic::Ordering::SeqCst);
                test_support::wait_until(|| count.load(std::sync::atomic::Ordering::SeqCst) == 5);
                offline::<String>()
            };
            callers.push(once_waiting(|| entry.value(fill)));
        }
    });
    assert!(callers.into_iter().all(|caller| caller.join().unwrap().is_err()));
}

#[test]
fn a_failure_holds_back_every_process_until_an_input_changes() {
    let call = |space: &Space, input: PathBuf, outcome: Option<&str>| {
        let batch = space.batch("all").unwrap();
        [space.entry(1), batch.entry(1)].map(|entry| {
            let entry =
                entry.depends_on_file(&input).max_age(Duration::ZERO).stale_on_error().retry_after(DAY);
            entry.value(|| outcome.map_or_else(offline, |text| Ok(text.to_owned()))).unwrap()
        })
    };
    if worker::role().is_some() {
        return assert_eq!(call(&open(), worker::path("input"), None), ["older"; 2]);
    }
    let (sandbox, space) = new_space();
    call(&space, sandbox.write("input", "sound"), Some("older"));
    let input = sandbox.write("input", "broken");
    worker::run(&mut sandbox.worker("failing"));
    assert_eq!(call(&space, input, Some("tried")), ["older"; 2]);
    assert_eq!(call(&space, sandbox.write("input", "mended now"), Some("tried")), ["tried"; 2]);
}

#[test]
fn a_ledger_that_another_process_has_locked_holds_up_nobody() {
    let (_sandbox, space) = new_space();
    let fill = |key: u8| text(space.entry(key).space_limit(3 * BLOCK), "text");
    fill(0);
    let ledger = fs::File::options().write(true).open(space.join(".entries-v1/ledger")).unwrap();
    ledger.lock().unwrap();
    (1..6).for_each(|key| assert_eq!(fill(key), "text"));
    // Outright, since a child that another test is spawning shares the descriptor for a moment. Wine calls it a failure.
    let _ = ledger.unlock();
    fill(6);
    assert_eq!(heads(&space).len(), 3);
}

#[cfg(unix)]
#[test]
fn thousands_of_pending_fills_need_few_descriptors() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    const TASKS: usize = 1500;
    test_support::faults::limit_open_files(256);
    let (gate, entered) = (Arc::new(tokio::sync::Semaphore::new(0)), Arc::new(AtomicUsize::new(0)));
    let task = |key: usize| {
        let (gate, entered) = (Arc::clone(&gate), Arc::clone(&entered));
        let wait = async move {
            gate.add_permits(if entered.fetch_add(1, Ordering::SeqCst) == TASKS - 1 { 8 } else { 0 });
            drop(gate.acquire().await);
        };
        async move {
            if key.is_multiple_of(5) {
                drop(
                    open()
                        .entry(key)
                        .file_async(async |path| fs::write(path, (wait.await, "x").1))
                        .await
                        .unwrap(),
                );
            } else {
                open()
                    .entry(key)
                    .value_async(async || {
                        wait.await;
                        io::Result::Ok(key)
                    })
                    .await
                    .unwrap();
            }
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let tasks = tokio::task::LocalSet::new();
    let handles = Vec::from_iter((0..TASKS).map(|key| tasks.spawn_local(task(key))));
    tasks.block_on(&runtime, async {
        for handle in handles {
            handle.await.unwrap();
        }
    });
    assert_eq!(heads(&open()).len(), TASKS);
}

#[cfg(target_os = "linux")]
#[test]
fn an_async_fill_of_files_is_not_synced_on_the_executors_thread() {
    let (_sandbox, space) = new_space();
    let began = |directory: PathBuf| async move {
        (0..40).try_for_each(|it| fs::write(directory.join(it.to_string()), "x"))
    };
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    // The fill never awaits, so only work on another thread can keep a first poll from ending.
    let mut calls = (0..50).map(|key| Box::pin(space.entry(key).dir_async(began)));
    let mut task = std::task::Context::from_waker(std::task::Waker::noop());
    let pending = calls.find_map(|mut call| call.as_mut().poll(&mut task).is_pending().then_some(call));
    assert_eq!(files_beneath(&runtime.block_on(pending.unwrap()).unwrap()).len(), 40);
}
