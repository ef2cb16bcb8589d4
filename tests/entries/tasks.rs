use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Waker};

use tokio::runtime::{Builder, Runtime};
use tokio::task::{JoinSet, yield_now};

use crate::*;

fn runtimes() -> [Runtime; 2] {
    [Builder::new_current_thread(), Builder::new_multi_thread()]
        .map(|mut builder| builder.enable_time().build().unwrap())
}

#[test]
fn tasks_on_one_thread_or_many_fill_each_key_once() {
    for runtime in runtimes() {
        let (_sandbox, space) = new_space();
        let fills = Arc::new(AtomicUsize::new(0));
        let task = |_| {
            let (space, fills) = (space.clone(), Arc::clone(&fills));
            async move {
                let slowly = async || {
                    fills.fetch_add(1, Ordering::SeqCst);
                    tokio::time::sleep(Duration::from_millis(30)).await;
                };
                let value = space
                    .entry("value")
                    .value_async(|| async { io::Result::Ok((slowly().await, "whole".to_owned())) })
                    .await;
                let folder =
                    space.entry("folder").dir_async(|path| async move { write_folder(&path, "whole") }).await;
                let file = space
                    .entry("file")
                    .file_async(|path| async {
                        slowly().await;
                        fs::write(path, "whole")
                    })
                    .await;
                assert_eq!(
                    [
                        value.unwrap().1,
                        read_folder(&folder.unwrap()),
                        fs::read_to_string(file.unwrap()).unwrap()
                    ],
                    ["whole"; 3]
                );
            }
        };
        runtime.block_on(async { JoinSet::from_iter((0..32).map(task)).join_all().await });
        assert_eq!(fills.load(Ordering::SeqCst), 2);
    }
}

#[test]
fn a_future_dropped_at_any_step_leaves_the_old_result_and_nothing_else() {
    let (_sandbox, space) = new_space();
    drop(folder(space.entry("key"), "old"));
    let before = files_beneath(&space);
    let mut task = Context::from_waker(Waker::noop());
    for polls in 0..3 {
        let refresh = || {
            space.entry("key").refresh().dir_async(|path| async move {
                yield_now().await;
                write_folder(&path, "half")?;
                yield_now().await;
                io::Result::Ok(())
            })
        };
        {
            let (mut filling, mut waiting) = (pin!(refresh()), pin!(refresh()));
            for _ in 0..polls {
                assert!(
                    filling.as_mut().poll(&mut task).is_pending()
                        && waiting.as_mut().poll(&mut task).is_pending()
                );
            }
            assert_eq!(read_folder(&folder(space.entry("key"), "other")), "old");
        }
        assert_eq!(files_beneath(&space), before);
    }
}

#[test]
fn mistakes_in_an_async_fill_are_errors() {
    let (_sandbox, space) = new_space();
    runtimes()[0].block_on(async {
        let idle = space.entry("key").file_async(|_| async { io::Result::Ok(()) }).await;
        test_support::assert_mentions(idle.unwrap_err(), &["left no file"]);
    });
}

#[test]
fn a_blocking_call_that_holds_up_the_filling_task_fills_too() {
    let (_sandbox, space) = new_space();
    let filling = space.entry("key").value_async(|| async {
        yield_now().await;
        scratch::Result::Ok(())
    });
    let blocking =
        async { space.entry("key").patience(Duration::from_millis(20)).value(|| scratch::Result::Ok(())) };
    let (filled, blocked) = runtimes()[0].block_on(async { tokio::join!(biased; filling, blocking) });
    filled.and(blocked).unwrap();
}

#[test]
fn a_blocking_call_waits_for_a_task_that_moves_on_to_another_thread() {
    let (_sandbox, space) = new_space();
    let mut filling = Box::pin(space.entry("key").value_async(|| async {
        yield_now().await;
        io::Result::Ok("the task's".to_owned())
    }));
    assert!(filling.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    let [_, runtime] = runtimes();
    runtime.spawn(filling);
    assert_eq!(text(space.entry("key"), "the caller's"), "the task's");
}

#[test]
fn a_lock_can_be_held_across_an_await_or_tried() {
    for runtime in runtimes() {
        let (sandbox, space) = new_space();
        let counter = sandbox.write("count", "");
        let task = |_| {
            let (space, counter) = (space.clone(), counter.clone());
            async move {
                let _guard = space.lock_async().await.unwrap();
                let before = fs::read_to_string(&counter).unwrap();
                yield_now().await;
                assert!(space.try_lock().unwrap().is_none());
                fs::write(counter, before + "x").unwrap();
            }
        };
        runtime.block_on(async { JoinSet::from_iter((0..16).map(task)).join_all().await });
        assert_eq!(sandbox.read("count").len(), 16);
        let blocking = space.lock().unwrap();
        assert!(space.try_lock().unwrap().is_none());
        drop(blocking);
        assert!(space.try_lock().unwrap().is_some());
    }
}
