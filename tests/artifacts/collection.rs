//! Listing and collecting artifacts. What an executable needs is in `macros.rs`.

use std::fs;
use std::time::{Duration, SystemTime};

use scratch::artifacts::*;
use scratch::{Context, gc};
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;

pub fn record(hash: &TreeHash) -> String {
    format!("depot/bookkeeping-v1/artifacts/{hash}/record.toml")
}

/// Moves every time in an artifact's record to this many days ago.
pub fn age(sandbox: &Sandbox, hash: &TreeHash, days: u64) {
    let then = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64 - days * 24 * 60 * 60 * 1000;
    let aged = |line: &str| match line.split_once(" = ") {
        Some((key @ ("since" | "used"), _)) => format!("{key} = {then}\n"),
        _ => format!("{line}\n"),
    };
    sandbox.write(record(hash), sandbox.read(record(hash)).lines().map(aged).collect::<String>());
}

/// The artifacts that a collection with no period of grace removes.
pub fn collect_now(sandbox: &Sandbox) -> Vec<TreeHash> {
    collect(sandbox, gc::Options::new().unused_for(Duration::ZERO))
}

pub fn collect(sandbox: &Sandbox, options: gc::Options) -> Vec<TreeHash> {
    let report = sandbox.run(|| gc::collect(&options)).unwrap();
    assert!(report.failed.is_empty(), "{report:?}");
    let hash = |removal: gc::Removal| match removal.item {
        gc::Item::Artifact { hash, .. } => Some(hash),
        _ => None,
    };
    report.removed.into_iter().filter_map(hash).collect()
}

#[test]
fn unneeded_artifact_goes_after_the_period_with_its_books() {
    let (sandbox, hash) = (Sandbox::new(), hello());
    bind_file(&sandbox, "data", &hash, &hello_archive());
    install(&sandbox, "data").unwrap();
    fs::remove_file(sandbox.path(TOML)).unwrap();
    age(&sandbox, &hash, 89);
    assert_eq!(collect(&sandbox, gc::Options::new().max_size(0)), []);
    age(&sandbox, &hash, 91);
    assert_eq!(collect(&sandbox, gc::Options::new().dry_run(true)), [hash]);
    assert_eq!(stored(&sandbox), [HELLO]);

    let mut steps = Vec::new();
    let report = sandbox
        .run(|| gc::collect_with_progress(&gc::Options::new(), |step| steps.push((step.done, step.total))));
    assert_eq!((report.unwrap().bytes(), steps), (13, vec![(1, 1)]));
    assert_eq!(files_beneath(&sandbox.path("depot")), [""; 0]);
}

#[test]
fn only_copy_that_nothing_needs_goes_only_on_request() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("measured once"));
    age(&sandbox, &hash, 400);
    assert_eq!(collect(&sandbox, gc::Options::new()), []);
    assert_eq!(collect_now(&sandbox), [hash]);
}

#[test]
fn copy_of_a_file_that_was_written_over_is_the_only_one() {
    let sandbox = Sandbox::new();
    let url = file_url(sandbox.write("data.csv", "first")).unwrap();
    sandbox.run(|| add_artifact(sandbox.path(TOML), "data", url, &AddOptions::new(), |_| {})).unwrap();
    fs::remove_file(sandbox.path(TOML)).unwrap();
    // Past the file system's tick.
    std::thread::sleep(std::time::Duration::from_millis(50));
    sandbox.write("data.csv", "later");
    let hash = sandbox.run(list_artifacts).unwrap()[0].hash;
    age(&sandbox, &hash, 400);
    assert_eq!(collect(&sandbox, gc::Options::new()), []);
}

#[test]
fn use_restarts_the_period() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    install(&sandbox, "data").unwrap();
    age(&sandbox, &hello(), 91);
    install(&sandbox, "data").unwrap();
    fs::remove_file(sandbox.path(TOML)).unwrap();
    assert_eq!(collect(&sandbox, gc::Options::new()), []);
}

#[test]
fn artifact_stays_while_any_recorded_file_binds_it() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("Hello, world!"));
    bind_urls(&sandbox, "data", &hash, b"", &[]);
    let copy = sandbox.write("clone/Artifacts.toml", sandbox.read(TOML));
    sandbox.run(|| ensure_artifact_installed("data", &copy)).unwrap();

    sandbox.run(|| unbind_artifact(sandbox.path(TOML), "data")).unwrap();
    assert_eq!(collect_now(&sandbox), []);
    sandbox.write(&copy, format!("[[renamed]]\ngit-tree-sha1 = '{hash}'\nos = 'plan9'\narch = 'mips'\n"));
    assert_eq!(collect_now(&sandbox), []);
    fs::remove_file(copy).unwrap();
    assert_eq!(collect_now(&sandbox), [hash]);
}

#[test]
fn rebinding_frees_the_old_artifact() {
    let sandbox = Sandbox::new();
    let (old, new) = sandbox.run(|| (create("old"), create("new")));
    bind_urls(&sandbox, "data", &old, b"", &[]);
    bind_urls(&sandbox, "data", &new, b"", &[]);
    assert_eq!(collect_now(&sandbox), [old]);
}

#[test]
fn artifact_bound_before_it_is_created_is_needed_too() {
    let sandbox = Sandbox::new();
    bind_urls(&sandbox, "data", &hello(), b"", &[]);
    sandbox.run(|| create("Hello, world!"));
    assert_eq!(collect_now(&sandbox), []);
}

#[test]
fn need_that_cannot_be_checked_stands() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("Hello, world!"));
    bind_urls(&sandbox, "data", &hash, b"", &[]);
    for text in ["<<<<<<< a merge conflict", "[data]\ngit-tree-sha1 = 'half-typed'"] {
        sandbox.write(TOML, text);
        assert_eq!(collect_now(&sandbox), []);
    }
    fs::remove_file(sandbox.path(TOML)).unwrap();
    sandbox.write(record(&hash), sandbox.read(record(&hash)).replace("host = \"", "host = \"another-"));
    assert_eq!(collect_now(&sandbox), []);
}

#[test]
fn target_of_an_override_is_needed() {
    let sandbox = Sandbox::new();
    let patched = sandbox.run(|| create("patched"));
    let overrides = sandbox.write("depot/artifacts/Overrides.toml", format!("{HELLO} = '{patched}'"));
    assert_eq!(collect_now(&sandbox), []);
    sandbox.write(&overrides, "broken");
    let report = sandbox.run(|| gc::collect(&gc::Options::new().unused_for(Duration::ZERO))).unwrap();
    assert_mentions(&report.failed[0].error, &["Overrides.toml:1:"]);
    sandbox.write(overrides, "");
    assert_eq!(collect_now(&sandbox), [patched]);
}

#[test]
fn lost_record_restarts_the_clock_and_a_later_format_is_not_judged() {
    let sandbox = Sandbox::new();
    let (damaged, newer) = sandbox.run(|| (create("damaged"), create("newer")));
    sandbox.write(record(&damaged), "\0\0");
    sandbox.write(record(&newer), "format = 2\n");
    assert_eq!(collect_now(&sandbox), []);
    assert_eq!(collect_now(&sandbox), [damaged]);
}

#[test]
fn only_what_the_layout_names_is_removed() {
    let sandbox = Sandbox::new();
    let strangers =
        ["notes.txt", ".staging-mine/a", "339AAD93C0F854604248EA3B7C5B7EDEA20625A9/a", &"1".repeat(40)];
    strangers.iter().for_each(|name| drop(sandbox.write(format!("depot/artifacts/{name}"), "")));
    sandbox.write("depot/artifacts/.staging-0123456789abcdef/tree/half", "");
    sandbox.write("depot/artifacts/.trash-0123456789abcdef/half", "");
    sandbox.run(|| remove_artifact(&create("removed by hand"))).unwrap();
    collect_now(&sandbox);
    collect_now(&sandbox);
    assert_eq!(files_beneath(&sandbox.path("depot")).len(), strangers.len());
    assert!(strangers.iter().all(|name| sandbox.path(format!("depot/artifacts/{name}")).exists()));
}

#[test]
fn collection_spares_an_artifact_in_the_making() {
    let sandbox = Sandbox::new();
    let fill = |dir: &std::path::Path| {
        fs::write(dir.join("foo"), "Hello, world!")?;
        collect_now(&sandbox);
        Ok(())
    };
    assert_eq!(sandbox.run(|| create_artifact(fill)).unwrap(), hello());
}

fn collect_automatically(context: &Context) {
    context.with_variable("SCRATCH_AUTO_GC", "1").run(|| scratch::get_scratch!("new")).unwrap();
}

/// A collection has only a moment, so on a busy machine it takes several to get through.
pub fn collect_automatically_to_the_end(sandbox: &Sandbox, context: &Context) {
    let state = sandbox.path("depot/bookkeeping-v1/artifact-collection.toml");
    for _ in 0..20 {
        collect_automatically(context);
        context.run(|| scratch::delete_scratch!("new")).unwrap();
        let lines = sandbox.read(&state);
        sandbox.write(
            &state,
            lines.split_inclusive('\n').filter(|line| !line.starts_with("started")).collect::<String>(),
        );
        if !lines.contains("resume") {
            return;
        }
    }
    panic!("the collection never got through");
}

#[test]
fn automatic_collection_takes_only_what_can_be_downloaded_again() {
    let sandbox = Sandbox::new();
    let [downloadable, source_gone, never_fetched] =
        ["downloadable", "source-gone", "never-fetched"].map(|name| {
            let (hash, archive) = published(|dir| fs::write(dir.join("foo"), name));
            if name == "never-fetched" {
                sandbox.run(|| create(name));
            }
            bind_file(&sandbox, name, &hash, &archive);
            install(&sandbox, name).unwrap();
            age(&sandbox, &hash, 400);
            hash
        });
    fs::remove_file(sandbox.path("uploads/source-gone")).unwrap();
    let remaining = || {
        sandbox.run(|| [downloadable, source_gone, never_fetched].map(|hash| artifact_exists(&hash).unwrap()))
    };

    collect_automatically_to_the_end(&sandbox, &sandbox.context());
    assert_eq!(remaining(), [true; 3], "they are still bound");
    fs::remove_file(sandbox.path(TOML)).unwrap();
    collect_automatically_to_the_end(&sandbox, &sandbox.context().with_variable("SCRATCH_OFFLINE", "1"));
    assert_eq!(remaining(), [true; 3], "nothing can be downloaded");
    let logged = logs::notes(|| collect_automatically_to_the_end(&sandbox, &sandbox.context()));
    assert_eq!(remaining(), [false, true, true]);
    assert_mentions(logged.concat(), &["removed the artifact", &downloadable.to_string(), "unused"]);
}

#[test]
fn listing_tells_names_size_needs_and_depot_and_writes_nothing() {
    let (sandbox, shared) = (Sandbox::new(), Sandbox::new());
    let theirs = shared.run(|| create("theirs"));
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    install(&sandbox, "data").unwrap();
    let before = files_beneath(&sandbox.path(""));
    let listed = sandbox.context().with_read_only_depot(shared.path("depot")).run(list_artifacts).unwrap();
    assert_eq!(files_beneath(&sandbox.path("")), before);

    let summary: Vec<_> =
        listed.iter().map(|it| (it.hash, it.bytes, it.downloadable, it.read_only, it.in_use)).collect();
    assert_eq!(summary, [(hello(), 13, true, false, false), (theirs, 6, false, true, false)]);
    assert_eq!(listed[0].names, ["data"]);
    assert_eq!(listed[0].needed_by, [sandbox.path(TOML).canonicalize().unwrap()]);
    assert!(listed[0].last_used.is_some_and(|time| time <= SystemTime::now()));
}

#[test]
fn tracking_off_records_nothing() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    install_in(&sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0"), &sandbox, "data").unwrap();
    assert!(!sandbox.path(record(&hello())).exists());
}

#[test]
fn active_projects_file_needs_what_it_binds_even_if_typed_by_hand() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("typed"));
    sandbox.write(TOML, format!("[data]\ngit-tree-sha1 = '{hash}'\n"));
    assert_eq!(collect_now(&sandbox), []);
    sandbox.write(TOML, "");
    assert_eq!(collect_now(&sandbox), [hash]);
}

#[test]
fn record_stays_bounded_among_many_hosts_and_the_forgotten_still_count() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("shared"));
    let record = format!("depot/bookkeeping-v1/artifacts/{hash}/record.toml");
    let needs = (0..300).map(|host| format!("[[need]]\nname = 'a'\nfile = '/app'\nhost = 'host-{host}'\n"));
    sandbox.append(&record, &needs.collect::<String>());
    bind_urls(&sandbox, "data", &hash, b"", &[]);
    let record = sandbox.read(record).parse::<toml::Table>().unwrap();
    let needs = record["need"].as_array().unwrap();
    assert_eq!((needs.len(), needs.iter().filter(|need| need.get("host").is_none()).count()), (128, 1));
}

#[test]
fn use_with_tracking_off_restarts_the_period() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    install(&sandbox, "data").unwrap();
    age(&sandbox, &hello(), 91);
    install_in(&sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0"), &sandbox, "data").unwrap();
    fs::remove_file(sandbox.path(TOML)).unwrap();
    assert_eq!(collect(&sandbox, gc::Options::new()), []);
}

#[test]
fn only_copy_outlives_a_move_of_its_project_until_it_is_asked_for() {
    for (from, to) in [("lab", "renamed"), ("lab/Artifacts.toml", "Artifacts.toml")] {
        let sandbox = Sandbox::new();
        let file = sandbox.write("lab/Artifacts.toml", "");
        let only_copy = sandbox.run(|| create("measured once"));
        let url = file_url(sandbox.write("uploads/hello.tgz", hello_archive())).unwrap();
        sandbox.run(|| {
            bind_artifact(&file, "mine", &only_copy, &BindOptions::new()).unwrap();
            add_artifact(&file, "public", url, &AddOptions::new(), |_| {}).unwrap();
        });
        fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
        [only_copy, hello()].iter().for_each(|hash| age(&sandbox, hash, 400));

        assert_eq!(collect(&sandbox, gc::Options::new()), [hello()]);
        collect_automatically_to_the_end(&sandbox, &sandbox.context());
        if from == "lab" {
            assert_eq!(collect_now(&sandbox), []);
        }
        assert!(sandbox.run(list_artifacts).unwrap()[0].needed_by[0].ends_with("lab/Artifacts.toml"));
        sandbox.run(|| remove_artifact(&only_copy)).unwrap();
        assert_eq!(stored(&sandbox), [""; 0]);
    }
}

#[test]
fn artifact_whose_needs_were_never_recorded_goes_only_when_that_is_asked_for() {
    let sandbox = Sandbox::new();
    let hash = sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0").run(|| create("measured once"));
    collect(&sandbox, gc::Options::new());
    age(&sandbox, &hash, 400);
    assert_eq!(collect(&sandbox, gc::Options::new()), []);
    assert_eq!(collect_now(&sandbox), [hash]);
}
