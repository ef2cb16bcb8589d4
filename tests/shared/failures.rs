//! Uploads that are late, too large or cut, and machines that cannot take a result.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::Mutex;

use scratch::shared::{self, Store};

use crate::*;

type Hook = Box<dyn FnOnce() + Send>;

/// A store in memory, which is named by its URL. Its next upload of a result can be held up just before it lands.
struct Stalling(String);

static OBJECTS: Mutex<Option<HashMap<String, Vec<u8>>>> = Mutex::new(None);
static MEANWHILE: Mutex<Vec<(usize, Hook)>> = Mutex::new(Vec::new());

impl Store for Stalling {
    fn get(&self, name: &str) -> io::Result<Option<Box<dyn Read + '_>>> {
        let object =
            OBJECTS.lock().unwrap().get_or_insert_default().get(&format!("{}{name}", self.0)).cloned();
        Ok(object.map(|bytes| Box::new(Cursor::new(bytes)) as _))
    }

    fn put(&self, name: &str, object: &mut dyn Read, _: u64) -> io::Result<()> {
        let mut bytes = Vec::new();
        object.read_to_end(&mut bytes)?;
        let stall = MEANWHILE.lock().unwrap().pop();
        match stall {
            Some((0, meanwhile)) => meanwhile(),
            Some((writes, meanwhile)) => MEANWHILE.lock().unwrap().push((writes - 1, meanwhile)),
            None => {}
        }
        OBJECTS.lock().unwrap().get_or_insert_default().insert(format!("{}{name}", self.0), bytes);
        Ok(())
    }
}

#[test]
fn an_upload_that_lands_after_a_refresh_or_a_put_leaves_the_newer_result() {
    shared::register(|url, _| {
        url.starts_with("stalling://").then(|| Ok(Box::new(Stalling(url.into())) as _))
    });
    // A refresh is written twice, and either write may stall.
    for (is_refresh, earlier_writes) in [(false, 0), (true, 0), (true, 1)] {
        for is_put in [false, true] {
            let (fleet, url) = (Fleet::new(), format!("stalling://{is_refresh}-{earlier_writes}-{is_put}"));
            let [slow, quick, reader] = [fleet.writer(), fleet.writer(), fleet.reader()]
                .map(|it| it.with_variable("SCRATCH_SHARED", &url));
            let overtake = move || match is_put {
                true => entry(&quick, "key").put(&"newer".to_owned()).unwrap(),
                false => drop(text(entry(&quick, "key").refresh(), "newer")),
            };
            MEANWHILE.lock().unwrap().push((earlier_writes, Box::new(overtake)));
            let late = entry(&slow, "key");
            assert_eq!(text(if is_refresh { late.refresh() } else { late }, "older"), "older");
            assert_eq!(text(entry(&reader, "key"), "own"), "newer", "{url}");
        }
    }
}

#[test]
fn a_fill_that_ends_after_a_refresh_is_not_uploaded() {
    let fleet = Fleet::new();
    let slow = |root: &Path| {
        folder(entry(&fleet.writer(), "key").refresh(), "newer");
        fs::write(root.join("older"), "")
    };
    entry(&fleet.writer(), "key").dir(slow).unwrap();
    assert_eq!(folder(entry(&fleet.reader(), "key"), "own"), "newer");
}

#[test]
fn what_no_reader_would_fetch_is_not_uploaded() {
    let fleet = Fleet::new();
    let writer = fleet.writer().with_variable("SCRATCH_ARTIFACT_MAX_BYTES", "1kB");
    let writer = writer.with_variable("SCRATCH_ARTIFACT_MAX_ENTRIES", "1");
    let warnings = logs::warnings(|| {
        text(entry(&writer, "value"), &"x".repeat(2 << 20));
        entry(&writer, "file").file(|file| file.set_len(2 << 20)).unwrap();
        folder(entry(&writer, "folder"), "");
    });
    assert!(warnings.len() == 3 && fleet.objects().is_empty(), "{warnings:?}");
    assert_mentions(warnings.concat(), &["not uploaded", "1000 bytes", "1 entries"]);
}

#[test]
fn a_check_passes_only_on_the_bytes_that_a_writers_check_left() {
    let fleet = Fleet::new();
    let check = || fleet.reader().run(shared::check);
    assert_mentions(check().unwrap_err(), &["SCRATCH_SHARED_WRITE=1"]);
    assert!(fleet.writer().run(shared::check).unwrap().wrote && !check().unwrap().wrote);
    let sound = fs::read(&fleet.objects()[0]).unwrap();
    for other in [&b""[..], b"<html><title>Sign in</title><body>Who are you?</body></html>", &sound[1..]] {
        fs::write(&fleet.objects()[0], other).unwrap();
        assert_mentions(check().unwrap_err(), &["something other", "login page"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_object_whose_last_write_fails_is_not_published() {
    use test_support::faults::{EIO, SYS_fsync, fail_system_call};
    let fleet = Fleet::new();
    let upload = || {
        fail_system_call(SYS_fsync, EIO);
        logs::warnings(|| drop(text(entry(&fleet.writer(), "key"), "made")))
    };
    let warnings = std::thread::scope(|scope| scope.spawn(upload).join().unwrap());
    assert_mentions(warnings.concat(), &["cannot write to it", "Input/output error"]);
    assert!(fleet.objects().is_empty());
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_named_and_is_not_held_against_the_store() {
    use test_support::{faults, worker};
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("reader"));
    }
    let fleet = Fleet::new();
    for key in ["a", "b", "c"] {
        folder(entry(&fleet.writer(), key), &"x".repeat(100_000));
    }
    let reader = fleet.reader();
    faults::limit_file_size(Some(50_000));
    let warnings =
        logs::warnings(|| assert_eq!(["a", "b"].map(|key| folder(entry(&reader, key), "own")), ["own"; 2]));
    faults::limit_file_size(None);
    let is_true = |warning: &String| warning.contains("File too large") && !warning.contains("damaged");
    assert!(warnings.len() == 2 && warnings.iter().all(is_true), "{warnings:?}");
    assert_eq!(folder(entry(&reader, "c"), "own").len(), 100_000);
}
