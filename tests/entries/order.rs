//! A fill never undoes a call that came after its start.

use crate::*;

#[test]
fn a_refresh_during_a_slow_fill_gives_and_keeps_the_new_result() {
    let (_sandbox, space) = new_space();
    let refresh = || assert_eq!(text(space.entry(1).refresh(), "new"), "new");
    assert_eq!(during_fill(space.entry(1), Some("old"), refresh).unwrap(), "old");
    assert_eq!(text(space.entry(1), "later"), "new");
}

#[test]
fn the_variable_refreshes_during_another_fill_too() {
    if worker::role().is_some() {
        return assert_eq!(text(open().entry("key").stale_while_filling(), "new"), "new");
    }
    let (sandbox, space) = new_space();
    text(space.entry("key"), "older");
    let refresh = || worker::run(sandbox.worker("user").env("SCRATCH_REFRESH", "1"));
    during_fill(space.entry("key").refresh(), Some("old"), refresh);
    assert_eq!(text(space.entry("key"), "later"), "new");
}

#[test]
fn a_listing_forgets_only_what_it_listed() {
    let (_sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    let listed = || space.entries().unwrap();
    let forget = |all: Vec<scratch::EntryInfo>| all.iter().for_each(|entry| entry.forget().unwrap());
    let put = |entry: EntryBuilder, text: &str| entry.put(&text.to_owned()).unwrap();
    put(space.entry(1), "old");
    let before = listed();
    put(space.entry(1), "new");
    forget(before);
    assert_eq!(text(space.entry(1), "absent"), "new");

    put(batch.entry("saved"), "old");
    batch.save().unwrap();
    put(batch.entry("unsaved"), "new");
    during_fill(space.entry(1).refresh(), Some("newer"), || forget(listed()));
    let left = [space.entry(1), batch.entry("saved"), batch.entry("unsaved")].map(|it| text(it, "absent"));
    assert_eq!(left, ["newer", "absent", "new"]);
}

#[test]
fn forget_and_put_during_a_slow_fill_stand() {
    let (_sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    let kinds: [&dyn Fn(u8) -> EntryBuilder; 2] = [&|key| space.entry(key), &|key| batch.entry(key)];
    for entry in kinds {
        during_fill(entry(1), Some("old"), || entry(1).forget().unwrap());
        during_fill(entry(2), Some("old"), || entry(2).put(&"put".to_owned()).unwrap());
        assert_eq!([text(entry(1), "new"), text(entry(2), "new")], ["new", "put"]);
    }
}

#[test]
fn files_that_were_forgotten_during_their_fill_serve_their_caller_alone() {
    let (_sandbox, space) = new_space();
    let fill = |directory: &Path| write_folder(directory, "old").and(Ok(space.entry("key").forget()?));
    assert_eq!(read_folder(&space.entry("key").dir(fill).unwrap()), "old");
    assert_eq!(files_beneath(&space), [""; 0]);
}

#[test]
fn a_result_is_as_old_as_the_start_of_its_fill() {
    let (_sandbox, space) = new_space();
    let (age, mut inside) = (Duration::from_millis(30), None);
    during_fill(space.entry("key").max_age(age), Some("old"), || {
        let now = *inside.insert(SystemTime::now());
        test_support::wait_until(|| now.elapsed().unwrap() > age);
    });
    assert!(space.entry("key").peek_value::<String>().unwrap().unwrap().made_at() <= inside.unwrap());
    assert_eq!(text(space.entry("key").max_age(age), "new"), "new");
}

#[test]
fn a_value_is_returned_with_a_warning_if_the_depot_went_during_its_fill() {
    let (sandbox, space) = new_space();
    let fill = || fs::remove_dir_all(space.join(".entries-v1")).or(io::Result::Ok(())).map(|()| 7);
    let warnings = test_support::logs::warnings(|| assert_eq!(space.entry("key").value(fill).unwrap(), 7));
    if cfg!(unix) {
        test_support::assert_mentions(warnings.concat(), &["is not stored"]);
    }
    assert_eq!(sandbox.run(open).entry("other").value(|| io::Result::Ok(8)).unwrap(), 8);
}
