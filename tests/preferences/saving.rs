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
        assert_eq!(sandbox.read(LOCAL_FILE), "[scratch-examples]\nb = 2\nc = 3\n");
        delete_preference!(key)?;
        clear_preferences!(scope = Scope::Local)?;
        clear_preferences!(scope = Scope::Depot)?;
        assert_eq!(files_beneath(&sandbox.path("")), ["project/.gitignore", PROJECT_FILE]);
        assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
        Ok(())
    })
}

#[test]
fn a_dropped_key_is_cleared_and_an_inherited_one_not_copied() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "kept = 1\ndropped = 1\nt = { x = 1, y = 1 }\n");
    sandbox.run(|| {
        modify_preferences(&lib(), Scope::Local, |prefs| prefs.remove("dropped").and(prefs.remove("t.x")))
            .unwrap();
        assert_eq!(loaded(), table("kept = 1\nt.y = 1"));
        let stored = "[my_lib]\n__clear__ = [\"dropped\"]\n\n[my_lib.t]\n__clear__ = [\"x\"]\n";
        assert_eq!(sandbox.read(LOCAL_FILE), stored);
        set(Scope::Local, "dropped", 2).unwrap();
        delete_preference(&lib(), Scope::Local, "t.x").unwrap();
        assert_eq!(sandbox.read(LOCAL_FILE), "[my_lib]\ndropped = 2\n");
    });
}

#[test]
fn a_project_that_saved_stands_alone_and_one_that_set_a_key_does_not() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        save(Scope::Depot, "a = 1");
        set(Scope::Project, "b", 2).unwrap();
        save(Scope::Depot, "a = 5");
        assert_eq!(loaded(), table("a = 5\nb = 2"));
        save_preferences(&lib(), Scope::Project, &load().unwrap()).unwrap();
        save(Scope::Depot, "a = 6\nnew = 6");
        assert_eq!(loaded(), table("a = 5\nb = 2"));
        clear_preferences(&lib(), Scope::Project).unwrap();
        assert_eq!(loaded(), table("a = 6\nnew = 6"));
    });
}

#[test]
fn a_project_write_goes_to_the_existing_table_else_workspace_else_package() {
    let own = "[package.metadata.preferences.My-Lib]\n";
    let shared = "[workspace.metadata.preferences.my_lib]\n";
    for (before, added) in [
        (MANIFEST.to_owned(), "\n[package.metadata.preferences.my_lib]\na = 1\n".to_owned()),
        (format!("{MANIFEST}[workspace]\n"), format!("\n{shared}a = 1\n")),
        (format!("[workspace]\n{MANIFEST}{own}"), "a = 1\n".to_owned()),
        (format!("{MANIFEST}{shared}b = 2\n{own}"), "a = 1\n".to_owned()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(PROJECT_FILE, &before);
        sandbox.run(|| {
            set(Scope::Project, "a", 1).unwrap();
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
            set(scope, "scope", format!("{scope:?}")).unwrap();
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
        modify_while_appending("publish = false\n").unwrap();
        assert_mentions(sandbox.read(PROJECT_FILE), &["publish = false", "edits = 16"]);
        assert_eq!(modify_while_appending("typed = 1\n").unwrap_err().kind(), ErrorKind::Conflict);
        assert_eq!(loaded(), table("edits = 16\ntyped = 1"));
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
    assert!(!sandbox.path(LOCAL_FILE).exists());
    set_port("80").unwrap();
    assert_mentions(sandbox.read(LOCAL_FILE), &["port = 80"]);

    std::fs::remove_file(sandbox.path(LOCAL_FILE)).unwrap();
    std::fs::create_dir(sandbox.path(LOCAL_FILE)).unwrap();
    let chain = format!("{:#}", set_port("80").unwrap_err());
    assert_eq!(chain.matches("not a regular file").count(), 1, "{chain}");
}

#[test]
fn a_key_that_the_type_lacks_or_only_reads_stays() {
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
        save(&settings);
        assert_eq!(sandbox.read(DEPOT_FILE), "api_key = 'old'\nstale = 1\npassword = 'p'\n");
        settings.token = "new".into();
        save(&settings);
        assert_eq!(loaded(), table("token = 'new'\nstale = 1\npassword = 'p'"));
    });
}

#[test]
fn a_saved_struct_leaves_the_keys_and_tables_that_it_lacks() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Window {
        width: u32,
    }
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Settings {
        theme: String,
        window: Window,
    }
    let own = "theme = \"light\"\nlicence = 'ABC' # paid\nwindow = { width = 1, x = 5 }\nkeys.quit = 'q'\n";
    let headers = ["", "[package.metadata.preferences.my_lib]\n__inherit__ = false\n", "[my_lib]\n"];
    for ((scope, file), header) in SCOPES.into_iter().zip(headers) {
        for save in [save_preferences::<Settings>, scratch::save_preferences_as] {
            let (sandbox, before) = (Sandbox::new(), [header, own].concat());
            sandbox.write(file, &before);
            let settings = Settings { theme: "dark".into(), window: Window { width: 2 } };
            sandbox.run(|| save(&lib(), scope, &settings)).unwrap();
            assert_eq!(sandbox.read(file), before.replace("light", "dark").replace("= 1", "= 2"));
        }
    }
}

#[test]
fn a_new_project_starts_blank_takes_the_depots_defaults_and_stands_alone_once_it_has_saved() {
    #[derive(Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
    #[serde(default)]
    struct Settings {
        threads: u32,
        theme: String,
        extra: bool,
    }
    let load = || scratch::load_preferences_as::<Settings>(&lib()).unwrap();
    let ways: [&dyn Fn() -> Result<()>; 2] = [
        &|| scratch::save_preferences_as(&lib(), Scope::Project, &Settings { threads: 2, ..load() }),
        &|| modify_preferences(&lib(), Scope::Project, |prefs| prefs.set("threads", 2)),
    ];
    for way in ways {
        let sandbox = Sandbox::new();
        sandbox.run(|| {
            assert_eq!(load(), Settings::default());
            sandbox.write(DEPOT_FILE, "threads = 8\ntheme = 'dark'\n");
            assert_eq!(load(), Settings { threads: 8, theme: "dark".into(), extra: false });
            way().unwrap();
            sandbox.write(DEPOT_FILE, "threads = 16\ntheme = 'light'\nextra = true\n");
            assert_eq!(load(), Settings { threads: 2, theme: "dark".into(), extra: false });
        });
    }
}
