use scratch::gc;
use test_support::{assert_mentions, logs};

use crate::*;

const LIMIT: u64 = 3 * BLOCK;

fn fill(space: &Space, key: &str) {
    text(space.entry(key).space_limit(LIMIT), &"x".repeat(1000));
}

#[test]
fn the_least_recently_used_go_whichever_process_used_them() {
    if worker::role().is_some() {
        return assert!(has(&open(), "a"));
    }
    let (sandbox, space) = new_space();
    ["a", "b", "c"].iter().for_each(|key| fill(&space, key));
    worker::run(&mut sandbox.worker("reader"));
    let notes = logs::notes(|| fill(&space, "d"));
    assert_mentions(notes.concat(), &["evicted 1 least recently used entry", "12288"]);
    assert_eq!(["a", "b", "c", "d"].map(|key| has(&space, key)), [true, false, true, true]);
    let listed = sandbox.run(gc::list).unwrap();
    assert_eq!((listed[0].entries, listed[0].limit), (3, Some(LIMIT)));
}

#[test]
fn a_hot_entry_does_not_keep_another_use_from_being_written() {
    if worker::role().is_some() {
        let space = open();
        (0..2000).for_each(|_| assert!(has(&space, "c")));
        return assert!(has(&space, "a"));
    }
    let (sandbox, space) = new_space();
    ["a", "b", "c"].iter().for_each(|key| fill(&space, key));
    worker::run(&mut sandbox.worker("reader"));
    fill(&space, "d");
    assert_eq!(["a", "b", "c", "d"].map(|key| has(&space, key)), [true, false, true, true]);
}

#[test]
fn eviction_matches_a_model_however_fast_the_uses_come() {
    let (_sandbox, space) = new_space();
    let mut rng = fastrand::Rng::with_seed(7);
    text(space.entry(0u8), "");
    let mut order = vec![0];
    for _ in 0..if cfg!(windows) { 300 } else { 4000 } {
        let key = rng.u8(..24);
        let was_there = order.contains(&key);
        order.retain(|other| *other != key);
        if rng.u8(..20) == 0 {
            space.entry(key).forget().unwrap();
            continue;
        }
        let mut is_filled = false;
        space
            .entry(key)
            .space_limit(16 * BLOCK)
            .value(|| io::Result::Ok(String::new()).inspect(|_| is_filled = true))
            .unwrap();
        assert_eq!(is_filled, !was_there);
        order.push(key);
        order.drain(..order.len().saturating_sub(16));
    }
    assert_eq!(heads(&space).len(), order.len());
}

#[test]
fn uses_that_came_too_fast_to_be_written_count_when_the_ledger_is_made_anew() {
    let (sandbox, space) = new_space();
    ["a", "b", "c"].iter().for_each(|key| fill(&space, key));
    (0..300).for_each(|_| assert!(has(&space, "b") && has(&space, "c")));
    ["a", "c", "b"].iter().for_each(|key| assert!(has(&space, key)));
    sandbox.write(space.join(".entries-v1/ledger"), "");
    fill(&space, "d");
    assert_eq!(["a", "b", "c", "d"].map(|key| has(&space, key)), [false, true, true, true]);
}

#[test]
fn files_count_and_so_does_what_was_filled_without_a_limit() {
    let (_sandbox, space) = new_space();
    let large = "x".repeat(1000);
    drop(folder(space.entry("early"), &large));
    fill(&space, "a");
    for number in 0..5 {
        drop(file(space.entry(number), &large));
    }
    fill(&space, "b");
    let sizes = Vec::from_iter(space.entries().unwrap().iter().map(|entry| entry.bytes()));
    assert!(sizes.len() < 3 && sizes.iter().sum::<u64>() <= LIMIT, "{sizes:?}");
}

#[test]
fn a_result_over_the_limit_is_returned_and_evicts_nothing() {
    let (_sandbox, space) = new_space();
    fill(&space, "a");
    let warnings = logs::warnings(|| {
        assert_eq!(text(space.entry("b").space_limit(LIMIT), &"x".repeat(20_000)).len(), 20_000);
        assert_eq!(
            fs::read(file(space.entry("c").space_limit(LIMIT), &"x".repeat(20_000))).unwrap().len(),
            20_000
        );
    });
    assert_mentions(warnings.concat(), &["not stored"]);
    assert!(has(&space, "a") && heads(&space).len() == 1);
}

#[test]
fn the_limit_holds_after_the_ledger_is_damaged_or_a_cleaner_came() {
    let (sandbox, space) = new_space();
    for (round, damage) in [&b""[..], &[0; 48], &[0xFF; 500]].into_iter().enumerate() {
        (0..5).for_each(|number| fill(&space, &format!("{round} {number}")));
        sandbox.write(space.join(".entries-v1/ledger"), damage);
        fill(&space, &format!("{round} last"));
        assert_eq!(heads(&space).len(), 3);
    }
    heads(&space).iter().for_each(|head| fs::remove_file(head).unwrap());
    ["a", "b", "c"].iter().for_each(|key| fill(&space, key));
    assert_eq!(heads(&space).len(), 3);
}

#[test]
fn a_collection_trims_a_space_that_is_held() {
    let (sandbox, space) = new_space();
    text(space.entry("unused"), "");
    drop(folder(space.entry("unused folder"), ""));
    let held = file(space.entry("held"), "");
    heads(&space).iter().for_each(|head| set_age(head, 91 * DAY));
    ["older", "newer"].iter().for_each(|key| drop(text(space.entry(key), "")));
    let collect = |options: gc::Options| {
        let report = sandbox.run(|| gc::collect(&options)).unwrap();
        let describe = |removal: &gc::Removal| match removal.item {
            gc::Item::Entries { count, .. } => format!("{count} {}", removal.reason),
            _ => unreachable!(),
        };
        report.removed.iter().map(describe).collect::<Vec<_>>()
    };
    assert_eq!(collect(gc::Options::new().max_size(3 * BLOCK).dry_run(true)), ["2 unused", "1 over size"]);
    assert_eq!(heads(&space).len(), 5);
    assert_eq!(collect(gc::Options::new().max_size(3 * BLOCK)), ["2 unused", "1 over size"]);
    assert!(held.is_file() && has(&space, "newer") && heads(&space).len() == 2);
}

#[test]
fn the_automatic_collection_keeps_the_depot_to_its_budget() {
    let (sandbox, space) = new_space();
    let idle = sandbox.run(|| scratch::get_scratch(&Package::GLOBAL, "idle")).unwrap().to_path_buf();
    sandbox.write(idle.join("data"), [0; 5000]);
    ["a", "b", "c"].iter().for_each(|key| fill(&space, key));
    let with_budget = |budget: &str, key: &str| {
        let _ = fs::remove_file(sandbox.path("depot/bookkeeping-v1/collection.toml"));
        let context =
            sandbox.context().with_variable("SCRATCH_AUTO_GC", "1").with_variable("SCRATCH_MAX_SIZE", budget);
        logs::notes(|| drop(context.run(|| scratch::get_scratch(&Package::GLOBAL, key)))).concat()
    };
    assert_mentions(with_budget("lots", "first"), &["SCRATCH_MAX_SIZE", "lots"]);
    assert!(with_budget("1 MiB", "second").is_empty() && idle.exists());
    assert_mentions(with_budget("14kB", "third"), &["over size", "1 entry"]);
    assert_eq!((idle.exists(), ["a", "b", "c"].map(|key| has(&space, key))), (true, [false, true, true]));
    assert_mentions(with_budget("2.5kB", "fourth"), &["idle", "over size"]);
    assert!(!idle.exists());
}

#[test]
fn filling_an_entry_sets_off_the_automatic_collection() {
    if worker::role().is_some() {
        return drop(text(open().entry("new"), ""));
    }
    let (sandbox, space) = new_space();
    text(space.entry("unused"), "");
    set_age(&heads(&space)[0], 91 * DAY);
    worker::run(sandbox.worker("filler").env("SCRATCH_AUTO_GC", "1"));
    assert!(has(&space, "new") && !has(&space, "unused"));
}

#[test]
fn what_killed_fills_left_goes_with_the_next_fill_of_any_key() {
    if let Some(key) = worker::role() {
        let hang = |()| worker::signal_and_hang(&key);
        return drop(
            open().entry(&key).space_limit(1 << 20).file(|file| file.write_all(&[0; 100_000]).map(hang)),
        );
    }
    let (sandbox, space) = new_space();
    for key in ["a", "b", "c", "d"] {
        worker::spawn(&mut sandbox.worker(key)).wait_for(&sandbox.path(key)).kill();
    }
    let large =
        files_beneath(&space).into_iter().filter(|name| space.join(name).metadata().unwrap().len() > 50_000);
    assert_eq!(large.count(), 1);
}

#[test]
fn in_a_chosen_directory_a_killed_fill_goes_with_the_daily_collection() {
    if worker::role().is_some() {
        let entry = Space::at(worker::path("chosen")).unwrap().entry("killed");
        return drop(
            entry.file(|file| file.write_all(&[0; 100_000]).map(|()| worker::signal_and_hang("began"))),
        );
    }
    let sandbox = Sandbox::new();
    worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("began")).kill();
    let chosen = sandbox.path("chosen");
    let is_large = |name: &String| chosen.join(name).metadata().unwrap().len() > 50_000;
    assert!(files_beneath(&chosen).iter().any(is_large));
    let collecting = sandbox.context().with_variable("SCRATCH_AUTO_GC", "1");
    collecting.run(|| text(Space::at(&chosen).unwrap().entry("value"), ""));
    assert!(!files_beneath(&chosen).iter().any(is_large));
}

#[test]
fn a_put_over_the_limit_fails_and_leaves_the_old_value() {
    let (_sandbox, space) = new_space();
    text(space.entry(1), "old");
    let error = space.entry(1).space_limit(2 * BLOCK).put(&"x".repeat(10_000)).unwrap_err();
    test_support::assert_mentions(error, &["more than the space's limit of 8192"]);
    assert_eq!(text(space.entry(1), "other"), "old");
}
