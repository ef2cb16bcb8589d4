use std::panic::{AssertUnwindSafe, catch_unwind};

use scratch::{Context, ErrorKind, Scope, get_scratch, scratch_dir, with_scratch_directory};
use test_support::{Sandbox, assert_mentions, files_beneath, worker};

use crate::*;

#[test]
fn contexts_nest_survive_panics_and_stay_on_their_thread() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let is_in = |depot: &str| scratch_dir().unwrap().starts_with(worker::path(depot));
    Context::current().with_depot(worker::path("outer")).run(|| {
        let inner = Context::current().with_depot(worker::path("inner"));
        assert!(inner.run(|| is_in("inner")));
        assert!(catch_unwind(AssertUnwindSafe(|| inner.run(|| panic!()))).is_err());
        assert!(is_in("outer"));
        assert!(std::thread::spawn(move || is_in("depot")).join().unwrap());
    });
    assert!(is_in("depot"));
}

#[test]
fn moving_spaces_moves_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write("moved/photos/cat.png", "");
    sandbox.run(|| {
        with_scratch_directory(sandbox.path("moved"), || {
            assert_eq!(open("c").path(), sandbox.path(format!("moved/{}/c", lib().uuid())));
            scratch::set_preference(&lib(), Scope::Depot, "a", 1).unwrap();
            assert_eq!(collect(everything()), ["c: unused"]);
        });
        assert_eq!(scratch_dir().unwrap(), sandbox.path("depot/scratchspaces"));
    });
    assert_eq!(files_beneath(&sandbox.path("depot")), ["preferences/my_lib.toml"]);
    assert_eq!(files_beneath(&sandbox.path("moved")), ["photos/cat.png"]);
}

#[test]
fn a_temporary_context_goes_with_its_last_clone() {
    let context = Context::temporary().unwrap();
    let space = context.run(|| get_scratch!("c")).unwrap();
    let manifest = context.project_manifest().unwrap().unwrap().to_owned();
    let derived = context.without_project();
    drop(context);
    assert!(space.is_dir() && manifest.is_file());
    drop(derived);
    assert!(!manifest.parent().unwrap().parent().unwrap().exists());
}

#[test]
fn without_the_variable_the_depot_is_in_the_platforms_directories() {
    if worker::role().is_some() {
        std::fs::write(open("c").join("f"), "").unwrap();
        return scratch::set_preference(&lib(), Scope::Depot, "a", 1).unwrap();
    }
    let (cache, config, cache_variable) = if cfg!(windows) {
        ("home/AppData/Local", "home/AppData/Roaming", "LOCALAPPDATA")
    } else if cfg!(target_vendor = "apple") {
        ("home/Library/Caches", "home/Library/Application Support", "UNUSED")
    } else {
        ("home/.cache", "home/.config", "XDG_CACHE_HOME")
    };
    let sandbox = Sandbox::new();
    let file_in =
        |cache: &str| sandbox.path(format!("{cache}/scratch-spaces/scratchspaces/{}/c/f", lib().uuid()));
    let user = |depot_path: &str, cache: &std::path::Path| {
        worker::run(
            sandbox
                .worker("user")
                .env("SCRATCH_DEPOT_PATH", depot_path)
                .env(cache_variable, cache)
                .env("APPDATA", ""),
        );
    };
    user("", "relative".as_ref());
    assert!(
        file_in(cache).is_file()
            && sandbox.path(format!("{config}/scratch-spaces/preferences/my_lib.toml")).is_file()
    );

    // Appending to an unset variable leaves the default depot first.
    user(if cfg!(windows) { ";admin" } else { ":admin" }, &sandbox.path("chosen"));
    assert_eq!(file_in("chosen").is_file(), cfg!(not(target_vendor = "apple")));
    assert!(!sandbox.path("admin").exists() && !sandbox.path("relative").exists());
}

#[test]
fn without_a_home_a_space_is_temporary_and_a_warning_names_the_variable() {
    let homeless = Context::temporary().unwrap().with_variable("SCRATCH_DEPOT_PATH", "");
    assert_mentions(homeless.run(|| warning_of_a_stand_in("c")), &["SCRATCH_DEPOT_PATH"]);
    assert_eq!(homeless.run(scratch::scratch_dir).unwrap_err().kind(), ErrorKind::NoDepot);
}

#[cfg(windows)]
#[test]
fn a_quoted_depot_may_have_a_semicolon_in_it() {
    let sandbox = Sandbox::new();
    let listed = format!("\"{}\";{}", sandbox.path("a;b").display(), sandbox.path("admin").display());
    let space = sandbox.context().with_variable("SCRATCH_DEPOT_PATH", listed).run(|| open("c"));
    assert!(space.starts_with(sandbox.path("a;b")));
}

#[test]
fn an_installed_context_covers_every_thread_and_a_run_still_wins() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    // One call site, so that what it remembers is put to the test.
    let is_in = |depot: &str| get_scratch!("c").unwrap().starts_with(worker::path(depot));
    let original = Context::current();
    assert!(is_in("depot"));
    original.with_depot(worker::path("installed")).install();
    assert!(is_in("installed") && std::thread::spawn(move || is_in("installed")).join().unwrap());
    assert!(original.run(|| is_in("depot")));
    assert!(Context::current().with_depot(worker::path("inner")).run(|| is_in("inner")));
    original.install();
    assert!(is_in("depot"));
}

#[cfg(unix)]
#[test]
fn a_temporary_context_that_is_still_installed_goes_at_the_exit() {
    if worker::role().is_some() {
        Context::temporary().unwrap().install();
        return std::fs::write(worker::path("space"), get_scratch!("c").unwrap().to_str().unwrap()).unwrap();
    }
    let sandbox = Sandbox::new();
    worker::run(&mut sandbox.worker("user"));
    assert!(!std::path::Path::new(&sandbox.read("space")).exists());
}

#[test]
fn a_scoped_future_has_its_context_on_any_thread_and_when_it_is_dropped() {
    struct Witness(std::sync::mpsc::Sender<std::path::PathBuf>);
    impl Drop for Witness {
        fn drop(&mut self) {
            self.0.send(scratch_dir().unwrap()).unwrap();
        }
    }
    let (scoped, around) = (Sandbox::new(), Sandbox::new());
    let (sender, seen) = std::sync::mpsc::channel();
    let witness = Witness(sender);
    let mut future = Box::pin(scoped.context().scope(std::future::poll_fn(move |_| {
        witness.0.send(scratch_dir().unwrap()).unwrap();
        std::task::Poll::<()>::Pending
    })));
    let mut poll = || {
        around.run(|| {
            assert!(
                future
                    .as_mut()
                    .poll(&mut std::task::Context::from_waker(std::task::Waker::noop()))
                    .is_pending()
            );
            assert!(scratch_dir().unwrap().starts_with(around.path("depot")));
        })
    };
    poll();
    std::thread::scope(|threads| drop(threads.spawn(poll)));
    around.run(|| drop(future));
    assert_eq!(Vec::from_iter(seen), vec![scoped.path("depot/scratchspaces"); 3]);
}

#[test]
fn a_child_process_gets_the_depots_project_and_variables_of_a_context() {
    let package = scratch::Package::named("child").unwrap();
    match worker::role().as_deref() {
        None => {
            let sandbox = Sandbox::new();
            sandbox.write("admin/preferences/child.toml", "admin = 1");
            worker::run(sandbox.worker("parent").env("SCRATCH_PREFS_CHILD__INHERITED", "1"));
            assert_eq!(sandbox.read("project/Cargo.toml"), test_support::MANIFEST);
            assert!(!sandbox.path("depot").exists());
        }
        Some("parent") => {
            let context = Context::temporary().unwrap().with_read_only_depot(worker::path("admin"));
            let context = context.with_variable("SCRATCH_PREFS_CHILD__GIVEN", "1");
            let context = context.with_scratch_directory(worker::path("moved"));
            let elsewhere = Sandbox::new();
            let mut command = elsewhere.worker("child");
            // The worker's command has dropped it, and a plain one would inherit it.
            let mut plain = std::process::Command::new("child");
            let is_dropped = |(name, value): (&std::ffi::OsStr, Option<_>)| {
                name == "SCRATCH_PREFS_CHILD__INHERITED" && value.is_none()
            };
            assert!(context.apply(&mut plain).get_envs().any(is_dropped));
            worker::run(context.apply(&mut command));
            context.run(|| {
                assert!(scratch::load_preferences(&package).unwrap().contains("saved"));
                assert!(scratch::scratch_path(&package, "c").unwrap().is_dir());
            });
        }
        Some(_) => {
            assert_eq!(
                Vec::from_iter(scratch::load_preferences(&package).unwrap().keys()),
                ["admin", "given"]
            );
            scratch::set_preference(&package, Scope::Auto, "saved", 1).unwrap();
            scratch::get_scratch(&package, "c").unwrap();
        }
    }
}
