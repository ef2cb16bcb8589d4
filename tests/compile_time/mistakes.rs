//! Each mistake is a compile error on the user's own tokens.

use std::process::Command;

use test_support::{repository, worker};

#[test]
fn mistakes_are_explained() {
    if worker::role().is_some() {
        return trybuild::TestCases::new().compile_fail("tests/compile_time/errors/*.rs");
    }
    // The cases need a project with bad values, and a variable can be set only for a new process.
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    command.env("SCRATCH_PROJECT", repository().join("tests/compile_time/errors/project.toml"));
    worker::run(command.env("TEST_WORKER_ROLE", "compiler"));
}
