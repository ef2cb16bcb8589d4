//! What a higher layer decided stays out of the scope that is saved.

use std::collections::BTreeSet;

use scratch::{Scope, load_preferences_as, modify_preferences, save_preferences, save_preferences_as};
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
        save_preferences_as(&lib(), Scope::Project, &settings).unwrap();
        let saved = sandbox.read(PROJECT_FILE);
        save_preferences(&lib(), Scope::Project, &load().unwrap()).unwrap();
        assert_eq!(sandbox.read(PROJECT_FILE), saved);
        let seen = modify_preferences(&lib(), Scope::Project, |prefs| prefs.deserialize::<Table>()).unwrap();
        assert_eq!(seen, table("threads = 8\napi_token = 'public'"));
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
        assert!(sandbox.read(PROJECT_FILE).ends_with("\"0.1.0\"\n"));
    });
    assert_eq!(sandbox.run(loaded), table("token = 'secret'\nt.token = 'secret'"));
}

#[test]
fn a_change_to_an_array_of_a_higher_layer_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write(LOCAL_FILE, "[my_lib]\nm = ['a', 'b']\n");
    assert_eq!(logs::warnings(|| sandbox.run(|| save(Scope::Project, "m = ['a', 'b']"))), [""; 0]);
    let error =
        sandbox.run(|| save_preferences_as(&lib(), Scope::Project, &table("m = ['b', 'a']"))).unwrap_err();
    assert_mentions(error, &["`m`", "nothing was written", "LocalPreferences.toml:2"]);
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
            save_preferences_as(&lib(), Scope::Project, &choice).unwrap();
            assert_mentions(sandbox.read(PROJECT_FILE), &["mode.Cpu.threads = 2"]);
            assert!(!sandbox.read(PROJECT_FILE).contains("Gpu"));

            let cpu = Choice { mode: Mode::Cpu { threads: 3 } };
            let warnings = logs::warnings(|| save_preferences_as(&lib(), Scope::Project, &cpu).unwrap());
            assert_mentions(warnings.concat(), &["`mode.Cpu.threads` of my_lib was saved", "local layer"]);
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
    });
}

#[test]
fn a_table_that_is_set_inherits_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "v = { host = 'old', password = 'secret' }\n");
    sandbox.run(|| set(Scope::Local, "v", table("host = 'new'"))).unwrap();
    sandbox.append(DEPOT_FILE, "[other]\n");
    assert_eq!(sandbox.run(loaded), table("v.host = 'new'\nother = {}"));
}

#[test]
fn the_macro_tells_changes_wherever_the_type_also_loads() {
    #[derive(Serialize, Deserialize)]
    struct Loads {
        n: u32,
    }
    #[derive(Serialize)]
    struct OnlySaves {
        n: u32,
    }
    #[derive(Serialize, Deserialize)]
    struct Borrows<'a> {
        n: u32,
        name: &'a str,
    }
    fn generic(value: &(impl Serialize + ?Sized)) -> Result<()> {
        save_preferences!(value, scope = Scope::Depot)
    }
    let sandbox = Sandbox::new();
    let saved = |save: &dyn Fn() -> Result<()>| {
        let file = sandbox.write("depot/preferences/scratch-examples.toml", "n = 0\n");
        let context = sandbox.context().with_variable("SCRATCH_PREFS_SCRATCH_EXAMPLES__N", "9");
        let mut error = String::new();
        let warnings =
            logs::warnings(|| error.extend(context.run(save).err().map(|it| it.to_string()))).concat();
        assert_mentions(warnings + &error, &["`n`", "SCRATCH_PREFS_SCRATCH_EXAMPLES__N"]);
        assert_eq!(error.is_empty(), sandbox.read(&file) != "n = 0\n");
        sandbox.read(file)
    };
    let (scope, name) = (Scope::Depot, String::from("x"));
    assert_eq!(saved(&|| save_preferences!(Loads { n: 1 }, scope = scope)), "n = 1\n");
    assert_eq!(saved(&|| save_preferences!(&Loads { n: 1 }, scope = scope)), "n = 1\n");
    assert_eq!(saved(&|| save_preferences!(&&mut Loads { n: 1 }, scope = scope)), "n = 1\n");
    let snapshot = || {
        let mut prefs = scratch::load_preferences!()?;
        prefs.set("n", 1)?;
        save_preferences!(&prefs, scope = scope)
    };
    assert_eq!(saved(&snapshot), "n = 1\n");
    assert_eq!(saved(&|| save_preferences!(&OnlySaves { n: 1 }, scope = scope)), "n = 0\n");
    assert_eq!(saved(&|| generic(&Loads { n: 1 })), "n = 0\n");
    assert_eq!(saved(&|| save_preferences!(&Borrows { n: 1, name: &name }, scope = scope)), "n = 0\n");
}

#[test]
fn a_first_save_stores_every_field_though_the_type_does_not_load_yet() {
    #[derive(Serialize, Deserialize)]
    struct Settings {
        #[serde(alias = "api_key")]
        token: String,
        threads: u32,
        name: String,
    }
    let sandbox = Sandbox::new();
    sandbox.write(LOCAL_FILE, "[my_lib]\napi_key = 'secret'\nthreads = 1\n");
    let settings = Settings { token: "secret".into(), threads: 8, name: "x".into() };
    sandbox.run(|| save_preferences_as(&lib(), Scope::Project, &settings)).unwrap();
    assert_eq!(without_local(&sandbox), table("threads = 8\nname = 'x'"));
}

#[test]
fn what_a_save_copies_into_a_manifest_is_named_once() {
    let saves: [fn(); 2] =
        [|| increment(Scope::Project).unwrap(), || save(Scope::Project, "token = 'secret'\ncount = 2")];
    for save in saves {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, "token = 'secret'\ncount = 1\n");
        let warnings = logs::warnings(|| sandbox.run(save)).concat();
        assert_mentions(&warnings, &["copied `token` from", "my_lib.toml", "Cargo.toml"]);
        assert!(!warnings.contains("secret"));
        assert_eq!(logs::warnings(|| sandbox.run(save)), [""; 0]);
    }
}

#[test]
fn a_trip_leaves_the_file_as_it_was_in_either_form() {
    use crate::family::{Account, Internal};

    #[derive(Default, Serialize, Deserialize)]
    #[serde(default)]
    struct Settings {
        #[serde(skip_serializing_if = "Vec::is_empty")]
        plugins: Vec<String>,
        v: Option<Internal>,
        #[serde(alias = "api_key")]
        token: String,
        accounts: Option<Vec<Account>>,
    }
    let (package, stands_alone) = (lib(), "__inherit__ = false\n");
    let accounts = "[[my_lib.accounts]]\nname = 'a'\npassword = 'secret'\ntls = {}";
    // The depot, the project, the local file, a variable, and the scope.
    let cases = [
        ("token = ''\nplugins = ['git']\n", "", "", Some(("PLUGINS", "[]")), SCOPES[0]),
        (
            "token = ''\nv = { kind = 'disk', path = '/data' }\n",
            "",
            "",
            Some(("V__KIND", "memory")),
            SCOPES[0],
        ),
        ("token = 'mine'\n", stands_alone, "", None, SCOPES[0]),
        ("", stands_alone, "my_lib.api_key = 'secret'", None, SCOPES[1]),
        ("", "token = ''\n__inherit__ = false\n", accounts, None, SCOPES[1]),
    ];
    for (depot, project, local, variable, (scope, file)) in cases {
        for (save, can_tell) in
            [(save_preferences::<Settings> as fn(_, _, &_) -> _, false), (save_preferences_as, true)]
        {
            let sandbox = Sandbox::new();
            sandbox.write(DEPOT_FILE, depot);
            sandbox.append(PROJECT_FILE, &format!("{IN_PROJECT}{project}"));
            sandbox.write(LOCAL_FILE, local);
            let (name, value) = variable.map_or(("UNRELATED".to_owned(), ""), |(key, value)| {
                (format!("SCRATCH_PREFS_MY_LIB__{key}"), value)
            });
            let before = sandbox.read(file);
            sandbox.context().with_variable(name, value).run(|| {
                let mut settings: Settings = load_preferences_as(&lib()).unwrap();
                assert!(save(&package, scope, &settings).is_ok() || !can_tell);
                if let Some(accounts) = &mut settings.accounts {
                    accounts[0].uses += 1;
                    let error = save(&package, scope, &settings).unwrap_err();
                    assert_mentions(error, &["`accounts`", "nothing was written", "LocalPreferences.toml:1"]);
                }
            });
            assert_eq!(sandbox.read(file), before);
        }
    }
}

#[test]
fn a_modification_does_not_copy_a_name_or_a_variant_that_lost_to_the_scopes_own() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Settings {
        #[serde(alias = "api_key")]
        token: String,
        mode: Mode,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "token = 'old'\nmode.Cpu.threads = 2\n");
    sandbox.write(LOCAL_FILE, "[my_lib]\napi_key = 'new'\nmode.Gpu.device = 1\n");
    sandbox.run(|| {
        for _ in 0..2 {
            let expected = Settings { token: "new".into(), mode: Mode::Gpu { device: 1, fast: false } };
            assert_eq!(load_preferences_as::<Settings>(&lib()).unwrap(), expected);
            increment(Scope::Local).unwrap();
        }
    });
}

#[test]
fn a_modification_does_not_copy_a_losing_variant_before_any_load_has_told() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "mode.Cpu.threads = 2\n");
    sandbox.append(PROJECT_FILE, "[package.metadata.preferences.my_lib]\nmode.Gpu.device = 1\n");
    sandbox.run(|| {
        assert_eq!(logs::warnings(|| increment(Scope::Project).unwrap()), [""; 0]);
        assert_eq!(load().unwrap().get("mode").unwrap(), Some(Mode::Gpu { device: 1, fast: false }));
    });
}

#[test]
fn a_write_without_a_scope_stays_out_of_version_control() {
    let git = |sandbox: &Sandbox, arguments: &[&str]| {
        test_support::stdout_of(sandbox.command("git").current_dir(sandbox.path("project")).args(arguments))
    };
    let ignored = "LocalPreferences.toml\n";
    for (before, added) in [
        ("", ignored),
        ("/target", "\nLocalPreferences.toml\n"),
        ("/target\r\n", "LocalPreferences.toml\r\n"),
        ("# LocalPreferences.toml\n LocalPreferences.toml\n", ignored),
        ("*.toml\n!Cargo.toml\n!/LocalPreferences.toml\n", ignored),
        ("\u{FEFF}/LocalPreferences.toml \r\n", ""),
    ] {
        let sandbox = Sandbox::new();
        if !before.is_empty() {
            sandbox.write("project/.gitignore", before);
        }
        sandbox.run(|| set(Scope::Auto, "token", "secret").and(increment(Scope::Auto))).unwrap();
        assert_eq!(sandbox.read(LOCAL_FILE), "[my_lib]\ntoken = \"secret\"\ncount = 1\n");
        assert_eq!(sandbox.read("project/.gitignore"), [before, added].concat());
        assert_eq!(sandbox.read(PROJECT_FILE), test_support::MANIFEST);
        // Wine has no git.
        if cfg!(unix) {
            git(&sandbox, &["init", "--quiet"]);
            git(&sandbox, &["add", "--all"]);
            assert_eq!(Vec::from_iter(git(&sandbox, &["ls-files"]).lines()), [".gitignore", "Cargo.toml"]);
        }
    }
}

#[test]
fn a_change_of_theme_leaves_the_token_in_the_users_file() {
    #[derive(Serialize, Deserialize)]
    struct Settings {
        token: String,
        theme: String,
    }
    fn changed() -> Result<Settings> {
        Ok(Settings { theme: "dark".into(), ..load_preferences_as(&lib())? })
    }
    let ways: [fn() -> Result<()>; 4] = [
        || save_preferences_as(&lib(), Scope::Auto, &changed()?),
        || save_preferences(&lib(), Scope::Auto, &changed()?),
        || modify_preferences(&lib(), Scope::Auto, |prefs| prefs.set("theme", "dark")),
        || scratch::edit_preferences(&lib(), Scope::Auto, |it: &mut Settings| changed().map(|new| *it = new)),
    ];
    for way in ways {
        let (sandbox, own) = (Sandbox::new(), "token = 'secret'\ntheme = 'light'\n");
        sandbox.write(DEPOT_FILE, own);
        sandbox.run(way).unwrap();
        let files = [DEPOT_FILE, PROJECT_FILE, LOCAL_FILE].map(|file| sandbox.read(file));
        assert_eq!(files, [own, test_support::MANIFEST, "[my_lib]\ntheme = \"dark\"\n"]);
    }
}
