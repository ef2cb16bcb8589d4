//! Each mistake in the use of a macro is a compile error on the user's own tokens.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;

/// All cases are compiled in one directory, and trybuild's own lock lapses on a busy machine.
static TURN: Mutex<()> = Mutex::new(());

fn beside_this(name: &str) -> std::ffi::OsString {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name).into()
}

/// A variable can be set only for a new process, so the calling test runs again in one.
fn fail_with_variables(cases: &str, variables: &[(&str, &OsStr)]) {
    if std::env::var_os("HAS_ITS_VARIABLES").is_some() {
        return trybuild::TestCases::new().compile_fail(cases);
    }
    let _turn = TURN.lock();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    let output = command.envs(variables.iter().copied()).env("HAS_ITS_VARIABLES", "1").output().unwrap();
    let has_passed = String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed");
    assert!(has_passed, "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn in_arguments() {
    let _turn = TURN.lock();
    let cases = trybuild::TestCases::new();
    ["macros/*.rs", "memoize/*.rs", "artifact/*.rs"].iter().for_each(|pattern| cases.compile_fail(pattern));
}

#[test]
fn in_the_values_of_constants() {
    fail_with_variables("constants/*.rs", &[("SCRATCH_PROJECT", &beside_this("constants/project.toml"))]);
}

#[cfg(unix)]
#[test]
fn in_the_projects_manifest() {
    let (wrapper, project) = (beside_this("declared/with-manifest"), beside_this("project/secret"));
    fail_with_variables(
        "project/*.rs",
        &[("RUSTC_WORKSPACE_WRAPPER", &wrapper), ("SCRATCH_PROJECT", &project)],
    );
}

#[cfg(unix)]
#[test]
fn in_declarations_and_their_keys() {
    let wrapper = beside_this("declared/with-manifest");
    let variables = [
        ("RUSTC_WORKSPACE_WRAPPER", &*wrapper),
        ("SCRATCH_PROJECT", "".as_ref()),
        ("SCRATCH_PREFS_MISTAKES_TESTS__THREADS", "0".as_ref()),
    ];
    fail_with_variables("declared/*.rs", &variables);
}
