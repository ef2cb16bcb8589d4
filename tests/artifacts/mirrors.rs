//! Serving a fleet or an offline site from a directory of files.

use std::fs;

use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, bare, ok};

const MIRROR: &str = "SCRATCH_ARTIFACT_MIRROR";

fn mirror(sandbox: &Sandbox, options: InstallOptions) -> scratch::Result<Vec<(String, bool)>> {
    let files =
        sandbox.run(|| mirror_artifacts(sandbox.path(TOML), sandbox.path("mirror"), &options, |_| {}))?;
    Ok(files.into_iter().map(|file| (file.binding.name, file.is_new)).collect())
}

#[test]
fn mirror_is_asked_first_by_checksum_and_is_not_trusted() {
    let cases = [(ok(&hello_archive()), 0), (bare("404 Not Found"), 1), (ok(b"something else"), 1)];
    for (response, requests_to_origin) in cases {
        let (mirror, origin) = (Server::in_turn([response]), Server::serving(hello_archive()));
        let sandbox = bound_to(&[&origin.url("/a"), &origin.url("/b")]);
        install_in(&sandbox.context().with_variable(MIRROR, mirror.url("/m/?key=1")), &sandbox, "data")
            .unwrap();
        assert_eq!(mirror.targets(), [format!("/m/{}?key=1", sha256(&hello_archive()))]);
        assert_eq!(origin.targets().len(), requests_to_origin);
    }
}

#[test]
fn mirror_that_is_no_url_is_not_passed_over() {
    let origin = Server::serving(hello_archive());
    let sandbox = bound_to(&[&origin.url("/a")]);
    let error = install_in(&sandbox.context().with_variable(MIRROR, "mirror/files"), &sandbox, "data");
    assert_mentions(error.unwrap_err(), &[MIRROR, "https://"]);
    assert_eq!(origin.targets(), [""; 0]);
}

#[test]
fn filled_directory_serves_every_kind_of_entry_offline() {
    let (sandbox, elsewhere) = (Sandbox::new(), Platform::new("plan9", "mips").unwrap());
    let kinds = [
        ("table", b"1,2\n".to_vec(), AddOptions::new().lazy(true), "table.csv"),
        (
            "tool",
            zip_of(&[zipped("top/tool", None, "1")]),
            AddOptions::new().strip(1).platform(elsewhere.clone()),
            "tool",
        ),
    ];
    for (name, bytes, options, _) in &kinds {
        let url = file_url(sandbox.write(format!("uploads/{name}.csv"), bytes)).unwrap();
        sandbox.run(|| add_artifact(sandbox.path(TOML), name, url, options, |_| {})).unwrap();
    }
    let here = InstallOptions::new().platform(Platform::current());
    assert_eq!(mirror(&sandbox, here).unwrap(), [("table".to_owned(), true)]);
    assert_eq!(
        mirror(&sandbox, InstallOptions::new()).unwrap(),
        [("table".to_owned(), false), ("tool".to_owned(), true)]
    );

    fs::remove_dir_all(sandbox.path("uploads")).unwrap();
    let site = sandbox.context().with_depot(sandbox.path("site")).with_variable("SCRATCH_OFFLINE", "1");
    let site = site.with_variable(MIRROR, file_url(sandbox.path("mirror")).unwrap());
    for (name, _, _, file) in kinds {
        let options = InstallOptions::new().platform(elsewhere.clone());
        let path = site.run(|| ensure_artifact_installed_with(name, sandbox.path(TOML), &options, |_| {}));
        assert_eq!(files_beneath(&path.unwrap()), [file]);
    }
}

#[test]
fn filling_mends_a_wrong_file_keeps_others_and_goes_on_past_failures() {
    let (sandbox, sum) = (Sandbox::new(), sha256(&hello_archive()).to_string());
    bind_urls(&sandbox, "gone", &hello(), b"gone", &[&file_url(sandbox.path("nowhere")).unwrap()]);
    bind_urls(&sandbox, "local", &hello(), b"", &[]);
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    sandbox.write("mirror/index.html", "");
    let file = sandbox.write(format!("mirror/{sum}"), "cut short");
    let warnings = logs::warnings(|| {
        assert_mentions(mirror(&sandbox, InstallOptions::new()).unwrap_err(), &["\"gone\""])
    });
    assert_mentions(warnings.concat(), &["\"local\" has no download"]);
    assert_eq!(
        (fs::read(&file).unwrap(), files_beneath(&sandbox.path("mirror"))),
        (hello_archive(), vec![sum, "index.html".to_owned()])
    );
    assert_eq!(stored(&sandbox), [""; 0]);
    #[cfg(unix)]
    assert_eq!(test_support::faults::mode_of(&file), 0o644);
}
