//! Each mistake is a compile error on the user's own tokens.

use std::process::Command;

use test_support::{repository, worker};

#[test]
fn mistakes_are_explained() {
    if worker::role().is_some() {
        return trybuild::TestCases::new().compile_fail("tests/declared/errors/*.rs");
    }
    // A variable can be set only for a new process.
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    command.env("RUSTC_WORKSPACE_WRAPPER", repository().join("tests/declared/errors/with-manifest"));
    command.env("SCRATCH_PROJECT", "").env("SCRATCH_PREFS_SCRATCH_EXAMPLES_TESTS__THREADS", "0");
    worker::run(command.env("TEST_WORKER_ROLE", "compiler"));
}
