//! Ages under the clock's offset, and how long unused results are kept.

use scratch::{Context, gc, memoize};

use crate::*;

fn later(sandbox: &Sandbox, offset: &str) -> Context {
    sandbox.context().with_variable("SCRATCH_CLOCK_OFFSET", offset).with_variable("SCRATCH_AUTO_GC", "1")
}

#[test]
fn the_clocks_offset_ages_results_and_failures() {
    #[memoize(max_age = "1h", skip = fresh)]
    fn memoized(fresh: &str) -> String {
        fresh.to_owned()
    }
    let (sandbox, space) = new_space();
    let all = |offset| {
        later(&sandbox, offset).run(|| {
            let renewed = space.entry(2).renew(|_| io::Result::Ok((offset.to_owned(), DAY / 24))).unwrap();
            let in_batch = text(space.batch("all").unwrap().entry(3).max_age(DAY / 24), offset);
            [text(space.entry(1).max_age(DAY / 24), offset), renewed.into_inner(), in_batch, memoized(offset)]
        })
    };
    assert_eq!(
        [all("0s"), all("50m"), all("70m"), all("1s")],
        [["0s"; 4], ["0s"; 4], ["70m"; 4], ["70m"; 4]]
    );

    let stale = || space.entry(1).max_age(Duration::ZERO).stale_on_error().retry_after(DAY);
    stale().value::<String, _>(offline).unwrap();
    assert_eq!(
        ["23h", "25h"].map(|offset| later(&sandbox, offset).run(|| text(stale(), "tried"))),
        ["70m", "tried"]
    );
}

#[test]
fn a_collection_keeps_each_result_for_as_long_as_it_asks() {
    let (sandbox, space) = new_space();
    text(space.entry("short").keep_for(DAY).label("short"), "");
    drop(folder(space.entry("short folder").keep_for(DAY).label("short"), ""));
    text(space.entry("usual").label("usual"), "");
    text(space.entry("long").keep_for(365 * DAY).label("long"), "");
    drop(space);
    let left_after = |offset| {
        later(&sandbox, offset).run(|| gc::collect(&gc::Options::new().orphaned_for(Duration::MAX))).unwrap();
        let entries =
            sandbox.run(gc::list).unwrap().into_iter().flat_map(|space| space.list_entries().unwrap());
        let mut labels = Vec::from_iter(entries.map(|entry| entry.label().unwrap().to_owned()));
        labels.sort();
        labels.join(" ")
    };
    assert_eq!(
        ["23h", "25h", "91d", "366d"].map(left_after),
        ["long short short usual", "long usual", "long", ""]
    );
}

#[test]
fn a_fill_removes_what_has_expired_in_a_directory_of_the_callers() {
    let sandbox = Sandbox::new();
    sandbox.write("cache/mine", "mine");
    let space = Space::at(sandbox.path("cache")).unwrap();
    let count_after_a_fill = |offset| {
        later(&sandbox, offset).run(|| text(space.entry("latest").refresh(), ""));
        space.entries().unwrap().len()
    };
    later(&sandbox, "0s").run(|| (0..50).for_each(|key| drop(folder(space.entry(key), ""))));
    assert_eq!(["89d", "200d"].map(count_after_a_fill), [51, 1]);
    assert!(
        sandbox.read("cache/mine") == "mine" && !files_beneath(&space).iter().any(|it| it.ends_with("text"))
    );
}

#[test]
fn a_short_keep_for_does_not_wait_for_the_daily_collection() {
    let (sandbox, space) = new_space();
    let minute = Duration::from_secs(60);
    let fill = |offset| later(&sandbox, offset).run(|| text(space.entry(offset).keep_for(minute * 5), ""));
    ["0s", "1s", "6m"].into_iter().for_each(|offset| drop(fill(offset)));
    assert_eq!(heads(&space).len(), 1);
}

#[test]
fn a_batch_drops_at_a_save_what_was_unused_for_too_long() {
    let (sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    text(batch.entry("short").keep_for(DAY), "");
    text(batch.entry("usual"), "");
    text(batch.entry("long").keep_for(200 * DAY), "");
    drop(batch);
    let left_after = |offset| {
        later(&sandbox, offset).run(|| space.batch("all").unwrap().save()).unwrap();
        let batch = space.batch("all").unwrap();
        ["short", "usual", "long"]
            .map(|key| u8::from(batch.entry(key).peek_value::<String>().unwrap().is_some()))
    };
    assert_eq!(["23h", "25h", "100d", "201d"].map(left_after), [[1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0]]);
}
