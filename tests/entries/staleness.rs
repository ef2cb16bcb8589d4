use test_support::{assert_mentions, logs};

use crate::*;

#[test]
fn age_a_value_refresh_and_forget_each_replace_the_result() {
    let (_sandbox, space) = new_space();
    let entry = || space.entry("key");
    assert_eq!([text(entry().max_age(DAY), "1"), text(entry().max_age(DAY), "2")], ["1", "1"]);
    std::thread::sleep(Duration::from_millis(30));
    // A hit is a use, and makes nothing younger.
    assert_eq!([text(entry(), "2"), text(entry().max_age(Duration::from_millis(20)), "3")], ["1", "3"]);
    assert_eq!([text(entry().refresh(), "4"), text(entry(), "5")], ["4", "4"]);
    let made_with = |level: u8, fresh| text(entry().depends_on(level).depends_on("fixed"), fresh);
    assert_eq!(
        [made_with(1, "6"), made_with(1, "7"), made_with(2, "8"), made_with(1, "9")],
        ["6", "6", "8", "9"]
    );
    assert_eq!(files_beneath(&space).len(), 1);
    entry().forget().and(entry().forget()).unwrap();
    assert_eq!(files_beneath(&space).len(), 0);
}

#[test]
fn any_change_beneath_an_input_makes_it_stale() {
    let (sandbox, space) = new_space();
    let input = sandbox.path("input");
    let changes: [&dyn Fn(); 8] = [
        &|| (),
        &|| fs::create_dir(&input).unwrap(),
        &|| drop(sandbox.write("input/deep/er/a", "1")),
        &|| drop(sandbox.write("input/deep/er/a", "2")),
        &|| fs::rename(input.join("deep/er/a"), input.join("deep/a")).unwrap(),
        &|| fs::create_dir(input.join("empty")).unwrap(),
        &|| fs::remove_file(input.join("deep/a")).unwrap(),
        &|| fs::remove_dir_all(&input).unwrap(),
    ];
    for (number, change) in changes.iter().enumerate() {
        change();
        for fresh in [&number.to_string(), "again"] {
            assert_eq!(text(space.entry("key").depends_on_file(&input), fresh), number.to_string());
        }
    }
}

#[test]
fn an_edit_that_keeps_length_and_time_or_comes_during_the_fill_is_not_missed() {
    let (sandbox, space) = new_space();
    let input = sandbox.write("input", "00");
    let time = input.metadata().unwrap().modified().unwrap();
    let entry = || space.entry("key").depends_on_file(&input);
    for number in 10..60 {
        sandbox.write("input", number.to_string());
        fs::File::options().write(true).open(&input).unwrap().set_modified(time).unwrap();
        assert_eq!(entry().value(|| fs::read_to_string(&input)).unwrap(), number.to_string());
    }
    entry()
        .refresh()
        .value(|| fs::read_to_string(&input).inspect(|_| drop(sandbox.write("input", "99"))))
        .unwrap();
    assert_eq!(entry().value(|| fs::read_to_string(&input)).unwrap(), "99");

    // Once its tick is over, the input's time is trusted, and the result is still the same one.
    std::thread::sleep(Duration::from_millis(80));
    assert_eq!([text(entry(), "other"), text(entry(), "other")], ["99", "99"]);
}

#[test]
fn an_input_that_was_swapped_during_the_fill_and_put_back_is_not_missed() {
    let (sandbox, space) = new_space();
    let [input, away, other] = ["input", "away", "other"].map(|name| sandbox.path(name));
    sandbox.write("input/text", "usual");
    sandbox.write("other/text", "other");
    let entry = || space.entry("key").depends_on_file(&input);
    let read = || fs::read_to_string(input.join("text"));
    entry().value(|| fs::rename(&input, &away).and(fs::rename(&other, &input)).and(read())).unwrap();
    fs::rename(&input, &other).and(fs::rename(&away, &input)).unwrap();
    assert_eq!(entry().value(read).unwrap(), "usual");
}

#[cfg(unix)]
#[test]
fn a_pipe_as_the_input_is_never_the_same_but_one_in_a_folder_is() {
    let (sandbox, space) = new_space();
    let (folder, pipe) = (sandbox.path("project"), sandbox.path("project/pipe"));
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    assert_eq!(["1", "2"].map(|fresh| text(space.entry("pipe").depends_on_file(&pipe), fresh)), ["1", "2"]);
    assert_eq!(["1", "2"].map(|fresh| text(space.entry("all").depends_on_file(&folder), fresh)), ["1", "1"]);
}

#[cfg(unix)]
#[test]
fn links_in_an_input_are_followed_but_not_in_circles() {
    let (sandbox, space) = new_space();
    sandbox.write("outside/file", "1");
    for (target, link) in
        [("../outside", "out"), (".", "self"), ("loop", "loop"), ("../depot/scratchspaces", "cache")]
    {
        std::os::unix::fs::symlink(target, sandbox.path("project").join(link)).unwrap();
    }
    let entry = || space.entry("key").depends_on_file(sandbox.path("project"));
    assert_eq!([text(entry(), "1"), text(entry(), "2")], ["1", "1"]);
    sandbox.write("outside/file", "2");
    assert_eq!(text(entry(), "3"), "3");
}

#[test]
fn a_failed_refresh_destroys_nothing_and_can_return_the_older_result() {
    let (_sandbox, space) = new_space();
    let failing = |key| space.entry(key).refresh();
    assert!(failing("value").stale_on_error().value::<String, _>(offline).is_err());
    text(space.entry("value"), "old");
    assert!(!folder(space.entry("folder"), "old").is_stale());
    let fail = |directory: &Path| write_folder(directory, "half").and(offline());
    assert!(failing("value").value::<String, _>(offline).is_err() && failing("folder").dir(fail).is_err());

    let warnings = logs::warnings(|| {
        assert_eq!(failing("value").stale_on_error().value::<String, _>(offline).unwrap(), "old");
        let older = failing("folder").stale_on_error().dir(fail).unwrap();
        assert_eq!((older.is_stale(), read_folder(&older).as_str()), (true, "old"));
    });
    assert_eq!(warnings.len(), 2);
    warnings.iter().for_each(|warning| assert_mentions(warning, &["offline", "older result"]));
    assert!(!folder(space.entry("folder"), "new").is_stale());
    assert_eq!(files_beneath(&space).iter().filter(|file| file.ends_with("text")).count(), 1);
}

#[test]
fn an_older_result_is_one_of_the_same_files() {
    let (sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    let kinds: [&dyn Fn(&str) -> EntryBuilder; 3] = [
        &|input| space.entry(1).depends_on_file(sandbox.path(input)),
        &|input| space.entry(2).depends_on_contents(sandbox.path(input)),
        &|input| batch.entry(3).depends_on_file(sandbox.path(input)),
    ];
    for entry in kinds {
        sandbox.write("one/input", "1");
        text(entry("one/input"), "one");
        sandbox.write("one/input", "22");
        let failing = |input| entry(input).stale_on_error().value::<String, _>(offline).ok();
        assert_eq!([failing("one/input"), failing("two/input")], [Some("one".to_owned()), None]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_of_the_kernel_counts_by_its_bytes() {
    let (_sandbox, space) = new_space();
    let (steady, changing) = ("/proc/sys/kernel/ostype", "/proc/sys/kernel/random/uuid");
    for depend in [EntryBuilder::depends_on_file, EntryBuilder::depends_on_contents] {
        let last = |input| {
            // Until then, a file that was only just changed is read in any case.
            test_support::wait_until(|| {
                Path::new(input)
                    .metadata()
                    .unwrap()
                    .modified()
                    .unwrap()
                    .elapsed()
                    .is_ok_and(|it| it.as_millis() > 100)
            });
            space.entry(input).forget().unwrap();
            ["1", "2"].map(|fresh| text(depend(space.entry(input), input), fresh))
        };
        assert_eq!([last(steady), last(changing)], [["1", "1"], ["1", "2"]]);
    }
}
