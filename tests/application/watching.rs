use std::sync::mpsc::{TryRecvError, channel};
use std::time::Duration;

use scratch::{Package, watch_preferences};
use test_support::assert_mentions;

use crate::*;

const FILE: &str = "depot/preferences/server.toml";

#[test]
fn each_change_and_each_broken_edit_is_told_once_and_dropping_ends_it() {
    let sandbox = Sandbox::new();
    let (sender, calls) = channel();
    let watch =
        || watch_preferences(&Package::named("server").unwrap(), move |loaded| sender.send(loaded).unwrap());
    let watcher = sandbox.run(watch).unwrap();
    // A call too many would be taken for the next one, and have the wrong value.
    let after = |text: &str| {
        std::fs::rename(sandbox.write("depot/preferences/draft", text), sandbox.path(FILE)).unwrap();
        calls.recv_timeout(Duration::from_secs(60)).unwrap().map(|prefs| prefs.to_string())
    };
    let rest = || std::thread::sleep(Duration::from_millis(500));

    assert_eq!(after("n = 1").unwrap(), "n = 1\n");
    sandbox.write(FILE, "n = 1 # the same");
    rest();
    assert_mentions(after("n = = 2").unwrap_err(), &["server.toml:1"]);
    rest();
    assert_mentions(after("n = = 3").unwrap_err(), &["server.toml:1"]);
    assert_eq!(after("n = 1").unwrap(), "n = 1\n");

    drop(watcher);
    assert_eq!(calls.try_recv().unwrap_err(), TryRecvError::Disconnected);
}

#[test]
fn preferences_that_are_broken_at_the_start_are_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("depot/preferences/scratch-examples.toml", "= 1");
    assert_mentions(
        sandbox.run(|| scratch::watch_preferences!(drop)).unwrap_err(),
        &["scratch-examples.toml:1"],
    );
}
