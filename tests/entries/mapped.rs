//! Values that are used where they lie.

use std::collections::HashMap;
use std::sync::LazyLock;

use scratch::{ErrorKind, Mapped, MappedBytes, gc, memoize};
#[cfg(unix)]
use test_support::faults;
use test_support::{assert_mentions, logs, seeds};

use crate::*;

#[derive(rkyv::Archive, rkyv::Serialize)]
struct Index {
    words: HashMap<String, String>,
}

fn build(mark: &str) -> scratch::Result<Mapped<Index>> {
    Mapped::new(&Index {
        words: (0..500).map(|it| (format!("word number {it}"), mark.repeat(it % 20))).collect(),
    })
}

/// The mark that the table was built with, once all of it has been read.
#[track_caller]
fn mark_of(index: &Mapped<Index>) -> String {
    let mark = index.words["word number 1"].to_string();
    assert!((0..500).all(|it| index.words[&*format!("word number {it}")] == mark.repeat(it % 20)));
    mark
}

#[track_caller]
fn table(entry: EntryBuilder, fresh: &str) -> Mapped<Index> {
    entry.value(|| build(fresh)).unwrap()
}

fn is_mapped(value: &impl std::fmt::Debug) -> bool {
    format!("{value:?}").contains("is_mapped: true")
}

/// The files that hold tables, which are larger than any of the books.
fn table_files(root: &Path) -> Vec<PathBuf> {
    let paths = files_beneath(root).into_iter().map(|name| root.join(name));
    paths.filter(|path| path.metadata().unwrap().len() > BLOCK).collect()
}

fn collect_all() {
    let report = gc::collect(&gc::Options::new().unused_for(Duration::ZERO)).unwrap();
    assert!(report.failed.is_empty(), "{:?}", report.failed);
}

#[test]
fn a_stored_table_is_a_read_only_file_that_stays_while_a_clone_lives() {
    let (sandbox, space) = new_space();
    assert!(!is_mapped(&build("new").unwrap()));
    let (first, hit) = (table(space.entry(1), "a"), table(space.entry(1), "b"));
    assert_eq!(
        [&first, &hit].map(|it| (mark_of(it), is_mapped(it))),
        [("a".into(), true), ("a".into(), true)]
    );
    assert!(table_files(&space)[0].metadata().unwrap().permissions().readonly());

    let clone = hit.clone();
    drop((first, hit));
    space.entry(1).forget().unwrap();
    sandbox.run(collect_all);
    assert_eq!((std::thread::spawn(move || mark_of(&clone)).join().unwrap()), "a");
    sandbox.run(collect_all);
    assert_eq!(table_files(&space).len(), 0);
}

#[test]
fn bytes_of_any_length_come_back_aligned() {
    let (_sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    for length in [0, 1, 63, 64, 65, 4096, 100_001] {
        let bytes = Vec::from_iter((0..length).map(|it| (it % 251) as u8));
        let fill = || io::Result::Ok(MappedBytes::from(bytes.clone()));
        for is_batch in [false, true] {
            let entry = || if is_batch { batch.entry(length) } else { space.entry(length) };
            for found in [fill(), entry().value(fill), entry().value(offline)].map(Result::unwrap) {
                assert_eq!((&*found, found.as_ptr().addr() % 64), (&*bytes, 0));
            }
        }
    }
}

#[test]
fn every_call_and_option_of_values_serves() {
    let (_sandbox, space) = new_space();
    let peek = || space.entry(1).peek_value::<Mapped<Index>>().unwrap().map(|it| mark_of(&it));
    assert_eq!(peek(), None);
    space.entry(1).put(&build("put").unwrap()).unwrap();
    assert_eq!(peek().unwrap(), "put");
    assert_eq!(mark_of(&table(space.entry(1).refresh(), "new")), "new");

    let expired = || space.entry(1).max_age(Duration::ZERO);
    assert!(expired().value::<Mapped<Index>, _>(offline).is_err());
    logs::warnings(|| assert_eq!(mark_of(&expired().stale_on_error().value(offline).unwrap()), "new"));
    assert_eq!(mark_of(&table(space.entry(1).version(2), "two")), "two");

    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    for fresh in ["async", "again"] {
        let found =
            runtime.block_on(runtime.spawn(space.entry(2).value_async(move || async move { build(fresh) })));
        assert_eq!(mark_of(&found.unwrap().unwrap()), "async");
    }
}

#[test]
fn memoize_follows_its_file_and_fills_a_static() {
    #[memoize(file = corpus)]
    fn index(corpus: &Path) -> anyhow::Result<Mapped<Index>> {
        Ok(build(&fs::read_to_string(corpus)?)?)
    }
    #[memoize]
    fn bytes() -> MappedBytes {
        b"bytes"[..].into()
    }
    static BYTES: LazyLock<MappedBytes> = LazyLock::new(bytes);

    let sandbox = Sandbox::new();
    for mark in ["a", "bb"] {
        sandbox.write("corpus", mark);
        let found = sandbox.run(|| index(&sandbox.path("corpus"))).unwrap();
        assert_eq!((mark_of(&found), is_mapped(&found)), (mark.into(), true));
    }
    assert_eq!(sandbox.run(|| &**BYTES), b"bytes");
}

#[cfg(target_os = "linux")]
#[test]
fn two_tables_that_pass_the_default_limit_of_memoize_both_stay() {
    #[memoize]
    fn zeroes(mebibytes: usize) -> MappedBytes {
        vec![0; mebibytes << 20].into()
    }
    let sandbox = Sandbox::new();
    sandbox.run(|| [600, 450].map(|size| zeroes(size).len()));
    assert_eq!(table_files(&sandbox.path("depot")).len(), 2);
}

#[test]
fn what_was_stored_as_another_type_is_a_miss() {
    let (_sandbox, space) = new_space();
    for version in [None, Some(1)] {
        let entry = || version.into_iter().fold(space.entry(version), |entry, it| entry.version(it));
        // Each of these would pass as the next.
        drop(entry().file(|file| file.write_all(&[1; 4])).unwrap());
        assert_eq!(*entry().value(|| io::Result::Ok(MappedBytes::from(vec![2; 4]))).unwrap(), [2; 4]);
        assert_eq!(*entry().value(|| Mapped::new(&3_u32)).unwrap(), 3);
        assert_eq!(*entry().value(|| Mapped::new(&4_f32)).unwrap(), 4.0);
        assert_eq!(fs::read(file(entry(), "file")).unwrap(), b"file");
        assert_eq!(text(entry(), "text"), "text");
    }
}

#[test]
fn a_damaged_file_is_a_miss() {
    for seed in seeds(60) {
        let (mut rng, (_sandbox, space)) = (fastrand::Rng::with_seed(seed), new_space());
        (0..rng.u8(1..3)).for_each(|_| drop(table(space.entry(1), "old")));
        let path = &table_files(&space)[0];
        let (mut bytes, modified) = (fs::read(path).unwrap(), path.metadata().unwrap().modified().unwrap());
        let at = rng.usize(..bytes.len());
        match seed % 4 {
            0 => bytes.truncate(at),
            1 => bytes.push(0),
            2 => bytes[at] ^= 1 << rng.u8(..8),
            // A whole archive of this very length, which only the checksum tells apart.
            _ => bytes.iter_mut().filter(|byte| **byte == b'l').for_each(|byte| *byte = b'L'),
        }
        unprotect(path);
        if rng.bool() {
            fs::remove_file(path).unwrap();
        }
        fs::write(path, bytes).unwrap();
        if rng.bool() {
            fs::File::options().write(true).open(path).unwrap().set_modified(modified).unwrap();
        }
        logs::warnings(|| assert_eq!(mark_of(&table(space.entry(1), "new")), "new", "seed {seed}"));
    }
}

/// A number that counts how often it is validated, and fails that while the file `strict` exists.
#[cfg_attr(not(unix), allow(dead_code))]
#[derive(rkyv::Archive, rkyv::Serialize)]
#[rkyv(bytecheck(verify))]
struct Watched(u32);

// SAFETY: any four bytes are valid, so this check need promise nothing.
unsafe impl<C: rkyv::rancor::Fallible<Error: rkyv::rancor::Source> + ?Sized> rkyv::bytecheck::Verify<C>
    for ArchivedWatched
{
    fn verify(&self, _: &mut C) -> Result<(), C::Error> {
        count("validations").unwrap();
        let is_refused = self.0 == 1 && worker::path("strict").exists();
        if is_refused { Err(rkyv::rancor::Source::new(io::Error::other("refused"))) } else { Ok(()) }
    }
}

#[cfg(unix)]
#[test]
fn a_file_is_validated_once_by_each_program_and_again_once_it_is_restored() {
    if let Some(role) = worker::role() {
        let [fresh, expected] = [0, 1].map(|at| u32::from(role.as_bytes()[at] - b'0'));
        return assert_eq!(
            open().entry(1).version(1).value(|| Mapped::new(&Watched(fresh))).unwrap().0,
            expected
        );
    }
    let sandbox = Sandbox::new();
    let validations = |role: &str| {
        sandbox.write("validations", "");
        worker::run(&mut sandbox.worker(role));
        sandbox.read("validations").len()
    };
    let restore = || {
        let tar = |arguments: &[&str]| {
            test_support::stdout_of(sandbox.command("tar").current_dir(sandbox.path("")).args(arguments))
        };
        tar(&["-cf", "depot.tar", "depot"]);
        fs::remove_dir_all(sandbox.path("depot")).unwrap();
        tar(&["-xf", "depot.tar"]);
        // Until then another change could get the same time.
        std::thread::sleep(Duration::from_millis(100));
    };
    assert_eq!(["11", "21", "21"].map(validations), [1, 0, 0]);
    restore();
    assert_eq!(["21", "21"].map(validations), [1, 0]);
    restore();
    sandbox.write("strict", "");
    assert_eq!(["22", "32"].map(validations).last(), Some(&0));
}

#[test]
fn a_mapping_in_another_process_outlasts_refresh_eviction_and_collection() {
    if worker::role().is_some() {
        let held = table(open().entry("held"), "not needed");
        assert!(is_mapped(&held));
        fs::write(worker::path("mapped"), "").unwrap();
        while !worker::path("enough").exists() {
            assert_eq!(mark_of(&held), "first");
        }
        return assert_eq!(mark_of(&held), "first");
    }
    let (sandbox, space) = new_space();
    drop(table(space.entry("held"), "first"));
    let reader = worker::spawn(&mut sandbox.worker("reader")).wait_for(&sandbox.path("mapped"));
    sandbox.run(collect_all);
    for mark in ["second", "third"] {
        assert_eq!(mark_of(&table(space.entry("held").refresh(), mark)), mark);
    }
    (0..8).for_each(|key| drop(table(space.entry(key).space_limit(150_000), "other")));
    assert!(space.entry("held").peek_value::<Mapped<Index>>().unwrap().is_none());
    sandbox.run(collect_all);
    assert_eq!(table_files(&space).len(), 1);
    sandbox.write("enough", "");
    reader.finish();
    sandbox.run(collect_all);
    assert_eq!(table_files(&space).len(), 0);
}

#[test]
fn among_32_processes_a_table_is_built_once() {
    if worker::role().is_some() {
        worker::meet(32);
        let slowly = || count("builds").map(|()| std::thread::sleep(Duration::from_millis(100)));
        let found = open().entry(1).value(|| slowly().and_then(|()| Ok(build("once")?))).unwrap();
        return assert_eq!((mark_of(&found), is_mapped(&found)), ("once".into(), true));
    }
    let sandbox = Sandbox::new();
    let workers: Vec<_> = (0..32).map(|_| worker::spawn(&mut sandbox.worker("user"))).collect();
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!(sandbox.read("builds"), "x");
}

#[cfg(unix)]
#[test]
fn it_hits_in_a_read_only_image_and_lies_in_memory_with_no_directory() {
    match worker::role().as_deref() {
        Some("image") => {
            faults::drop_root();
            drop(table(open().entry(1), "built"));
            faults::set_tree_writable(&worker::path("depot"), false);
            let found = [(); 2].map(|()| table(open().entry(1), "again"));
            faults::set_tree_writable(&worker::path("depot"), true);
            assert!(found.iter().all(|it| mark_of(it) == "built" && is_mapped(it)));
        }
        Some(_) => drop(logs::warnings(|| {
            let found = table(open().entry(1), "built");
            assert!(mark_of(&found) == "built" && !is_mapped(&found));
        })),
        None => {
            let sandbox = Sandbox::new();
            worker::run(&mut sandbox.worker("image"));
            let nowhere = sandbox.path("project/Cargo.toml");
            worker::run(sandbox.worker("none").env("SCRATCH_DEPOT_PATH", &nowhere).env("TMPDIR", &nowhere));
        }
    }
}

#[cfg(unix)]
#[test]
fn where_others_may_write_it_is_copied() {
    let sandbox = Sandbox::new();
    for (name, mode, expected) in [("own", 0o755, true), ("group", 0o2770, false), ("all", 0o777, false)] {
        fs::create_dir(sandbox.path(name)).unwrap();
        faults::set_mode(&sandbox.path(name), mode);
        let space = Space::at(sandbox.path(name)).unwrap();
        let found = ["first", "second"].map(|fresh| table(space.entry(1), fresh));
        assert!(found.iter().all(|it| mark_of(it) == "first" && is_mapped(it) == expected), "{name}");
    }
}

#[test]
fn a_table_too_large_for_its_offsets_is_an_error() {
    // Pages of zeroes that nobody touches take no memory.
    let error = Mapped::new(&vec![0_u8; 1 << 31]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unrepresentable);
    assert_mentions(error.to_string(), &["too large", "pointer_width_64"]);
}
