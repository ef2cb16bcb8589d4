//! What declarations do to a load.

use std::collections::BTreeMap;
use std::path::PathBuf;

use scratch::__private::preference;
use scratch::{ErrorKind, Layer, Package};
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

fn with_variable(sandbox: &Sandbox, key: &str, text: &str) -> scratch::Result<Preferences> {
    let context = context(sandbox).with_variable(format!("SCRATCH_PREFS_SOLVER__{key}"), text);
    context.run(|| scratch::load_preferences(&solver()))
}

fn warnings(preferences: &Preferences) -> Vec<String> {
    preferences.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn defaults_are_the_lowest_layer_and_nothing_hides_them() {
    let sandbox = Sandbox::new();
    assert_eq!(load(&sandbox).unwrap().origin("server.port").unwrap().layer(), Layer::Default);
    sandbox.write(DEPOT_FILE, "threads = 8\nserver.port = 1\nkeys.help = 'h'");
    let keys: BTreeMap<String, String> = get(&sandbox, "keys").unwrap();
    assert_eq!(
        (get(&sandbox, "threads"), Vec::from_iter(keys.into_keys())),
        (Some(8), vec!["help".into(), "quit".into()])
    );
    sandbox.write(LOCAL_FILE, "solver.__inherit__ = false");
    assert_eq!((get(&sandbox, "threads"), get(&sandbox, "server.port")), (Some(4), Some(8080)));
    assert!(sandbox.run(|| scratch::load_preferences(&Package::named("solver")?)).unwrap().is_empty());
}

#[test]
fn a_struct_need_not_have_every_declared_key() {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Part {
        threads: u32,
    }
    let sandbox = Sandbox::new();
    let said =
        logs::warnings(|| assert_eq!(load(&sandbox).unwrap().deserialize::<Part>().unwrap().threads, 4));
    assert_eq!(said, [""; 0]);
}

#[test]
fn a_bad_value_is_an_error_with_its_origin_and_stops_no_other_key() {
    let sandbox = Sandbox::new();
    for (line, key, expected) in [
        ("threads = 0", "threads", "is 0 (an integer), but must be an integer from 1 to 256"),
        ("threads = 257", "threads", "from 1 to 256"),
        ("Threads = 'many'", "threads", "is \"many\" (a string)"),
        ("threads = 2.0", "threads", "a float"),
        ("engine = 'gup'", "backend", "one of \"native\", \"gpu\"; did you mean \"gpu\"?"),
        ("server.port = 65536", "server", "from 0 to 65535"),
        ("server = 1", "server", "must be a table"),
        ("ratio = nan", "ratio", "a number from 0 to 1.0"),
        ("includes = ['a', 1]", "includes", "holds 1"),
        ("includes = 'a'", "includes", "an array in which each element is a path"),
        ("seed = -1", "seed", "an integer of 0 or more"),
        ("keys = 1", "keys", "must be a table"),
    ] {
        sandbox.write(DEPOT_FILE, format!("\n{line}"));
        let error = load(&sandbox).unwrap_err();
        assert_eq!(
            (error.kind(), error.path()),
            (ErrorKind::WrongType, Some(&*sandbox.path(DEPOT_FILE))),
            "{line}"
        );
        assert_mentions(error, &["solver.toml:2", expected]);
        context(&sandbox).run(|| {
            assert!(preference::<toml::Value>(&solver(), &[key]).is_err(), "{line}");
            assert_eq!(preference(&solver(), &["verbose"]).unwrap(), Some(false));
        });
    }
    sandbox.write(DEPOT_FILE, "threads = 0\nseed = '18446744073709551615'\nratio = 1");
    let overridden = with_variable(&sandbox, "THREADS", "256").unwrap();
    assert_eq!(
        (overridden.get("seed").unwrap(), overridden.get("ratio").unwrap()),
        (Some(u64::MAX), Some(1.0))
    );
    assert_mentions(with_variable(&sandbox, "THREADS", "x").unwrap_err(), &["SCRATCH_PREFS_SOLVER__THREADS"]);
}

#[test]
fn a_variable_is_read_as_the_declared_type() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "threads = 8");
    let value = |key: &str, text| {
        with_variable(&sandbox, &key.to_uppercase().replace('.', "__"), text)
            .unwrap()
            .get::<toml::Value>(key)
            .unwrap()
    };
    assert_eq!(value("token", "1.10"), Some("1.10".into()));
    assert_eq!(value("server.host", ""), Some("".into()));
    assert_eq!(value("verbose", "YES"), Some(true.into()));
    assert_eq!((value("threads", ""), value("server.port", " ")), (Some(8.into()), Some(8080.into())));
}

#[test]
fn unknown_former_and_deprecated_keys_are_warnings_with_or_without_a_logger() {
    let sandbox = Sandbox::new();
    sandbox.write(
        DEPOT_FILE,
        "thraeds = 8\nengine = 'gpu'\nturbo = true\nsever.host = 'h'\nkeys.anything.goes = 1",
    );
    let mut loaded = Vec::new();
    let logged = logs::warnings(|| loaded = warnings(&load(&sandbox).unwrap()));
    assert_eq!((loaded.len(), &logged), (4, &loaded));
    let all = loaded.join("\n");
    assert_mentions(
        &all,
        &["no preference `thraeds`", "did you mean `threads`?", "did you mean `server.host`?"],
    );
    assert_mentions(
        &all,
        &["solver.toml:2) is now called `backend`", "solver.toml:3) is deprecated: it is always on"],
    );
    assert_eq!(warnings(&load(&sandbox).unwrap()), loaded);
}

#[test]
fn a_former_key_counts_as_the_present_one_in_every_layer() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "backend = 'native'\nport = 1\nlog = 'debug'");
    sandbox.write(LOCAL_FILE, "solver.Engine = 'gpu'");
    assert_eq!((get(&sandbox, "backend"), get(&sandbox, "server.port")), (Some("gpu".to_owned()), Some(1)));
    assert_eq!((get(&sandbox, "log.level"), get::<u16>(&sandbox, "port")), (Some("debug".to_owned()), None));
    assert_eq!(with_variable(&sandbox, "PORT", "2").unwrap().get("server.port").unwrap(), Some(2));

    sandbox.write(
        LOCAL_FILE,
        "[solver]\n__clear__ = ['port']\nlog.level = 'info'\nengine = 'gpu'\nbackend = 'native'",
    );
    assert_eq!(
        (get(&sandbox, "server.port"), get(&sandbox, "backend")),
        (Some(8080), Some("native".to_owned()))
    );
    assert_eq!(get(&sandbox, "log.level"), Some("info".to_owned()));
    let both = context(&sandbox).with_variable("SCRATCH_PREFS_SOLVER__BACKEND", "gpu");
    let both = both.with_variable("SCRATCH_PREFS_SOLVER__ENGINE", "native");
    assert_eq!(both.run(|| preference(&solver(), &["backend"])).unwrap(), Some("gpu".to_owned()));
}

#[test]
fn a_path_starts_at_the_home_its_file_or_the_working_directory() {
    let sandbox = Sandbox::new();
    assert_eq!(get(&sandbox, "data"), Some(sandbox.path("home/data")));
    sandbox.write(DEPOT_FILE, "includes = ['./a', '~', '~b']");
    sandbox.write(LOCAL_FILE, "solver.data = 'here'");
    let includes = ["depot/preferences/a", "home", "depot/preferences/~b"].map(|path| sandbox.path(path));
    assert_eq!(
        (get(&sandbox, "includes"), get(&sandbox, "data")),
        (Some(includes), Some(sandbox.path("project/here")))
    );
    let typed = with_variable(&sandbox, "DATA", "2024").unwrap().get("data").unwrap();
    assert_eq!(typed, Some(std::env::current_dir().unwrap().join("2024")));
}

#[test]
fn without_a_home_only_the_key_that_needs_one_fails() {
    let sandbox = Sandbox::new();
    sandbox.context().with_variable(if cfg!(windows) { "USERPROFILE" } else { "HOME" }, "").run(|| {
        let loaded = scratch::load_preferences(&solver()).unwrap();
        assert_eq!((loaded.get("threads").unwrap(), loaded.contains("data")), (Some(4), false));
        assert_mentions(preference::<PathBuf>(&solver(), &["data"]).unwrap_err(), &["no home directory"]);
    });
}

#[test]
fn keys_beneath_a_table_are_exact() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "[keys]\nctrl-a = 'home'\nmode.Insert = 'i'\nAccept = 'all'");
    sandbox.write(LOCAL_FILE, "[solver.Keys]\nCtrl-A = 'all'\nmode.insert = 'a'\n__clear__ = ['CTRL_A']");
    let text = |key| get::<String>(&sandbox, key);
    assert_eq!(
        [text("keys.ctrl-a"), text("keys.Ctrl-A"), text("keys.ctrl_a")],
        [Some("home".into()), Some("all".into()), None]
    );
    assert_eq!([text("keys.mode.Insert"), text("keys.mode.insert")], [Some("i".into()), Some("a".into())]);
    let by_variable = with_variable(&sandbox, "KEYS__ACCEPT", "none").unwrap();
    assert_eq!(
        by_variable.get("keys.Accept").unwrap(),
        Some("none".to_owned()),
        "a variable has no letter case"
    );

    context(&sandbox)
        .run(|| scratch::set_preference(&solver(), scratch::Scope::Depot, "keys.CTRL-A", "top"))
        .unwrap();
    assert_mentions(sandbox.read(DEPOT_FILE), &["ctrl-a = 'home'", "CTRL-A = \"top\""]);
}

#[test]
fn each_version_checks_against_its_own_declarations_and_knows_the_others_keys() {
    let sandbox = Sandbox::new();
    let version = |lines| Package::named("twin").unwrap().declaring("", &declared(lines).declarations);
    let old = version("level = { type = 'u8', default = 1, max = 5 }");
    let new = version("level = { type = 'u8', default = 2 }\ncolour = { type = 'bool' }");
    sandbox.write("project/Cargo.lock", "[[package]]\nname = 'twin'\n".repeat(2));
    sandbox.write("depot/preferences/twin.toml", "colour = true\nlevle = 1");
    sandbox.run(|| {
        for (version, level) in [(old, 1), (new, 2), (old, 1)] {
            let loaded = scratch::load_preferences(&version).unwrap();
            assert_eq!((loaded.get("level").unwrap(), loaded.warnings().len()), (Some(level), 1));
        }
        sandbox.write("depot/preferences/twin.toml", "level = 9");
        assert!(scratch::load_preferences(&old).is_err() && scratch::load_preferences(&new).is_ok());
    });
}

#[test]
fn an_empty_variable_is_unset_for_choices_and_for_a_table_of_keys() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "backend = 'gpu'\nserver.port = 1");
    assert_eq!(
        with_variable(&sandbox, "BACKEND", "").unwrap().get("backend").unwrap(),
        Some("gpu".to_owned())
    );
    assert_eq!(with_variable(&sandbox, "SERVER", "").unwrap().get("server.port").unwrap(), Some(1));
}
