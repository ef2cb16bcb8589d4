use scratch::{Scope, load_preferences_as};
use test_support::{Sandbox, assert_mentions, logs, worker};

use crate::*;

#[test]
fn an_unknown_key_is_warned_of_once_with_the_nearest_field() {
    #[derive(Default, serde::Deserialize)]
    #[serde(default)]
    struct Settings {
        backend: String,
        threads: u32,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "backend = 'gpu'\ntreads = 4\nunrelated = 'secret'\n");
    let warnings = logs::warnings(|| {
        for _ in 0..3 {
            let settings: Settings = sandbox.run(|| load_preferences_as(&lib())).unwrap();
            assert_eq!((settings.backend.as_str(), settings.threads), ("gpu", 0));
        }
    });
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert_mentions(&warnings[0], &["`treads`", "my_lib.toml:2", "did you mean `threads`?"]);
    assert!(!warnings[1].contains("did you mean") && !warnings[1].contains("secret"));
}

#[test]
fn a_save_that_will_not_load_says_which_layer_is_in_the_way() {
    let sandbox = Sandbox::new();
    sandbox.write(LOCAL_FILE, "[my_lib]\na = 'secret'\nsame = 1\n__clear__ = ['c']\n");
    let context = sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__T__B", "9");
    let warnings =
        logs::warnings(|| context.run(|| save(Scope::Project, "a = 1\nc = 1\nfree = 1\nsame = 1\nt.b = 1")));
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    assert_mentions(&warnings[0], &["`a`", "local layer overrides", "LocalPreferences.toml:2"]);
    assert_mentions(&warnings[1], &["`c`", "local layer hides"]);
    assert_mentions(&warnings[2], &["`t.b`", "SCRATCH_PREFS_MY_LIB__T__B"]);
    assert!(!warnings.concat().contains("secret"));

    let warnings = logs::warnings(|| context.run(|| set(Scope::Depot, "new", 1).unwrap()));
    assert_mentions(warnings.concat(), &["`new`", "project layer hides"]);
}

#[test]
fn a_table_in_a_member_manifest_is_ignored_with_a_warning_that_names_the_root() {
    if worker::role().is_some() {
        let warnings = logs::warnings(|| assert_eq!(loaded(), table("")));
        let [member, root] =
            ["project/member/Cargo.toml", PROJECT_FILE].map(|file| worker::path(file).display().to_string());
        return assert_mentions(warnings.concat(), &[&member, &root, "ignored"]);
    }
    let sandbox = Sandbox::new();
    sandbox.write(PROJECT_FILE, "[workspace]\nmembers = ['member']\n");
    sandbox.write(
        "project/member/Cargo.toml",
        "[package]\nname = 'member'\nmetadata.preferences.my_lib.a = 1\n",
    );
    worker::run(
        sandbox
            .worker("member")
            .env_remove("SCRATCH_PROJECT")
            .env("CARGO_MANIFEST_DIR", sandbox.path("project/member")),
    );
}
