//! A fill never undoes a call that came after its start.

use crate::*;

#[test]
fn a_refresh_during_a_slow_fill_gives_and_keeps_the_new_result() {
    let (_sandbox, space) = new_space();
    let impatient = || assert_eq!(text(space.entry(1).refresh().patience(Duration::ZERO), "new"), "new");
    assert_eq!(during_fill(space.entry(1), Some("old"), impatient).unwrap(), "old");
    assert_eq!(text(space.entry(1), "later"), "new");

    let (mut patient, entry) = (None, space.entry(2).refresh());
    during_fill(space.entry(2), Some("old"), || patient = Some(once_waiting(|| text(entry, "new"))));
    assert_eq!([patient.unwrap().join().unwrap(), text(space.entry(2), "later")], ["new", "new"]);
}

#[test]
fn refreshes_that_wait_together_share_one_fill() {
    let (_sandbox, space) = new_space();
    let mut callers = Vec::new();
    during_fill(space.entry("key"), Some("old"), || {
        for name in ["a", "b", "c", "d"] {
            let entry = space.entry("key").refresh();
            callers.push(once_waiting(move || text(entry, name)));
        }
    });
    let results = Vec::from_iter(callers.into_iter().map(|caller| caller.join().unwrap()));
    assert!(results[0] != "old" && results.iter().all(|result| *result == results[0]), "{results:?}");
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
