//! Installing by name, from depots and `file` URLs.

use std::fs;

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;

#[test]
fn installed_artifact_needs_its_source_no_more() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "100% grün #1", &hello(), &hello_archive());
    let path = install(&sandbox, "100% grün #1").unwrap();
    assert!(path.join("foo").metadata().unwrap().permissions().readonly());
    fs::remove_dir_all(sandbox.path("uploads")).unwrap();
    assert_eq!(install(&sandbox, "100% grün #1").unwrap(), path);
    assert_eq!(stored(&sandbox), [HELLO]);
}

#[test]
fn later_depots_come_before_any_source_and_are_not_written() {
    let (sandbox, shared) = (Sandbox::new(), Sandbox::new());
    shared.run(|| create("Hello, world!"));
    fs::remove_dir_all(shared.path("depot/bookkeeping-v1")).unwrap();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    let context = sandbox.context().with_read_only_depot(shared.path("depot"));
    assert_eq!(
        install_in(&context, &sandbox, "data").unwrap(),
        shared.path(format!("depot/artifacts/{HELLO}"))
    );
    assert!(!sandbox.path("depot").exists());
    assert_eq!(files_beneath(&shared.path("depot")), [format!("artifacts/{HELLO}/foo")]);
}

#[test]
fn what_is_missing_is_said() {
    let sandbox = Sandbox::new();
    let missing = |name| {
        let error = install(&sandbox, name).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFound);
        error
    };
    assert_mentions(missing("census"), &["Artifacts.toml does not exist"]);
    bind_urls(&sandbox, "census", &hello(), b"", &[]);
    assert_mentions(missing("cencus"), &["no artifact \"cencus\"", "did you mean \"census\"?"]);
    assert_mentions(missing("zzz"), &["the file binds \"census\""]);
    assert_mentions(missing("census"), &[HELLO, "has no download"]);
}

#[test]
fn checksum_is_checked_before_anything_is_unpacked() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    sandbox.write("uploads/data", "swapped");
    let mut stages = Vec::new();
    let record = |step: Progress<'_>| stages.push(step.stage);
    let error = sandbox
        .run(|| ensure_artifact_installed_with("data", sandbox.path(TOML), &InstallOptions::new(), record))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    assert_mentions(error, &[&sha256(b"swapped").to_string(), &sha256(&hello_archive()).to_string()]);
    assert_eq!(stages.last(), Some(&Stage::Downloading));
}

#[test]
fn progress_goes_through_the_stages_up_to_the_total() {
    let sandbox = Sandbox::new();
    let (hash, archive) = published(|dir| fs::write(dir.join("noise"), noise(400_000)));
    bind_file(&sandbox, "data", &hash, &archive);
    let steps = || {
        let mut steps = Vec::new();
        let record = |step: Progress<'_>| {
            assert_eq!((step.name, step.hash, step.total), ("data", hash, Some(archive.len() as u64)));
            steps.push((step.stage, step.done));
        };
        sandbox
            .run(|| {
                ensure_artifact_installed_with("data", sandbox.path(TOML), &InstallOptions::new(), record)
            })
            .unwrap();
        steps
    };
    let first = steps();
    assert!(first.is_sorted() && first.len() > 8, "{first:?}");
    for stage in [Stage::Downloading, Stage::Unpacking, Stage::Verifying, Stage::Installed] {
        assert!(first.contains(&(stage, archive.len() as u64)), "{stage:?}");
    }
    assert_eq!(steps(), []);
}

#[test]
fn installing_all_skips_lazy_foreign_and_sourceless_ones() {
    let sandbox = Sandbox::new();
    let elsewhere = Platform::new("plan9", "mips").unwrap();
    let kinds = [
        ("eager", BindOptions::new()),
        ("lazy", BindOptions::new().lazy(true)),
        ("here", BindOptions::new().platform(Platform::current())),
        ("foreign", BindOptions::new().platform(elsewhere.clone())),
    ];
    sandbox.write(TOML, "revision = 3\n");
    for (name, options) in kinds {
        let (hash, archive) = published(|dir| fs::write(dir.join("foo"), name));
        let url = file_url(sandbox.write(name, &archive)).unwrap();
        sandbox
            .run(|| bind_artifact(sandbox.path(TOML), name, &hash, &options.download(url, sha256(&archive))))
            .unwrap();
    }
    bind_urls(&sandbox, "sourceless", &hello(), b"", &[]);

    let all = |options: InstallOptions| {
        let installed = sandbox
            .run(|| ensure_all_artifacts_installed_with(sandbox.path(TOML), &options, |_| {}))
            .unwrap();
        installed.iter().for_each(|(name, path)| assert_eq!(sandbox.read(path.join("foo")), *name));
        installed.into_iter().map(|(name, _)| name).collect::<Vec<_>>()
    };
    let warnings = logs::warnings(|| assert_eq!(all(InstallOptions::new()), ["eager", "here"]));
    assert_mentions(warnings.concat(), &["sourceless", "has no download"]);
    assert_eq!(stored(&sandbox).len(), 2);
    assert_eq!(all(InstallOptions::new().include_lazy(true)), ["eager", "lazy", "here"]);
    assert_eq!(all(InstallOptions::new().platform(elsewhere)), ["eager", "foreign"]);
}

#[test]
fn installing_all_goes_on_past_failures_and_reports_each() {
    let sandbox = Sandbox::new();
    let other = "1".repeat(40).parse().unwrap();
    bind_file(&sandbox, "first", &other, b"junk");
    bind_file(&sandbox, "good", &hello(), &hello_archive());
    bind_urls(&sandbox, "last", &other, b"", &[&file_url(sandbox.path("project")).unwrap()]);
    let error = sandbox.run(|| ensure_all_artifacts_installed(sandbox.path(TOML))).unwrap_err();
    assert_mentions(error, &["\"first\"", "unknown format", "\"last\"", "not a regular file"]);
    assert_eq!(stored(&sandbox), [HELLO]);
}

#[cfg(not(feature = "download"))]
#[test]
fn without_the_download_feature_the_error_says_so() {
    let sandbox = Sandbox::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    bind_urls(&sandbox, "data", &hello(), b"", &[&format!("http://{}/a", listener.local_addr().unwrap())]);
    assert_mentions(install(&sandbox, "data").unwrap_err(), &["feature `download`"]);
}
