use scratch::{Package, get_scratch};
use test_support::{Sandbox, files_beneath};

use crate::*;

#[test]
fn opening_records_who_used_the_space_at_most_daily() {
    let sandbox = Sandbox::new();
    let open_as_me = || drop(sandbox.run(|| get_scratch!(String::from("c"), namespace = lib())).unwrap());
    open_as_me();
    let first = record(&sandbox, "c");
    assert_eq!((first["format"].as_integer(), first["name"].as_str()), (Some(1), Some("my_lib")));
    let field = |name: &str| first["user"][0][name].as_str().unwrap();
    assert_eq!((field("package"), field("version")), (env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION")));
    assert_eq!(PathBuf::from(field("executable")), std::env::current_exe().unwrap());
    assert_eq!(PathBuf::from(field("project")), sandbox.path("project/Cargo.toml"));
    assert!(!field("host").is_empty());

    sandbox.append(record_path(&sandbox, "c"), "# a rewrite would drop this\n");
    open_as_me();
    assert!(sandbox.read(record_path(&sandbox, "c")).ends_with("this\n"));
    sandbox.run(|| open("c"));
    assert_eq!(record(&sandbox, "c")["user"].as_array().unwrap().len(), 2);
}

#[test]
fn a_record_is_renewed_by_what_it_says_whatever_the_time_of_its_file() {
    let sandbox = Sandbox::new();
    sandbox.run(|| open("c"));
    let path = record_path(&sandbox, "c");
    let written = path.metadata().unwrap().modified().unwrap();
    for time in [written, written - 2 * DAY, SystemTime::now()] {
        let mut old = record(&sandbox, "c");
        old["user"][0]["used"] = days_ago(2);
        let used = |record: &Table| record["user"][0]["used"].to_string();
        sandbox.write(&path, sandbox.read(&path).replace(&used(&record(&sandbox, "c")), &used(&old)));
        std::fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
        sandbox.run(|| open("c"));
        assert_ne!(used(&record(&sandbox, "c")), used(&old));
    }
}

#[test]
fn a_later_use_renews_the_record_and_keeps_unknown_fields() {
    let sandbox = Sandbox::new();
    aged(&sandbox, "c", 2, 0, &[]);
    let path = record_path(&sandbox, "c");
    sandbox.write(&path, format!("novel = 1979-05-27\n{}extra = [1]\n[more]\na = 1\n", sandbox.read(&path)));
    let mut expected = record(&sandbox, "c");
    sandbox.run(|| open("c"));
    let renewed = record(&sandbox, "c");
    assert!(renewed["user"][0]["used"].as_integer() > days_ago(1).as_integer());
    expected["user"][0]["used"] = renewed["user"][0]["used"].clone();
    assert_eq!(renewed, expected);
}

#[test]
fn a_record_of_a_later_format_is_neither_rewritten_nor_judged() {
    let sandbox = Sandbox::new();
    let text = "format = 2\nsince = 0\n";
    aged(&sandbox, "c", 0, 1, &[]);
    sandbox.write(record_path(&sandbox, "c"), text);
    sandbox.run(|| {
        open("c");
        assert!(collect(everything().max_size(0)).is_empty());
    });
    assert_eq!(sandbox.read(record_path(&sandbox, "c")), text);
}

#[test]
fn tracking_can_be_turned_off() {
    let sandbox = Sandbox::new();
    let _held = sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0").run(|| open("c"));
    assert!(!record_path(&sandbox, "c").exists());
    assert!(sandbox.run(gc::list).unwrap()[0].in_use);
}

/// Adds 200 earlier users, as 200 builds or hosts would over time, then one more use.
fn crowd(sandbox: &Sandbox, user: impl Fn(usize, &mut Value)) -> Table {
    aged(sandbox, "c", 30, 0, &[]);
    let template = record(sandbox, "c")["user"][0].clone();
    for number in 0..200 {
        let mut crowded = record(sandbox, "c");
        let users = crowded["user"].as_array_mut().unwrap();
        *users.last_mut().unwrap() = template.clone();
        user(number, users.last_mut().unwrap());
        sandbox.write(record_path(sandbox, "c"), crowded.to_string());
        sandbox.run(|| open("c"));
        assert!(record(sandbox, "c")["user"].as_array().unwrap().len() <= 32);
    }
    record(sandbox, "c")
}

#[test]
fn a_record_stays_bounded_however_often_its_program_is_rebuilt_or_moved() {
    let sandbox = Sandbox::new();
    let moved = crowd(&sandbox, |n, user| {
        user["executable"] = sandbox.path(format!("gone-{n}")).to_str().unwrap().into()
    });
    let rebuilt = crowd(&Sandbox::new(), |n, user| user["version"] = format!("0.0.{n}").into());
    assert!(!moved.contains_key("forgotten") && !rebuilt.contains_key("forgotten"));
    assert_eq!(files_beneath(record_path(&sandbox, "c").parent().unwrap()), ["lease", "record.toml"]);
}

#[test]
fn a_space_with_more_users_than_are_kept_is_never_orphaned() {
    let sandbox = Sandbox::new();
    let mut crowded = crowd(&sandbox, |n, user| user["host"] = format!("node-{n}").into());
    let mut gone = crowded["user"].as_array().unwrap().last().unwrap().clone();
    for field in ["executable", "project"] {
        gone[field] = sandbox.path("gone").to_str().unwrap().into();
    }
    crowded["user"] = vec![gone].into();
    sandbox.write(record_path(&sandbox, "c"), crowded.to_string());
    assert!(!sandbox.run(gc::list).unwrap()[0].orphaned);
    crowded.remove("forgotten").unwrap();
    sandbox.write(record_path(&sandbox, "c"), crowded.to_string());
    assert!(sandbox.run(gc::list).unwrap()[0].orphaned);
}

#[test]
fn the_listing_has_names_sizes_and_last_use_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write(aged(&sandbox, "old", 3, 100, &[]).join("sub/more"), [0; 23]);
    sandbox.write(aged(&sandbox, "unrecorded", 0, 0, &[]).join("data"), "");
    std::fs::remove_dir_all(record_path(&sandbox, "unrecorded").parent().unwrap()).unwrap();
    let _held = sandbox.run(|| scratch::get_scratch(&Package::GLOBAL, "shared")).unwrap();
    let files = files_beneath(&sandbox.path(""));

    let spaces = sandbox.run(gc::list).unwrap();
    let days =
        |space: &gc::SpaceInfo| space.last_used.map(|used| used.elapsed().unwrap().as_secs() / DAY.as_secs());
    let rows: Vec<_> = spaces
        .iter()
        .map(|s| (s.package.as_deref().unwrap(), s.key.as_str(), s.bytes, days(s), s.in_use))
        .collect();
    let expected = [
        ("global", "shared", 0, Some(0), true),
        ("my_lib", "old", 123, Some(3), false),
        ("my_lib", "unrecorded", 0, None, false),
    ];
    assert_eq!(rows, expected);
    assert_eq!(files_beneath(&sandbox.path("")), files);
}

#[cfg(unix)]
#[test]
fn any_text_in_a_record_reads_the_same_here_and_in_the_toml_crate() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(7);
    let letters = ['"', '\'', '\\', '\n', '\t', '\r', '\x1b', '\x7f', '=', '[', '#', 'u', 'é', '😀', ' '];
    for number in 0..40 {
        let name = String::from_iter((0..8).map(|_| rng.choice(letters).unwrap()));
        let (key, project) = (format!("k{number}"), sandbox.path(format!("p{name}")));
        let context = sandbox.context().with_project(&project);
        // The second finds itself there.
        (0..2).for_each(|_| drop(context.run(|| open(&key))));
        let users = record(&sandbox, &key)["user"].as_array().unwrap().clone();
        assert_eq!(users.len(), 1);
        assert_eq!(users[0]["project"].as_str(), project.join("Cargo.toml").to_str());
    }
}
