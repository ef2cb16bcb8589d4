//! Real second processes: the test binary runs the calling test again, in a role.
//!
//! ```text
//! if let Some(role) = worker::role() { /* the other process's part */ return; }
//! worker::spawn(&mut sandbox.worker("writer")).finish();
//! ```

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use crate::{Sandbox, wait_until};

const ROLE: &str = "TEST_WORKER_ROLE";
const SANDBOX: &str = "TEST_WORKER_SANDBOX";

/// This process's role, if it is a worker.
pub fn role() -> Option<String> {
    std::env::var(ROLE).ok()
}

/// In a worker, a path in the sandbox of the test that started it.
pub fn path(relative: &str) -> PathBuf {
    PathBuf::from(std::env::var_os(SANDBOX).unwrap()).join(relative).components().collect()
}

/// In a worker, creates the file `name` in the sandbox, then waits to be killed.
pub fn signal_and_hang(name: &str) -> ! {
    std::fs::write(path(name), "").unwrap();
    // A worker whose test died must not stay for ever.
    wait_until(|| !path(name).exists());
    std::process::exit(1)
}

/// In a worker, waits until this many have come here. Each makes a file, since Wine loses appends that coincide.
pub fn meet(workers: usize) {
    let place = path("met");
    std::fs::create_dir_all(&place).unwrap();
    std::fs::write(place.join(std::process::id().to_string()), "").unwrap();
    wait_until(|| std::fs::read_dir(&place).unwrap().count() == workers);
}

impl Sandbox {
    /// A command that runs the calling test in `role`, with the sandbox's depot and project.
    /// Call it on the test's own thread, whose name is the test's.
    pub fn worker(&self, role: &str) -> Command {
        let mut command = self.command(std::env::current_exe().unwrap());
        command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture", "--include-ignored"]);
        command.env(ROLE, role).env(SANDBOX, self.path(""));
        command.env("SCRATCH_PROJECT", self.path("project")).env("SCRATCH_AUTO_GC", "0");
        // Cargo does this on Windows, but under Wine it is Linux's Cargo.
        if cfg!(windows) {
            command.env("PATH", std::env::current_exe().unwrap().with_file_name(""));
        }
        command
    }
}

/// A running worker, killed on drop.
pub struct Worker(Option<Child>);

/// Starts a worker.
pub fn spawn(command: &mut Command) -> Worker {
    // About once in a thousand times, Wine fails to start a process with this code.
    const ERROR_INTERNAL_ERROR: i32 = 1359;
    let mut start = || command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let child = match start() {
        Err(error) if cfg!(windows) && error.raw_os_error() == Some(ERROR_INTERNAL_ERROR) => start(),
        started => started,
    };
    Worker(Some(child.unwrap()))
}

/// Runs a worker to its successful end.
#[track_caller]
pub fn run(command: &mut Command) {
    spawn(command).finish();
}

impl Worker {
    /// Waits for the worker, whose part of the test must have run and passed.
    #[track_caller]
    pub fn finish(mut self) {
        let output = self.0.take().unwrap().wait_with_output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(
            output.status.success() && stdout.contains(" 1 passed"),
            "a worker failed:\n{stdout}\n{stderr}"
        );
    }

    /// Whether the worker has not ended yet.
    pub fn is_running(&mut self) -> bool {
        self.0.as_mut().unwrap().try_wait().unwrap().is_none()
    }

    /// Waits until the worker has created `file`. If it ends first, that is the failure.
    #[track_caller]
    pub fn wait_for(mut self, file: &std::path::Path) -> Self {
        wait_until(|| file.exists() || !self.is_running());
        if !file.exists() {
            self.finish();
            panic!("the worker ended without creating {}", file.display());
        }
        self
    }

    /// Sends the worker a signal, such as `STOP` or `CONT`.
    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.as_ref().unwrap().id());
        // It fails if the worker has ended, which `finish` then tells of.
        Command::new("sh").args(["-c", &line]).output().unwrap();
    }

    /// Ends the worker at once, with no chance to clean up.
    pub fn kill(self) {}
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
