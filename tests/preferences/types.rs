use std::collections::BTreeMap;

use scratch::{ErrorKind, Scope, load_preferences_as, save_preferences, save_preferences_as};
use serde::{Deserialize, Serialize};
use test_support::{MANIFEST, Sandbox, assert_mentions};

use crate::*;

#[test]
fn every_toml_value_survives_a_load_and_a_save() {
    let text = "s = \"é\\n\"\nmin = -9223372036854775808\nfloats = [0.1, -0.0, 1.0, 5e-324, inf, -inf, nan, -nan]\n\
        dates = [1979-05-27T07:32:00.123456789-07:00, 1979-05-27T07:32:00, 1979-05-27, 07:32:00.5]\n\
        mixed = [1, 'a', [], {}, { d = 1979-05-27 }]\nempty = {}\n'' = true\n[[t.rows]]\n[[t.rows]]\nx.y = 1\n";
    for (scope, _) in SCOPES {
        let sandbox = Sandbox::new();
        sandbox.write("admin/preferences/my_lib.toml", text);
        let (as_table, snapshot) =
            sandbox.context().with_depot(sandbox.path("admin")).run(|| (loaded(), load().unwrap()));
        // As text, since nan equals nothing and 0.0 equals -0.0.
        assert_eq!(as_table.to_string(), table(text).to_string());
        sandbox.run(|| {
            save_preferences(&lib(), scope, &as_table).unwrap();
            assert_eq!(loaded().to_string(), as_table.to_string());
            scratch::clear_preferences(&lib(), scope).unwrap();
            save_preferences(&lib(), scope, &snapshot).unwrap();
            assert_eq!(load().unwrap(), snapshot);
        });
    }
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Backend {
    Native,
    Threads(u8),
    Pair(u8, char),
    Remote { port: u16 },
}

#[test]
fn serdes_shapes_survive_a_save_and_a_load() {
    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    struct Metres(f32);
    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    struct Everything {
        backends: Vec<Backend>,
        chosen: Backend,
        unset: Option<u8>,
        length: Option<Metres>,
        by_number: BTreeMap<i32, (bool, std::path::PathBuf)>,
        day: toml::value::Datetime,
        wait: std::time::Duration,
        big: u128,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "unset = 1\nchosen.threads = 2\n");
    let value = Everything {
        backends: vec![
            Backend::Native,
            Backend::Threads(2),
            Backend::Pair(1, 'é'),
            Backend::Remote { port: 1 },
        ],
        chosen: Backend::Remote { port: 80 },
        unset: None,
        length: Some(Metres(0.1)),
        by_number: [(-1, (true, "a/b".into()))].into(),
        day: "2024-02-29".parse().unwrap(),
        wait: std::time::Duration::from_millis(1500),
        big: 7,
    };
    sandbox.run(|| {
        save_preferences(&lib(), Scope::Local, &value).unwrap();
        assert_eq!(load_preferences_as::<Everything>(&lib()).unwrap(), value);
    });
    assert_mentions(sandbox.read(LOCAL_FILE), &["length = 0.1\n", "day = 2024-02-29\n"]);
}

#[test]
fn a_wrong_type_names_the_key_the_type_the_value_and_the_place() {
    #[derive(Debug, Deserialize)]
    #[expect(dead_code)]
    struct Server {
        port: u16,
    }
    #[derive(Debug, Deserialize)]
    #[expect(dead_code)]
    struct Settings {
        servers: Vec<Server>,
    }
    let sandbox = Sandbox::new();
    let typed = |text: &str| {
        sandbox.write(DEPOT_FILE, text);
        sandbox.run(|| load_preferences_as::<Settings>(&lib())).unwrap_err()
    };
    let error = typed("[[servers]]\nport = 1\n[[servers]]\nport = '80'\n");
    assert_eq!((error.kind(), error.path()), (ErrorKind::WrongType, Some(&*sandbox.path(DEPOT_FILE))));
    let place = sandbox.path(DEPOT_FILE).display().to_string();
    assert_eq!(
        error.to_string(),
        format!("preference `servers[1].port` of my_lib is a string at {place}:4: expected u16")
    );
    assert_mentions(typed("servers = [{ port = 70000 }]"), &["`servers[0].port`", "an integer", "u16"]);
    assert_mentions(typed("\n[[servers]]"), &["`servers[0].port`", "not set", "my_lib.toml:2"]);
    assert_mentions(typed(""), &["`servers`", "not set", "SCRATCH_PREFS_MY_LIB__SERVERS"]);

    sandbox.write(
        DEPOT_FILE,
        format!("backend = 'nativ'\nn = 1e39\ntriple = [1, 2, 3]\nlong = \"\\e{}\"", "x".repeat(9999)),
    );
    let prefs = sandbox.run(load).unwrap();
    assert_mentions(
        prefs.get_or("backend", Backend::Native).unwrap_err(),
        &["my_lib.toml:1", "did you mean `native`?"],
    );
    assert_mentions(prefs.get_or("n", 0f32).unwrap_err(), &["a float", "f32"]);
    assert_mentions(prefs.get_or("n", String::new()).unwrap_err(), &["a float", "expected a string"]);
    assert_mentions(prefs.get_or("triple", (0, 0)).unwrap_err(), &["an array", "2 elements"]);
    let message = prefs.get_or("long", 0).unwrap_err().to_string();
    assert!(message.len() < 400 && !message.contains('\u{1b}'), "{message}");
}

#[test]
fn a_value_that_toml_cannot_hold_is_refused_by_name() {
    let sandbox = Sandbox::new();
    let deep = (0..100).fold(toml::Value::from(1), |inner, _| vec![inner].into());
    sandbox.run(|| {
        for (result, expected) in [
            (set(Scope::Project, "a.b", u64::MAX), &["`a.b`", "18446744073709551615"][..]),
            (set(Scope::Project, "a", [Some(1), None]), &["`a[1]`", "`None`"]),
            (set(Scope::Project, "a", ()), &["`a`", "`()`"]),
            (set(Scope::Project, "a", BTreeMap::from([((1, 2), 3)])), &["keys must be"]),
            (set(Scope::Project, "a", deep), &["nested"]),
            (set(Scope::Project, "a", "x".repeat(16 << 20)), &["16 MiB"]),
            (save_preferences(&lib(), Scope::Project, &5), &["an integer", "a struct or a map"]),
            (
                save_preferences(&lib(), Scope::Project, &table("t.__clear__ = []")),
                &["`t.__clear__`", "reserved"],
            ),
        ] {
            let error = result.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unrepresentable);
            assert_mentions(error, expected);
        }
        assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
        increment(Scope::Project).unwrap();
    });
}

#[test]
fn an_integer_beyond_toml_loads_from_the_string_that_the_refusal_advises() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let mut limits = BTreeMap::from([("n".to_owned(), u64::MAX)]);
        let error = save_preferences_as(&lib(), Scope::Project, &limits).unwrap_err();
        assert_mentions(error, &["`n`", "\"18446744073709551615\""]);
        set(Scope::Project, "n", u64::MAX.to_string()).unwrap();
        limits.insert("m".into(), 1);
        save_preferences_as(&lib(), Scope::Project, &limits).unwrap();
        assert_eq!(load_preferences_as::<BTreeMap<String, u64>>(&lib()).unwrap(), limits);
        set(Scope::Project, "n", i128::MIN.to_string()).unwrap();
        assert_eq!(load().unwrap().get("n").unwrap(), Some(i128::MIN));
    });
}

#[test]
fn an_error_shows_nothing_of_a_table_in_an_array() {
    let sandbox = Sandbox::new();
    sandbox.write(
        DEPOT_FILE,
        "j = '[{\"password\": \"secret\"}]'\nw = [[{ password = 'secret' }]]\n[[v]]\npassword = 'secret'\n",
    );
    assert!(!sandbox.run(load).unwrap().get::<u8>("j").unwrap_err().to_string().contains("secret"));
    for key in ["v", "w"] {
        let message = sandbox.run(load).unwrap().get::<u8>(key).unwrap_err().to_string();
        assert!(message.contains("an array") && !message.contains("secret"), "{message}");
    }
}

#[test]
fn a_value_that_the_type_only_spells_differently_is_not_rewritten() {
    #[derive(Serialize, Deserialize)]
    struct Settings {
        scale: f64,
        ratio: f32,
        day: String,
        any: serde_json::Value,
        set: std::collections::HashSet<u8>,
        list: Vec<f64>,
    }
    let text = "scale = 2\nratio = 0.123456789012\nday = 2024-02-29\nany = { at = [07:32:00] }\nset = [3, 1, 2]\nlist = [1]\n";
    let sandbox = Sandbox::new();
    for save in [save_preferences::<Settings>, save_preferences_as] {
        sandbox.write(DEPOT_FILE, text);
        sandbox.run(|| {
            let mut settings: Settings = load_preferences_as(&lib()).unwrap();
            save(&lib(), Scope::Depot, &settings).unwrap();
            assert_eq!(sandbox.read(DEPOT_FILE), text);
            settings.list.push(2.5);
            settings.set.insert(0);
            save(&lib(), Scope::Depot, &settings).unwrap();
            assert_eq!(sandbox.read(DEPOT_FILE), text.replace("[1]", "[1, 2.5]").replace("2]", "2, 0]"));
        });
    }
}

#[test]
fn an_error_never_shows_the_value_of_a_key_that_is_not_declared() {
    #[derive(Debug, Deserialize)]
    #[serde(try_from = "String")]
    struct Quoting;
    impl TryFrom<String> for Quoting {
        type Error = String;
        fn try_from(text: String) -> std::result::Result<Self, String> {
            Err(format!("{text:?} is too short"))
        }
    }
    #[derive(Debug, Deserialize)]
    #[expect(dead_code)]
    struct Behind {
        #[serde(flatten)]
        rest: std::collections::BTreeMap<String, Quoting>,
    }
    let sandbox = Sandbox::new();
    for value in ["'hunter2'", "'hunter2\"'", "2222222", "['hunter2']", "{ a = 'hunter2' }"] {
        sandbox.write(DEPOT_FILE, format!("token = {value}"));
        let prefs = sandbox.run(load).unwrap();
        let errors = [prefs.get::<bool>("token").unwrap_err(), prefs.get::<Quoting>("token").unwrap_err()];
        errors.iter().for_each(|error| assert_mentions(error, &["`token", "my_lib.toml:1"]));
        let shown = format!("{errors:?}{:?}", prefs.deserialize::<Behind>().unwrap_err());
        assert!(!shown.contains("hunter2") && !shown.contains("2222222"), "{shown}");
    }
}
