use crate::*;

#[test]
fn among_32_processes_each_cold_key_is_filled_once() {
    if worker::role().is_some() {
        worker::meet(32);
        let slowly = |name| count(name).map(|()| std::thread::sleep(Duration::from_millis(100)));
        let space = open();
        let value =
            space.entry("value").space_limit(1 << 20).value(|| slowly("values").map(|()| "whole".to_owned()));
        let folder =
            space.entry("folder").dir(|directory| slowly("folders").and(write_folder(directory, "whole")));
        let file = space.entry("file").file(|file| slowly("files").and(file.write_all(b"whole")));
        return assert_eq!(
            [value.unwrap(), read_folder(&folder.unwrap()), fs::read_to_string(file.unwrap()).unwrap()],
            ["whole"; 3]
        );
    }
    let sandbox = Sandbox::new();
    let workers: Vec<_> = (0..32).map(|_| worker::spawn(&mut sandbox.worker("user"))).collect();
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!(["values", "folders", "files"].map(|name| sandbox.read(name)), ["x"; 3]);
}

#[test]
fn a_killed_fill_blocks_no_other_key_and_leaves_the_old_result() {
    if let Some(form) = worker::role() {
        let entry = open().entry(&form).refresh();
        let hang = |()| worker::signal_and_hang("working");
        return match form.as_str() {
            "value" => entry.value::<(), io::Error>(|| worker::signal_and_hang("working")).unwrap(),
            "folder" => drop(entry.dir(|directory| write_folder(directory, "half").map(hang))),
            _ => drop(entry.file(|file| file.write_all(b"half").map(hang))),
        };
    }
    let (sandbox, space) = new_space();
    let get = |form: &str, entry, fresh| match form {
        "value" => text(entry, fresh),
        "folder" => read_folder(&folder(entry, fresh)),
        _ => fs::read_to_string(file(entry, fresh)).unwrap(),
    };
    for form in ["value", "folder", "file"] {
        for expected in ["first", "first"] {
            let filler = worker::spawn(&mut sandbox.worker(form)).wait_for(&sandbox.path("working"));
            assert_eq!(text(space.entry("other").refresh(), form), form);
            filler.kill();
            fs::remove_file(sandbox.path("working")).unwrap();
            assert_eq!(get(form, space.entry(form), expected), "first");
        }
    }
    sandbox.run(|| scratch::gc::collect(&Default::default())).unwrap();
    // Four heads, and two results with a lease each.
    assert_eq!(files_beneath(&space).len(), 8, "{:?}", files_beneath(&space));
}

/// Each result is one number, many times over.
fn refresh_and_read(role: &str, rng: &mut fastrand::Rng) {
    let (space, key) = (open(), rng.u8(..3));
    let entry = |form| match (role, space.entry((form, key)).space_limit(12_000)) {
        ("writer", entry) => entry.refresh(),
        (_, entry) => entry,
    };
    let fresh = rng.digit(10).to_string().repeat(2000);
    let held = entry("folder")
        .dir(|directory| write_folder(directory, &fresh).and(fs::write(directory.join("copy"), &fresh)))
        .unwrap();
    let value = text(entry("value"), &fresh);
    if role == "collector" {
        space.entry(("folder", rng.u8(..3))).forget().unwrap();
        let report = scratch::gc::collect(&scratch::gc::Options::new().unused_for(Duration::ZERO)).unwrap();
        assert!(report.failed.is_empty(), "{:?}", report.failed);
    }
    assert_eq!(value, value[..1].repeat(2000));
    assert_eq!(
        (read_folder(&held).len(), read_folder(&held)),
        (2000, fs::read_to_string(held.join("copy")).unwrap())
    );
}

#[test]
fn readers_see_whole_results_through_refreshes_evictions_and_kills_at_any_step() {
    if let Some(role) = worker::role() {
        let (role, seed) = role.split_once(' ').unwrap();
        let mut rng = fastrand::Rng::with_seed(seed.parse().unwrap());
        while !worker::path("enough").exists() {
            refresh_and_read(role, &mut rng);
            fs::write(worker::path(&format!("started-{seed}")), "").unwrap();
        }
        return;
    }
    let (sandbox, space) = new_space();
    let start = |role: &str, seed: u64| {
        worker::spawn(&mut sandbox.worker(&format!("{role} {seed}")))
            .wait_for(&sandbox.path(format!("started-{seed}")))
    };
    let steady = [start("reader", 0), start("reader", 1), start("writer", 2), start("collector", 3)];
    let kills = std::env::var("TEST_CASES")
        .map_or(if cfg!(windows) { 4 } else { 40 }, |cases| cases.parse().unwrap());
    for seed in 4..4 + kills {
        let mut doomed = start("writer", seed);
        std::thread::sleep(Duration::from_micros(seed * 397 % 9000));
        assert!(doomed.is_running());
    }
    sandbox.write("enough", "");
    steady.into_iter().for_each(worker::Worker::finish);
    sandbox.run(|| scratch::gc::collect(&scratch::gc::Options::new().unused_for(Duration::ZERO))).unwrap();
    assert_eq!(files_beneath(&space), [".entries-v1/ledger"]);
}
