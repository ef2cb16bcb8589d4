//! Spaces, from their creation to their collection, on real files and among real processes.

mod automatic;
mod collection;
mod context;
mod holding;
mod model;
mod once;
mod opening;
mod ownership;
mod records;
mod refilling;
mod removal;
#[cfg(unix)]
mod restricted;
mod stress;

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use scratch::{Package, Space, gc};
use test_support::Sandbox;
use toml::{Table, Value};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

fn lib() -> Package {
    Package::named("my_lib").unwrap()
}

#[track_caller]
fn open(key: &str) -> Space {
    scratch::get_scratch(&lib(), key).unwrap()
}

/// Opens a space that cannot be used, in a context of its own.
#[track_caller]
fn warning_of_a_stand_in(key: &str) -> String {
    let context = scratch::Context::current().with_variable("SCRATCH_CACHE", "on");
    let is_a_stand_in =
        || open(key).is_dir() && scratch::scratch_path(&lib(), key).ok().as_deref() != Some(&open(key));
    let mut warnings = test_support::logs::warnings(|| assert!(context.run(is_a_stand_in)));
    assert_eq!(warnings.len(), 1, "{warnings:?}");
    warnings.remove(0)
}

fn record_path(sandbox: &Sandbox, key: &str) -> PathBuf {
    sandbox.path(format!("depot/bookkeeping-v1/spaces/{}/{key}/record.toml", lib().uuid()))
}

fn journal_path(sandbox: &Sandbox, key: &str) -> PathBuf {
    sandbox.path(format!("depot/scratchspaces/marks-v1/{}/{key}/journal", lib().uuid()))
}

fn record(sandbox: &Sandbox, key: &str) -> Table {
    sandbox.read(record_path(sandbox, key)).parse().unwrap()
}

/// A time as records hold it. Negative `days` lie in the future.
fn days_ago(days: i64) -> Value {
    let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap();
    (now.as_millis() as i64 - days * DAY.as_millis() as i64).into()
}

/// Makes a space of `bytes` that was last used `days` ago, by this program with `changes` to its entry.
fn aged(sandbox: &Sandbox, key: &str, days: i64, bytes: usize, changes: &[(&str, PathBuf)]) -> PathBuf {
    let path = sandbox.run(|| open(key)).to_path_buf();
    sandbox.write(path.join("data"), vec![0; bytes]);
    let mut record = record(sandbox, key);
    record["since"] = days_ago(days);
    record["user"][0]["used"] = days_ago(days);
    for (field, value) in changes {
        record["user"][0][field] = value.to_str().unwrap().into();
    }
    sandbox.write(record_path(sandbox, key), record.to_string());
    path
}

fn keys() -> Vec<String> {
    gc::list().unwrap().into_iter().map(|space| space.key).collect()
}

/// Collects, expecting no failure, and returns `name: reason` for each removal, sorted.
#[track_caller]
fn collect(options: gc::Options) -> Vec<String> {
    let report = gc::collect(&options).unwrap();
    assert!(report.failed.is_empty(), "{:?}", report.failed);
    let describe = |removal: &gc::Removal| match &removal.item {
        gc::Item::Space { key, .. } => format!("{key}: {}", removal.reason),
        _ => removal.reason.to_string(),
    };
    let mut removed: Vec<String> = report.removed.iter().map(describe).collect();
    removed.sort();
    removed
}

fn everything() -> gc::Options {
    gc::Options::new().unused_for(Duration::ZERO)
}
