//! A cache does not stop its program, and keeps to itself in a directory that others use too.

use std::sync::atomic::{AtomicU8, Ordering};

use scratch::{Context, memoize};
use test_support::logs;
#[cfg(unix)]
use test_support::{assert_mentions, faults};

use crate::*;

static FILLS: AtomicU8 = AtomicU8::new(0);

fn made(word: &str) -> io::Result<String> {
    FILLS.fetch_add(1, Ordering::Relaxed);
    Ok(word.to_uppercase())
}

/// Uses every way to cache, and says how many fills ran.
fn program(word: &str) -> io::Result<u8> {
    #[memoize]
    fn memoized(word: &str) -> io::Result<String> {
        made(word)
    }
    let before = FILLS.load(Ordering::Relaxed);
    let (own, filled) = (Space::at(worker::path("own"))?, scratch::get_scratch!(word)?);
    filled.init_once(|directory| fs::write(directory.join("text"), made(word)?))?;
    let mut results = vec![memoized(word)?, fs::read_to_string(filled.join("text"))?];
    for space in [scratch::get_scratch!("all")?, own] {
        let (_guard, batch) = (space.lock()?, space.batch("batch")?);
        space.entry("put").put(&word.to_uppercase())?;
        results.extend([
            space.entry(word).value(|| made(word))?,
            space.entry("put").peek_value::<String>()?.unwrap().into_inner(),
            batch.entry(word).value(|| made(word))?,
            read_folder(&space.entry((word, 1)).dir(|directory| write_folder(directory, &made(word)?))?),
            fs::read_to_string(space.file_once(word, |file| file.write_all(made(word)?.as_bytes()))?)?,
        ]);
        batch.save()?;
    }
    assert_eq!(results, vec![word.to_uppercase(); 12]);
    Ok(FILLS.load(Ordering::Relaxed) - before)
}

/// A worker whose temporary directory is `tmp`, which it must leave empty.
fn run_as(
    sandbox: &Sandbox,
    role: &str,
    change: impl FnOnce(&mut std::process::Command) -> &mut std::process::Command,
) {
    fs::create_dir_all(sandbox.path("tmp")).unwrap();
    worker::run(change(sandbox.worker(role).envs(["TMPDIR", "TMP"].map(|name| (name, sandbox.path("tmp"))))));
    assert_eq!(fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0, "{role}");
}

#[test]
fn one_program_gives_the_same_with_a_depot_without_one_and_with_the_cache_off() {
    if let Some(role) = worker::role() {
        let [fills, warnings] = [0, 1].map(|at| role.split(' ').nth(at).unwrap().parse::<u8>().unwrap());
        let logged = logs::warnings(|| assert_eq!(program("a").unwrap(), fills));
        return assert_eq!(logged.len(), warnings.into(), "{logged:?}");
    }
    let sandbox = Sandbox::new();
    run_as(&sandbox, "10 0", |it| it.env("SCRATCH_CACHE", "off"));
    assert!(!sandbox.path("depot").exists() && !sandbox.path("own").exists());
    run_as(&sandbox, "10 0", |it| it);
    run_as(&sandbox, "0 0", |it| it);
    run_as(&sandbox, "10 0", |it| it.env("SCRATCH_CACHE", "off"));
    run_as(&sandbox, "6 1", |it| {
        it.env_remove("SCRATCH_DEPOT_PATH")
            .env_remove("HOME")
            .env_remove("USERPROFILE")
            .env("LOCALAPPDATA", "none")
    });
    run_as(&sandbox, "6 1", |it| it.env("SCRATCH_DEPOT_PATH", sandbox.path("project/Cargo.toml")));
}

#[cfg(unix)]
#[test]
fn in_a_read_only_depot_what_is_stored_hits_and_the_rest_lasts_until_the_exit() {
    if worker::role().is_none() {
        return run_as(&Sandbox::new(), "user", |it| it);
    }
    faults::drop_root();
    program("a").unwrap();
    scratch::get_scratch!("b").unwrap();
    let set_writable =
        |is_writable| ["depot", "own"].map(|it| faults::set_tree_writable(&worker::path(it), is_writable));
    set_writable(false);
    let mut fills = [0; 4];
    let warnings = logs::warnings(|| fills = ["a", "b", "c", "b"].map(|word| program(word).unwrap()));
    set_writable(true);
    // Only a batch has nowhere to keep its results.
    assert_eq!((fills, warnings.len()), ([0, 10, 10, 2], 1));
    assert_mentions(&warnings[0], &["until this program ends"]);
}

#[cfg(unix)]
#[test]
fn a_batch_that_another_user_has_written_costs_only_a_warning() {
    if worker::role().is_none() {
        return run_as(&Sandbox::new(), "user", |it| it);
    }
    faults::drop_root();
    text(open().batch("all").unwrap().entry(1), "theirs");
    faults::set_mode(&heads(&open())[0], 0);
    let warnings = logs::warnings(|| {
        let batch = open().batch("all").unwrap();
        assert_eq!(text(batch.entry(1), "ours"), "ours");
        batch.save().unwrap();
    });
    assert_eq!(warnings.len(), 1, "{warnings:?}");
}

#[cfg(unix)]
#[test]
fn a_value_needs_no_directory_at_all() {
    if worker::role().is_none() {
        let sandbox = Sandbox::new();
        let nowhere = sandbox.path("project/Cargo.toml");
        return worker::run(
            sandbox.worker("user").env("SCRATCH_DEPOT_PATH", &nowhere).env("TMPDIR", &nowhere),
        );
    }
    let warnings =
        logs::warnings(|| assert_eq!(["a", "b"].map(|fresh| text(open().entry(1), fresh)), ["a", "b"]));
    assert_eq!(warnings.len(), 1, "{warnings:?}");
}

#[test]
fn with_the_cache_off_nothing_is_adopted_or_linked_and_a_deletion_reaches_the_stand_in() {
    let sandbox = Sandbox::new();
    sandbox.write("pages/sub/text", "old");
    let off: Context = sandbox.context().with_variable("SCRATCH_CACHE", "off");
    let call = |fresh| {
        read_folder(&folder(open().entry(1).adopt(sandbox.path("pages")).link(sandbox.path("pages")), fresh))
    };
    assert_eq!(off.run(|| [call("new"), call("newer")]), ["new"; 2]);
    off.run(scratch::clear_all_scratchspaces).unwrap();
    assert_eq!((off.run(|| call("newest")), sandbox.read("pages/sub/text")), ("newest".into(), "old".into()));
}

#[cfg(unix)]
#[test]
fn the_books_of_a_chosen_directory_are_private_or_its_groups_whatever_the_umask() {
    if let Some(role) = worker::role() {
        faults::set_umask(u32::from_str_radix(&role, 8).unwrap());
        let space = Space::at(worker::path("cache")).unwrap();
        let _guard = space.lock().unwrap();
        let _ = (
            text(space.entry(&role).space_limit(1 << 20), "token"),
            folder(space.entry((&role, 1)), "token"),
        );
        text(space.batch("all").unwrap().entry(&role), "token");
        space.file_once(&role, |_| Ok(())).unwrap();
        let is_shared = faults::mode_of(&space) == 0o2770;
        for name in files_beneath(&space) {
            let path = space.join(&name);
            let modes =
                Vec::from_iter(path.ancestors().take_while(|it| *it != space.path()).map(faults::mode_of));
            let needed = if name.ends_with("sub/text") { 0o040 } else { 0o060 };
            let is_groups =
                modes[0] & needed == needed && modes[1..].iter().all(|mode| mode & 0o070 == 0o070);
            let is_private = modes.iter().any(|mode| mode & 0o077 == 0);
            assert!(if is_shared { is_groups } else { is_private }, "{name}: {modes:?}");
        }
        return;
    }
    for (mode, umask) in [(0o755, "022"), (0o775, "002"), (0o2770, "077")] {
        let sandbox = Sandbox::new();
        fs::create_dir_all(sandbox.path("cache")).unwrap();
        faults::set_mode(&sandbox.path("cache"), mode);
        worker::run(&mut sandbox.worker(umask));
    }
}

#[cfg(unix)]
#[test]
fn the_books_of_a_chosen_directory_show_to_neither_git_nor_a_backup() {
    let sandbox = Sandbox::new();
    let git = |arguments: &[&str]| {
        test_support::stdout_of(sandbox.command("git").current_dir(sandbox.path("project")).args(arguments))
    };
    git(&["init", "--quiet"]);
    // As 0.2 left them.
    sandbox.write("project/.tool_cache/.scratch-v1/entries/ledger", "");
    let space = Space::at(sandbox.path("project/.tool_cache")).unwrap();
    drop(folder(space.entry(1), "text"));
    assert_eq!(git(&["status", "--porcelain"]), "?? Cargo.toml\n");
    assert!(
        sandbox
            .read(space.join(".scratch-v1/CACHEDIR.TAG"))
            .starts_with("Signature: 8a477f597d28d172789f06886806bc55")
    );
    assert_eq!(faults::mode_of(&space.join(".scratch-v1")), 0o700);
}
