//! Shared entries, with sandboxes as the machines and a directory as the store.

mod bad_objects;
mod failures;
#[cfg(feature = "remote")]
mod remote;
mod travelling;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use scratch::{Context, EntryBuilder, Package};
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

/// Holds the store and every machine's depot.
struct Fleet(Sandbox);

impl Fleet {
    fn new() -> Self {
        let fleet = Self(Sandbox::new());
        fs::create_dir(fleet.0.path("store")).unwrap();
        fleet
    }

    /// A machine with an empty depot.
    fn reader(&self) -> Context {
        let depot = self.0.path(format!("depot-{}", fastrand::u64(..)));
        self.0.context().with_depot(depot).with_variable("SCRATCH_SHARED", self.0.path("store"))
    }

    fn writer(&self) -> Context {
        self.reader().with_variable("SCRATCH_SHARED_WRITE", "1")
    }

    fn objects(&self) -> Vec<PathBuf> {
        let store = self.0.path("store");
        files_beneath(&store).iter().map(|name| store.join(name)).collect()
    }
}

fn entry(machine: &Context, key: &str) -> EntryBuilder {
    machine.run(|| {
        scratch::get_scratch(&Package::named("my_lib").unwrap(), "c").unwrap().entry(key).version(1).shared()
    })
}

/// The entry's text, which is `fresh` if it had to be filled.
#[track_caller]
fn text(entry: EntryBuilder, fresh: &str) -> String {
    entry.value(|| io::Result::Ok(fresh.to_owned())).unwrap()
}

/// The text in the entry's directory, which is `fresh` if it had to be filled.
#[track_caller]
fn folder(entry: EntryBuilder, fresh: &str) -> String {
    let write =
        |root: &Path| fs::create_dir(root.join("sub")).and_then(|()| fs::write(root.join("sub/text"), fresh));
    fs::read_to_string(entry.dir(write).unwrap().join("sub/text")).unwrap()
}
