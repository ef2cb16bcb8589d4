//! Many small results in one file.

use rayon::prelude::*;

use crate::*;

#[test]
fn a_batch_is_one_file_which_a_run_of_hits_leaves_alone() {
    let (sandbox, space) = new_space();
    let sources = Vec::from_iter((0..200).map(|number| sandbox.write(format!("src/{number}"), "a")));
    let run = |settings: u8| {
        let batch = space.batch("lint").unwrap();
        let lint = |source: &PathBuf| {
            let entry = batch.entry(source).depends_on_file(source).depends_on(settings);
            entry.renew(|_| fs::read_to_string(source).map(|text| (text, DAY))).unwrap().was_filled()
        };
        sources.par_iter().filter(|source| lint(source)).count()
    };
    assert_eq!([run(0), run(0)], [200, 0]);
    sandbox.write("src/7", "b");
    assert_eq!([run(0), run(1), heads(&space).len()], [1, 200, 1]);

    text(space.batch("plain").unwrap().entry(1), "stored");
    let contents = || Vec::from_iter(heads(&space).iter().map(|head| fs::read(head).unwrap()));
    let before = contents();
    assert_eq!(text(space.batch("plain").unwrap().entry(1), "other"), "stored");
    assert!(before == contents());
}

#[test]
fn a_save_merges_with_what_others_saved_and_forgot() {
    if worker::role().is_some() {
        let batch = open().batch("all").unwrap();
        text(batch.entry("theirs"), "theirs");
        text(batch.entry("refreshed").refresh(), "theirs");
        return batch.entry("forgotten").forget().unwrap();
    }
    let (sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    ["refreshed", "forgotten"].iter().for_each(|key| drop(text(batch.entry(key), "first")));
    batch.save().unwrap();
    text(batch.entry("ours"), "ours");
    worker::run(&mut sandbox.worker("other"));
    drop(batch);
    let batch = space.batch("all").unwrap();
    let found = ["ours", "theirs", "refreshed", "forgotten"].map(|key| text(batch.entry(key), "absent"));
    assert_eq!(found, ["ours", "theirs", "theirs", "absent"]);
}

#[test]
fn what_a_process_forgot_does_not_come_back_with_anothers_late_save() {
    if worker::role().is_some() {
        let batch = open().batch("all").unwrap();
        ["forgotten", "other"].iter().for_each(|key| drop(text(batch.entry(key), "theirs")));
        count("filled").unwrap();
        return test_support::wait_until(|| worker::path("forgot").exists());
    }
    let (sandbox, space) = new_space();
    let other = worker::spawn(&mut sandbox.worker("other")).wait_for(&sandbox.path("filled"));
    let batch = space.batch("all").unwrap();
    batch.entry("forgotten").forget().and_then(|()| batch.save()).unwrap();
    sandbox.write("forgot", "");
    other.finish();
    let is_stored = |key| space.batch("all").unwrap().entry(key).peek_value::<String>().unwrap().is_some();
    assert_eq!(["forgotten", "other"].map(is_stored), [false, true]);
    drop(batch);
    assert_eq!(["forgotten", "other"].map(is_stored), [false, true]);
}

#[cfg(unix)]
#[test]
fn a_saver_that_was_stopped_erases_nothing_when_it_goes_on() {
    if worker::role().is_some() {
        let batch = open().batch("all").unwrap();
        batch.entry("large").put(&"x".repeat(2 << 20)).unwrap();
        for round in (0..).take_while(|_| !worker::path("enough").exists()) {
            batch
                .entry("theirs")
                .put(&round)
                .and_then(|()| batch.save())
                .and_then(|()| Ok(count("saves")?))
                .unwrap();
        }
        return;
    }
    let (sandbox, space) = new_space();
    let other = worker::spawn(&mut sandbox.worker("saver")).wait_for(&sandbox.path("saves"));
    let impatient = sandbox.context().with_variable("SCRATCH_LOCK_TIMEOUT", "0.01");
    for round in test_support::seeds(12) {
        std::thread::sleep(Duration::from_micros(round * 1397 % 9000));
        other.signal("STOP");
        let batch = impatient.run(|| space.batch("all")).unwrap();
        batch.entry(round).put(&round).and_then(|()| batch.save()).unwrap();
        drop(batch);
        let saves = sandbox.read("saves").len();
        other.signal("CONT");
        test_support::wait_until(|| sandbox.read("saves").len() > saves + 1);
        assert!(
            space.batch("all").unwrap().entry(round).peek_value::<u64>().unwrap().is_some(),
            "round {round}"
        );
    }
    sandbox.write("enough", "");
    other.finish();
}

#[test]
fn a_file_that_is_damaged_in_any_way_is_an_empty_batch() {
    let (_sandbox, space) = new_space();
    text(space.batch("all").unwrap().entry(1), "stored");
    let (head, mut rng) = (heads(&space).remove(0), fastrand::Rng::with_seed(1));
    let sound = fs::read(&head).unwrap();
    for _ in test_support::seeds(if cfg!(windows) { 20 } else { 300 }) {
        let (mut damaged, place) = (sound.clone(), rng.usize(..sound.len()));
        match rng.u8(..3) {
            0 => damaged[place] ^= rng.u8(1..),
            1 => damaged.truncate(place),
            _ => drop(damaged.splice(place..place, [0xFF; 9])),
        }
        fs::write(&head, damaged).unwrap();
        assert!(space.batch("all").unwrap().entry(1).peek_value::<String>().unwrap().is_none());
        assert!(space.entries().unwrap().len() <= 1);
    }
}

#[test]
fn a_batch_refuses_files() {
    let (_sandbox, space) = new_space();
    let error = space.batch("all").unwrap().entry(1).dir(|_| io::Result::Ok(())).unwrap_err();
    test_support::assert_mentions(error, &["only values"]);
}

#[test]
fn an_open_batch_does_not_bring_back_what_was_cleared() {
    let (_sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    let clearings: [&dyn Fn(); 2] =
        [&|| space.entries().unwrap().iter().for_each(|listed| listed.forget().unwrap()), &|| {
            heads(&space).iter().for_each(|head| fs::remove_file(head).unwrap())
        }];
    for clear in clearings {
        batch.entry("cleared").put(&"old".to_owned()).and_then(|()| batch.save()).unwrap();
        clear();
        batch.entry("later").put(&1).and_then(|()| batch.save()).unwrap();
        assert_eq!(text(space.batch("all").unwrap().entry("cleared"), "new"), "new");
    }
    space.entries().unwrap()[0].forget().unwrap();
    assert_eq!(text(batch.entry("cleared"), "at once"), "at once");
}
