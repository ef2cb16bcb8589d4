//! Rule 3: what a higher layer decided stays out of the scope that is saved.

use std::collections::BTreeSet;

use scratch::{Scope, load_preferences_as, modify_preferences, save_preferences};
use serde::{Deserialize, Serialize};
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

const IN_PROJECT: &str = "[package.metadata.preferences.my_lib]\n";

/// What loads once the local file is gone.
fn without_local(sandbox: &Sandbox) -> Table {
    std::fs::remove_file(sandbox.path(LOCAL_FILE)).unwrap();
    sandbox.run(loaded)
}

#[test]
fn what_came_from_a_higher_layer_is_not_saved_beneath_it() {
    #[derive(Serialize, Deserialize)]
    struct Server {
        key: String,
        #[serde(default)]
        port: u16,
    }
    #[derive(Serialize, Deserialize)]
    struct Settings {
        threads: u32,
        api_token: String,
        pin: String,
        ratio: f32,
        scale: f64,
        tags: BTreeSet<String>,
        servers: Vec<Server>,
        proxy: Server,
    }
    let sandbox = Sandbox::new();
    sandbox
        .append(PROJECT_FILE, "[package.metadata.preferences.my_lib]\nthreads = 1\napi_token = 'public'\n");
    let secrets = "API-Token = 'secret'\nratio = 0.123456789012\nscale = 7\ntags = ['z', 'secret']\n";
    sandbox.write(
        LOCAL_FILE,
        format!("[my_lib]\n{secrets}servers = [{{ key = 'secret' }}]\nproxy.key = 'secret'\n"),
    );
    sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__PIN", "1234").run(|| {
        let settings = Settings { threads: 8, ..scratch::load_preferences_as(&lib()).unwrap() };
        save_preferences(&lib(), Scope::Project, &settings).unwrap();
        let saved = sandbox.read(PROJECT_FILE);
        save_preferences(&lib(), Scope::Project, &load().unwrap()).unwrap();
        assert_eq!(sandbox.read(PROJECT_FILE), saved);
        let seen = modify_preferences(&lib(), Scope::Project, |prefs| prefs.deserialize::<Table>()).unwrap();
        assert_eq!(seen, table("threads = 8\napi_token = 'public'\nproxy.port = 0"));
    });
}

#[test]
fn what_a_higher_layer_hides_is_not_dropped_by_a_load_and_save() {
    for hiding in ["__clear__ = ['proxy', 'u']\nt.__clear__ = ['x']", "__inherit__ = false"] {
        let sandbox = Sandbox::new();
        let held = "proxy = 'corp'\nt = { x = 1, y = 2 }\nu.z = 3\n";
        sandbox.append(PROJECT_FILE, &format!("{IN_PROJECT}{held}"));
        sandbox.write(LOCAL_FILE, format!("[my_lib]\n{hiding}\n"));
        sandbox.run(|| save_preferences(&lib(), Scope::Project, &loaded())).unwrap();
        assert_eq!(without_local(&sandbox), table(held), "{hiding}");
    }
}

#[test]
fn a_project_that_stands_alone_does_not_empty_the_depot() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "threads = 16\n");
    sandbox.run(|| {
        save(Scope::Project, "a = 1");
        save(Scope::Depot, "a = 1\nb = 2");
    });
    assert_eq!(sandbox.read(DEPOT_FILE), "threads = 16\nb = 2\n");
}

#[test]
fn an_overridden_secret_of_a_lower_layer_is_neither_copied_nor_cleared() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "token = 'secret'\nt.token = 'secret'\n");
    let context = sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__TOKEN", "dummy");
    context.with_variable("SCRATCH_PREFS_MY_LIB__T__TOKEN", "dummy").run(|| {
        save_preferences(&lib(), Scope::Local, &loaded()).unwrap();
        assert!(!sandbox.path(LOCAL_FILE).exists());
        save_preferences(&lib(), Scope::Project, &loaded()).unwrap();
        assert!(sandbox.read(PROJECT_FILE).ends_with(&format!("{IN_PROJECT}__inherit__ = false\n")));
    });
}

#[test]
fn an_array_that_only_resembles_a_higher_one_is_withheld_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write(LOCAL_FILE, "[my_lib]\nm = ['a', 'b']\n");
    assert_eq!(logs::warnings(|| sandbox.run(|| save(Scope::Project, "m = ['a', 'b']"))), [""; 0]);
    let warnings = logs::warnings(|| sandbox.run(|| save(Scope::Project, "m = ['b', 'a']")));
    assert_mentions(warnings.concat(), &["`m`", "was not saved", "LocalPreferences.toml:2"]);
    assert_eq!(without_local(&sandbox), table(""));
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Mode {
    Cpu {
        threads: u8,
    },
    Gpu {
        device: u8,
        #[serde(default)]
        fast: bool,
    },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Choice {
    mode: Mode,
}

#[test]
fn a_higher_layers_variant_wins_whole_and_leaves_the_scopes_own() {
    for gpu in ["device = 1", "device = 1, fast = false"] {
        let sandbox = Sandbox::new();
        sandbox.append(PROJECT_FILE, &format!("{IN_PROJECT}mode.Cpu.threads = 2\n"));
        sandbox.write(LOCAL_FILE, format!("[my_lib.mode]\n__clear__ = ['Cpu']\nGpu = {{ {gpu} }}\n"));
        sandbox.run(|| {
            let choice: Choice = load_preferences_as(&lib()).unwrap();
            assert_eq!(choice.mode, Mode::Gpu { device: 1, fast: false });
            save_preferences(&lib(), Scope::Project, &choice).unwrap();
            assert_mentions(sandbox.read(PROJECT_FILE), &["mode.Cpu.threads = 2"]);
            assert!(!sandbox.read(PROJECT_FILE).contains("Gpu"));

            let cpu = Choice { mode: Mode::Cpu { threads: 3 } };
            let warnings = logs::warnings(|| save_preferences(&lib(), Scope::Project, &cpu).unwrap());
            assert_mentions(warnings.concat(), &["`mode` of my_lib was saved", "local layer"]);
        });
        assert_eq!(without_local(&sandbox), table("mode.Cpu.threads = 3"));
    }
}

#[test]
fn a_variant_that_is_set_replaces_an_inherited_one() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "mode.Cpu.threads = 2\n");
    sandbox.run(|| {
        set(Scope::Local, "mode", Mode::Gpu { device: 1, fast: true }).unwrap();
        let expected = Some(Mode::Gpu { device: 1, fast: true });
        assert_eq!(load().unwrap().get("mode").unwrap(), expected);
        increment(Scope::Local).unwrap();
        assert_eq!(load().unwrap().get("mode").unwrap(), expected);

        sandbox.write(LOCAL_FILE, "[my_lib]\nmode.Gpu.device = 1\n");
        assert_mentions(load().unwrap().get::<Mode>("mode").unwrap_err(), &["exactly one key", "__clear__"]);
    });
}
