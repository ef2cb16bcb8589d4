use std::panic::{AssertUnwindSafe, catch_unwind};

use scratch::{ErrorKind, Scope, clear_preferences, delete_preference, modify_preferences, save_preferences};
use test_support::{MANIFEST, Sandbox, assert_mentions, files_beneath};

use crate::*;

#[test]
fn the_macros_work_on_the_calling_package() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        save_preferences!(&table("a = 1"), scope = Scope::Depot)?;
        assert_eq!(
            modify_preferences!(|prefs| prefs.set("b", 2).map(|()| "done"), scope = Scope::Local)?,
            "done"
        );
        let key = String::from("c");
        scratch::set_preference!(key, 3)?;
        assert_eq!(scratch::load_preferences!(Table)?, table("a = 1\nb = 2\nc = 3"));
        assert_eq!(sandbox.read("depot/preferences/scratch-examples.toml"), "a = 1\n");
        assert_eq!(sandbox.read(LOCAL_FILE), "[scratch-examples]\na = 1\nb = 2\n");
        assert_eq!(
            sandbox.read(PROJECT_FILE),
            format!("{MANIFEST}\n[package.metadata.preferences.scratch-examples]\nc = 3\n")
        );
        delete_preference!(key)?;
        clear_preferences!(scope = Scope::Local)?;
        clear_preferences!(scope = Scope::Depot)?;
        assert_eq!(files_beneath(&sandbox.path("")), [PROJECT_FILE]);
        assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
        Ok(())
    })
}

#[test]
fn a_dropped_key_is_cleared_and_an_inherited_one_stored() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "kept = 1\ndropped = 1\nt = { x = 1, y = 1 }\n");
    sandbox.run(|| {
        modify_preferences(&lib(), Scope::Local, |prefs| prefs.remove("dropped").and(prefs.remove("t.x")))
            .unwrap();
        assert_eq!(loaded(), table("kept = 1\nt.y = 1"));
        let stored =
            "[my_lib]\nkept = 1\n__clear__ = [\"dropped\"]\n\n[my_lib.t]\ny = 1\n__clear__ = [\"x\"]\n";
        assert_eq!(sandbox.read(LOCAL_FILE), stored);
        set(Scope::Local, "dropped", 2).unwrap();
        delete_preference(&lib(), Scope::Local, "t.x").unwrap();
        assert_eq!(sandbox.read(LOCAL_FILE), "[my_lib]\nkept = 1\ndropped = 2\n\n[my_lib.t]\ny = 1\n");
    });
}

#[test]
fn a_project_that_saved_stands_alone_and_one_that_set_a_key_does_not() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        save(Scope::Depot, "a = 1");
        set(Scope::Auto, "b", 2).unwrap();
        save(Scope::Depot, "a = 5");
        assert_eq!(loaded(), table("a = 5\nb = 2"));
        save_preferences(&lib(), Scope::Auto, &load().unwrap()).unwrap();
        save(Scope::Depot, "a = 6\nnew = 6");
        assert_eq!(loaded(), table("a = 5\nb = 2"));
        clear_preferences(&lib(), Scope::Auto).unwrap();
        assert_eq!(loaded(), table("a = 6\nnew = 6"));
    });
}

#[test]
fn a_project_write_goes_to_the_existing_table_else_workspace_else_package() {
    let own = "[package.metadata.preferences.My-Lib]\n";
    let shared = "[workspace.metadata.preferences.my_lib]\n";
    for (before, added) in [
        (MANIFEST.to_owned(), "\n[package.metadata.preferences.my_lib]\na = 1\n".to_owned()),
        (format!("[workspace]\n{MANIFEST}"), format!("\n{shared}a = 1\n")),
        (format!("[workspace]\n{MANIFEST}{own}"), "a = 1\n".to_owned()),
        (format!("{MANIFEST}{shared}b = 2\n{own}"), "a = 1\n".to_owned()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(PROJECT_FILE, &before);
        sandbox.run(|| {
            set(Scope::Auto, "a", 1).unwrap();
            assert_eq!(sandbox.read(PROJECT_FILE), before + &added);
            clear_preferences(&lib(), Scope::Project).unwrap();
            assert!(!sandbox.read(PROJECT_FILE).contains("preferences"));
        });
    }
}

#[test]
fn an_error_or_a_panic_in_modify_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let failed = modify_preferences(&lib(), Scope::Project, |prefs| {
            prefs.set("a", 1).and(prefs.set("b", u64::MAX))
        });
        assert_eq!(failed.unwrap_err().kind(), ErrorKind::Unrepresentable);
        let panicking =
            || modify_preferences::<()>(&lib(), Scope::Project, |prefs| panic!("{:?}", prefs.set("a", 1)));
        assert!(catch_unwind(AssertUnwindSafe(panicking)).is_err());
        assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
        assert_eq!(files_beneath(&sandbox.path("")), [PROJECT_FILE]);
        increment(Scope::Project).unwrap();
    });
}

#[test]
fn a_save_that_changes_nothing_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        save(Scope::Depot, "");
        save(Scope::Local, "");
        for (scope, _) in SCOPES {
            clear_preferences(&lib(), scope).unwrap();
            delete_preference(&lib(), scope, "a.b").unwrap();
        }
        assert!(!sandbox.path("depot").exists() && !sandbox.path(LOCAL_FILE).exists());
        for (scope, file) in SCOPES {
            let text = format!("a = nan\nscope = '{scope:?}'\nt.b = [1]");
            save(scope, &text);
            let long_ago = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 30);
            std::fs::File::options()
                .write(true)
                .open(sandbox.path(file))
                .unwrap()
                .set_modified(long_ago)
                .unwrap();
            save(scope, &text);
            set(scope, "t.b", [1]).unwrap();
            modify_preferences(&lib(), scope, |_| Ok(())).unwrap();
            assert_eq!(sandbox.path(file).metadata().unwrap().modified().unwrap(), long_ago);
        }
    });
}

#[test]
fn an_edit_by_hand_during_modify_is_not_overwritten() {
    let sandbox = Sandbox::new();
    let modify_while_appending = |text: &str| {
        modify_preferences(&lib(), Scope::Project, |prefs| {
            sandbox.append(PROJECT_FILE, text);
            prefs.set("edits", text.len())
        })
    };
    sandbox.run(|| {
        modify_while_appending("[dependencies]\n").unwrap();
        assert_mentions(sandbox.read(PROJECT_FILE), &["[dependencies]", "edits = 15"]);
        assert_eq!(modify_while_appending("typed = 1\n").unwrap_err().kind(), ErrorKind::Conflict);
        assert_eq!(loaded(), table("edits = 15\ntyped = 1"));
    });
}

#[test]
fn setting_through_a_value_that_is_no_table_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "server = 'here'\n");
    sandbox.run(|| {
        assert_mentions(
            set(Scope::Depot, "server.port", 1).unwrap_err(),
            &["`server.port`", "a string", "my_lib.toml:1"],
        );
        assert_mentions(
            load().unwrap().get::<u8>("server.port").unwrap_err(),
            &["`server`", "expected a table"],
        );
        sandbox.append(PROJECT_FILE, "metadata = 1\n");
        assert_mentions(
            set(Scope::Project, "a", 1).unwrap_err(),
            &["Cargo.toml", "`package.metadata` is not a table"],
        );
        assert_eq!(loaded(), table("server = 'here'"));
    });
}

#[test]
fn a_project_that_does_not_exist_is_not_created() {
    let sandbox = Sandbox::new();
    for scope in [Scope::Project, Scope::Local] {
        let error =
            sandbox.context().with_project(sandbox.path("typo")).run(|| set(scope, "a", 1)).unwrap_err();
        assert_mentions(error, &["typo", "SCRATCH_PROJECT"]);
    }
    assert!(!sandbox.path("typo").exists());
}

#[test]
fn a_read_only_file_is_an_error_that_names_it_even_for_root() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        for (scope, file) in SCOPES {
            increment(scope).unwrap();
            let (path, before) = (sandbox.path(file), sandbox.read(file));
            let mut permissions = path.metadata().unwrap().permissions();
            permissions.set_readonly(true);
            std::fs::set_permissions(&path, permissions).unwrap();
            for error in [increment(scope).unwrap_err(), clear_preferences(&lib(), scope).unwrap_err()] {
                assert_eq!(error.kind(), ErrorKind::ReadOnly);
                assert_mentions(error, &[&path.display().to_string(), "read-only"]);
            }
            assert_eq!(sandbox.read(file), before);
        }
    });
}

#[test]
fn a_closure_may_fail_with_an_error_type_of_its_own() {
    let sandbox = Sandbox::new();
    let set_port = |text: &str| {
        sandbox.run(|| {
            scratch::try_modify_preferences!(|prefs| -> anyhow::Result<()> {
                prefs.set("touched", true)?;
                Ok(prefs.set("port", text.parse::<u16>()?)?)
            })
        })
    };
    assert!(set_port("many").unwrap_err().is::<std::num::ParseIntError>());
    assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
    set_port("80").unwrap();
    assert_mentions(sandbox.read(PROJECT_FILE), &["port = 80"]);

    std::fs::remove_file(sandbox.path(PROJECT_FILE)).unwrap();
    std::fs::create_dir(sandbox.path(PROJECT_FILE)).unwrap();
    let chain = format!("{:#}", set_port("80").unwrap_err());
    assert_eq!(chain.matches("not a regular file").count(), 1, "{chain}");
}

#[test]
fn a_key_that_the_type_lacks_is_dropped_with_a_warning_and_one_that_it_only_reads_stays() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Settings {
        #[serde(alias = "api_key")]
        token: String,
        #[serde(skip_serializing)]
        #[expect(dead_code)]
        password: String,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "api_key = 'old'\nstale = 1\npassword = 'p'\n");
    sandbox.run(|| {
        let mut settings: Settings = scratch::load_preferences_as(&lib()).unwrap();
        let save =
            |settings: &Settings| scratch::save_preferences_as(&lib(), Scope::Depot, settings).unwrap();
        assert_mentions(test_support::logs::warnings(|| save(&settings)).concat(), &["removed `stale`"]);
        assert_eq!(sandbox.read(DEPOT_FILE), "api_key = 'old'\npassword = 'p'\n");
        settings.token = "new".into();
        save(&settings);
        assert_eq!(loaded(), table("token = 'new'\npassword = 'p'"));
    });
}
