//! Entries and `memoize`, on real files, among real processes and under tokio.

mod accidents;
mod adopted;
mod batches;
mod checks;
mod expiry;
mod files;
mod guest;
mod identity;
mod inputs;
mod limits;
#[cfg(feature = "rkyv")]
mod mapped;
mod memoize;
mod options;
#[cfg(unix)]
mod oracle;
mod order;
mod processes;
mod staleness;
mod tasks;
mod values;
mod waiting;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use scratch::{Entry, EntryBuilder, Package, Space};
use test_support::{Sandbox, files_beneath, worker};

const BLOCK: u64 = 4096;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

fn open() -> Space {
    scratch::get_scratch(&Package::named("my_lib").unwrap(), "c").unwrap()
}

fn new_space() -> (Sandbox, Space) {
    let sandbox = Sandbox::new();
    let space = sandbox.run(open);
    (sandbox, space)
}

/// The entry's text, which is `fresh` if it had to be filled.
#[track_caller]
fn text(entry: EntryBuilder, fresh: &str) -> String {
    entry.value(|| io::Result::Ok(fresh.to_owned())).unwrap()
}

/// A directory whose file `sub/text` holds `fresh` if it had to be filled.
#[track_caller]
fn folder(entry: EntryBuilder, fresh: &str) -> Entry {
    entry.dir(|directory| write_folder(directory, fresh)).unwrap()
}

fn write_folder(directory: &Path, text: &str) -> io::Result<()> {
    fs::create_dir(directory.join("sub"))?;
    fs::write(directory.join("sub/text"), text)
}

#[track_caller]
fn read_folder(folder: &Entry) -> String {
    fs::read_to_string(folder.join("sub/text")).unwrap()
}

#[track_caller]
fn file(entry: EntryBuilder, fresh: &str) -> Entry {
    entry.file(|file| file.write_all(fresh.as_bytes())).unwrap()
}

fn offline<T>() -> io::Result<T> {
    Err(io::Error::new(io::ErrorKind::TimedOut, "offline"))
}

/// Whether there is a fresh text under this key. Asking is a use of it.
fn has(space: &Space, key: impl scratch::Key) -> bool {
    space.entry(key).value::<String, _>(offline).is_ok()
}

fn heads(space: &Space) -> Vec<PathBuf> {
    let directory = space.join(".entries-v1");
    files_beneath(&directory)
        .iter()
        .filter(|name| name.len() == 32)
        .map(|name| directory.join(name))
        .collect()
}

/// Lets the owner write a file of an entry.
fn unprotect(path: &Path) -> &Path {
    let mut permissions = path.metadata().unwrap().permissions();
    #[allow(clippy::permissions_set_readonly_false, reason = "it lies in a private sandbox")]
    permissions.set_readonly(false);
    fs::set_permissions(path, permissions).map(|()| path).unwrap()
}

fn set_age(path: &Path, age: Duration) {
    fs::File::options().write(true).open(path).unwrap().set_modified(SystemTime::now() - age).unwrap();
}

/// In a worker, adds one to the count in the file `name`.
fn count(name: &str) -> io::Result<()> {
    fs::File::options().create(true).append(true).open(worker::path(name))?.write_all(b"x")
}

/// Runs `meanwhile` while another thread is inside a fill of `entry`, which then gives `outcome`. Returns what
/// that thread's call gave.
fn during_fill(entry: EntryBuilder, outcome: Option<&str>, meanwhile: impl FnOnce()) -> Option<String> {
    let ((began, has_begun), (may_end, until_dropped)) = (mpsc::channel(), mpsc::channel::<()>());
    std::thread::scope(|scope| {
        let fill = move || {
            let _ = (began.send(()), until_dropped.recv());
            outcome.map_or_else(offline, |text| Ok(text.to_owned()))
        };
        let filler = scope.spawn(|| entry.value(fill).ok());
        has_begun.recv().unwrap();
        meanwhile();
        drop(may_end);
        filler.join().unwrap()
    })
}

/// Starts `call` on another thread, and returns once that waits for a fill.
fn once_waiting<T: Send + 'static>(call: impl FnOnce() -> T + Send + 'static) -> std::thread::JoinHandle<T> {
    let (waits, is_waiting) = mpsc::channel();
    let hook = move |message: &str| _ = message.contains("waiting for").then(|| waits.send(()));
    let caller = std::thread::spawn(|| test_support::logs::listening(hook, call));
    is_waiting.recv().expect("the call ended without a wait");
    caller
}
