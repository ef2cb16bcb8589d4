use std::time::Duration;

use scratch::{Context, ErrorKind, Layer, Package, Scope, Uuid};
use test_support::{Sandbox, assert_mentions, files_beneath, worker};

use crate::*;

#[test]
fn later_layers_win_key_by_key_and_origin_says_where() {
    let sandbox = Sandbox::new();
    sandbox.write("admin/preferences/my_lib.toml", "a = 1\nb = 1\nlist = [1, 2]\n[t]\nx = 1\n");
    sandbox.write(DEPOT_FILE, "\nb = 2\nc = 2\nlist = [3]\nt.y = 2\n");
    sandbox.append(PROJECT_FILE, "[package.metadata.preferences.my_lib]\nd = 4\ne = 4\n");
    sandbox.append(PROJECT_FILE, "[workspace.metadata.preferences.my_lib]\nc = 3\nd = 3\n");
    sandbox.write(LOCAL_FILE, "[other]\na = 9\n[my_lib]\ne = 5\nf = 5\n");
    let context = sandbox.context().with_read_only_depot(sandbox.path("admin"));
    let context = context
        .with_variable("SCRATCH_PREFS_MY_LIB__F", "6")
        .with_variable("SCRATCH_PREFS_MY_LIB__T__Z", "6");
    context.with_variable("SCRATCH_PREFS_MY_LIBRARY__A", "9").run(|| {
        assert_eq!(loaded(), table("a=1\nb=2\nc=3\nd=4\ne=5\nf=6\nlist=[3]\nt={x=1,y=2,z=6}"));
        let prefs = load().unwrap();
        for (key, layer, file, line) in [
            ("t.x", Layer::Depot, "admin/preferences/my_lib.toml", 5),
            ("b", Layer::Depot, DEPOT_FILE, 2),
            ("c", Layer::Project, PROJECT_FILE, 8),
            ("e", Layer::Local, LOCAL_FILE, 4),
        ] {
            let origin = prefs.origin(key).unwrap();
            assert_eq!(
                (origin.layer(), origin.path(), origin.line()),
                (layer, Some(&*sandbox.path(file)), Some(line))
            );
        }
        let origin = prefs.origin("t.z").unwrap();
        assert_eq!(
            (origin.layer(), origin.variable()),
            (Layer::Environment, Some("SCRATCH_PREFS_MY_LIB__T__Z"))
        );
        assert_eq!(prefs.origin("absent"), None);
    });
}

#[test]
fn the_depot_path_is_read_like_path() {
    if worker::role().is_some() {
        assert_eq!(loaded(), table("a = 2\nb = 3"));
        return set(Scope::Depot, "c", 1).unwrap();
    }
    let sandbox = Sandbox::new();
    let second = sandbox.write("second/preferences/my_lib.toml", "a = 2\n");
    sandbox.write("third/preferences/my_lib.toml", "a = 3\nb = 3\n");
    let depots = std::env::join_paths(["depot", "", "second", "third"]).unwrap();
    worker::run(sandbox.worker("reader").env("SCRATCH_DEPOT_PATH", depots));
    assert_eq!((sandbox.read(DEPOT_FILE), sandbox.read(second)), ("c = 1\n".into(), "a = 2\n".into()));
}

#[test]
fn clear_and_inherit_hide_lower_layers_and_are_never_seen() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "a = 1\nSome-Key = 1\nt = { x = 1, y = 1 }\nu = { x = 1 }\n");
    let local = "[my_lib]\n__clear__ = ['some_key', 'absent']\nt.__clear__ = ['x']\nu = { __inherit__ = false, z = 2 }\n";
    sandbox.write(LOCAL_FILE, local);
    sandbox.run(|| {
        // To a map, another spelling is another key.
        assert_eq!(loaded(), table("a = 1\nSome-Key = 1\nt = { y = 1 }\nu = { z = 2 }"));
        assert!(!load().unwrap().contains("Some-Key"));
        sandbox.write(LOCAL_FILE, "[my_lib]\n__inherit__ = false\nb = 2\n");
        assert_eq!(loaded(), table("b = 2"));
        sandbox.write(LOCAL_FILE, "[my_lib]\n__clear__ = 'a'\n");
        assert_mentions(
            load().unwrap_err(),
            &["`__clear__`", "LocalPreferences.toml:2", "array of key names"],
        );
        sandbox.write(LOCAL_FILE, "[my_lib]\n__inherit__ = 0\n");
        assert_mentions(load().unwrap_err(), &["`__inherit__`", "`true` or `false`"]);
    });
}

#[test]
fn a_variable_is_a_toml_value_else_a_string_and_always_text_when_asked() {
    let with = |text: &str| {
        Context::temporary().unwrap().with_variable("SCRATCH_PREFS_MY_LIB__KEY", text).run(load).unwrap()
    };
    assert_eq!(with("42").get("key").unwrap(), Some(42));
    assert_eq!(with("42 \r").get("key").unwrap(), Some(42));
    assert_eq!(with("[1, 2]").get("key").unwrap(), Some([1, 2]));
    assert_eq!(with("{ a = true }").get("key.a").unwrap(), Some(true));
    assert_eq!(with("'quoted'").get("key").unwrap(), Some("quoted".to_owned()));
    for text in [
        "1.10",
        "007",
        "true",
        "0x10",
        "2024-01-02",
        "[1, 2]",
        "{a=1}",
        "",
        "a b",
        "1\nb = 2",
        "1e999",
        "[[",
        " x ",
    ] {
        assert_eq!(with(text).get("key").unwrap(), Some(text.to_owned()));
        assert_eq!(with(text).len(), 1);
    }
    assert_mentions(
        with("many").get::<u8>("key").unwrap_err(),
        &["`key`", "u8", "a string", "SCRATCH_PREFS_MY_LIB__KEY"],
    );
}

#[test]
fn a_variable_that_names_no_key_or_has_a_twin_is_an_error() {
    let context = Context::temporary().unwrap();
    for name in ["SCRATCH_PREFS_MY_LIB__", "SCRATCH_PREFS_MY_LIB__A____B", "SCRATCH_PREFS_MY_LIB__A__"] {
        assert_mentions(context.with_variable(name, "1").run(load).unwrap_err(), &[name, "names no key"]);
    }
    let twins = context
        .with_variable("SCRATCH_PREFS_my-lib__A_B", "1")
        .with_variable("SCRATCH_PREFS_MY_LIB__a-b", "2");
    assert_mentions(
        twins.run(load).unwrap_err(),
        &["SCRATCH_PREFS_my-lib__A_B", "SCRATCH_PREFS_MY_LIB__a-b"],
    );
    assert_eq!(twins.with_variable("SCRATCH_PREFS_MY_LIB__A_B", "3").run(loaded), table("a_b = 3"));
}

#[test]
fn the_process_environment_is_a_layer_and_no_home_is_an_empty_one() {
    if worker::role().is_some() {
        assert_eq!(loaded(), table("server.port = 80"));
        let error = set(Scope::Auto, "a", 1).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoDepot);
        assert_mentions(error, &["SCRATCH_DEPOT_PATH"]);
        assert_eq!(set(Scope::Local, "a", 1).unwrap_err().kind(), ErrorKind::NoProject);
        return;
    }
    let sandbox = Sandbox::new();
    let mut command = sandbox.worker("homeless");
    command.env("SCRATCH_PREFS_MY_LIB__SERVER__PORT", "80").env("SCRATCH_PROJECT", "");
    // Windows would fill these in again for a new process if they were only removed.
    for name in ["HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "SCRATCH_DEPOT_PATH"] {
        command.env(name, "");
    }
    worker::run(&mut command);
}

#[test]
fn loading_writes_nothing() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(load).unwrap().is_empty());
    sandbox.write("file", "");
    assert!(sandbox.context().with_depot(sandbox.path("file")).run(load).unwrap().is_empty());
    assert_eq!(files_beneath(&sandbox.path("")), ["file", PROJECT_FILE]);
    assert!(!sandbox.path("depot").exists());
}

#[test]
fn a_pinned_package_has_its_own_depot_file() {
    let sandbox = Sandbox::new();
    let pinned = Package::new("my_lib", Uuid::from_u128(7)).unwrap();
    sandbox.write(DEPOT_FILE, "a = 1\n");
    sandbox.run(|| {
        scratch::set_preference(&pinned, Scope::Depot, "b", 2).unwrap();
        assert_eq!(scratch::load_preferences_as::<Table>(&pinned).unwrap(), table("b = 2"));
    });
    assert_eq!(sandbox.read("depot/preferences/00000000-0000-0000-0000-000000000007.toml"), "b = 2\n");
}

#[test]
fn an_edit_in_place_of_the_same_size_shows_in_the_next_call() {
    let sandbox = Sandbox::new();
    let file = sandbox.write(DEPOT_FILE, "n = 1000\n");
    sandbox.run(|| {
        for n in 1000..1500 {
            let modified = file.metadata().unwrap().modified().unwrap();
            sandbox.write(DEPOT_FILE, format!("n = {n}\n"));
            std::fs::File::options().write(true).open(&file).unwrap().set_modified(modified).unwrap();
            if n % 100 == 0 {
                std::thread::sleep(Duration::from_millis(70));
            }
            assert_eq!(load().unwrap().get("n").unwrap(), Some(n));
        }
    });
}

#[test]
fn a_cached_load_notices_files_that_come_and_go() {
    let sandbox = Sandbox::new();
    let settle = || {
        std::thread::sleep(Duration::from_millis(70));
        loaded();
    };
    sandbox.run(|| {
        let other_spelling = "depot/preferences/My-Lib.toml";
        for (file, text) in [(other_spelling, "a = 1"), (DEPOT_FILE, "a = 2"), (LOCAL_FILE, "my_lib.a = 3")] {
            settle();
            sandbox.write(file, text);
            assert_eq!(loaded(), table(text.trim_start_matches("my_lib.")));
        }
        for (file, left) in [(LOCAL_FILE, "a = 2"), (DEPOT_FILE, "a = 1"), (other_spelling, "")] {
            settle();
            std::fs::remove_file(sandbox.path(file)).unwrap();
            assert_eq!(loaded(), table(left));
        }
        settle();
        assert_eq!(
            Context::current().with_variable("SCRATCH_PREFS_MY_LIB__A", "4").run(loaded),
            table("a = 4")
        );
    });
}
