//! A variable has only text, so the type says what it means.

use std::collections::BTreeMap;

use scratch::{Context, Scope, load_preferences_as};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use test_support::{Sandbox, assert_mentions, logs};

use crate::family::{External, Internal};
use crate::*;

fn with(sandbox: &Sandbox, variables: &[(&str, &str)]) -> Context {
    let add = |context: Context, (name, value): &(&str, &str)| {
        context.with_variable(format!("SCRATCH_PREFS_MY_LIB__{name}"), value)
    };
    variables.iter().fold(sandbox.context(), add)
}

fn typed<T: DeserializeOwned>(depot: &str, variables: &[(&str, &str)]) -> Result<T> {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, depot);
    with(&sandbox, variables).run(|| load_preferences_as(&lib()))
}

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default)]
struct Plain {
    verbose: bool,
    count: Option<u32>,
    pin: String,
    #[serde(alias = "api_key")]
    token: String,
    mode: External,
    store: Option<Internal>,
}

#[derive(Debug, Deserialize)]
struct Flat {
    #[serde(flatten)]
    plain: Plain,
}

/// What loads, which must be the same behind `flatten`.
#[track_caller]
fn plain(depot: &str, variables: &[(&str, &str)]) -> Plain {
    let loaded = typed(depot, variables).unwrap();
    assert_eq!(typed::<Flat>(depot, variables).unwrap().plain, loaded);
    loaded
}

#[test]
fn a_boolean_may_be_written_as_shells_write_it_but_not_in_a_file() {
    for (texts, expected) in [(["1", "TRUE", "yes", "On "], true), (["0", "False", "NO", "off"], false)] {
        for text in texts {
            assert_eq!(plain(&format!("verbose = {}", !expected), &[("VERBOSE", text)]).verbose, expected);
        }
    }
    assert_mentions(typed::<Plain>("", &[("VERBOSE", "2")]).unwrap_err(), &["MY_LIB__VERBOSE", "boolean"]);
    assert_mentions(typed::<Flat>("", &[("VERBOSE", "2")]).unwrap_err(), &["MY_LIB__VERBOSE", "boolean"]);
    assert_mentions(typed::<Flat>("verbose = 'yes'", &[]).unwrap_err(), &["`verbose`", "my_lib.toml:1"]);
}

#[test]
fn an_empty_variable_is_unset_except_for_a_string() {
    let empty = [("VERBOSE", ""), ("COUNT", ""), ("PIN", ""), ("MODE", "")];
    assert_eq!(plain("", &empty), Plain::default());
    let expected = Plain { verbose: true, count: Some(3), mode: External::Cpu(2), ..Plain::default() };
    assert_eq!(plain("verbose = true\ncount = 3\npin = 'x'\nmode.Cpu = 2", &empty), expected);

    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "count = 3\nt.x = 1");
    let prefs = with(&sandbox, &[("COUNT", ""), ("OTHER", ""), ("T", "")]).run(load).unwrap();
    assert_eq!(["count", "other", "t.x"].map(|key| prefs.get::<u8>(key).unwrap()), [Some(3), None, Some(1)]);
}

#[test]
fn digits_are_text_for_a_string_and_a_number_for_a_number() {
    let loaded = plain("", &[("PIN", "1234"), ("COUNT", "1234"), ("TOKEN", "1.10"), ("VERBOSE", "1")]);
    assert_eq!(
        (&*loaded.pin, loaded.count, &*loaded.token, loaded.verbose),
        ("1234", Some(1234), "1.10", true)
    );
    let store = plain("", &[("STORE__KIND", "DISK"), ("STORE__PATH", "7"), ("STORE__SYNC", "on")]).store;
    assert_eq!(store, Some(Internal::Disk { path: "7".into(), sync: true }));
    let error = typed::<Flat>("", &[("PIN", "1234"), ("COUNT", "many")]).unwrap_err();
    assert_mentions(error, &["`count`", "MY_LIB__COUNT"]);
}

#[test]
fn a_variable_names_a_variant_in_any_case_and_wins_over_a_lower_one() {
    let gpu = External::Gpu { device: "x".into(), fast: false };
    assert_eq!(plain("", &[("MODE__GPU__DEVICE", "x")]).mode, gpu);
    assert_eq!(plain("mode.Cpu = 2", &[("MODE", "OFF")]).mode, External::Off);
    assert_eq!(typed::<Plain>("mode.Cpu = 2", &[("MODE__GPU__DEVICE", "x")]).unwrap().mode, gpu);
    assert_mentions(typed::<Plain>("mode = { Cpu = 2, Off = {} }", &[]).unwrap_err(), &["exactly one key"]);
}

#[test]
fn of_two_names_for_a_field_the_higher_layer_wins() {
    assert_eq!(plain("api_key = 'low'\ncount = 1", &[("TOKEN", "high")]).token, "high");
    assert_eq!(plain("token = 'low'", &[("API_KEY", "high")]).token, "high");
    let store = plain("store = { kind = 'disk', path = 'low' }", &[("STORE__DIR", "high")]).store;
    assert_eq!(store, Some(Internal::Disk { path: "high".into(), sync: false }));

    let both = "token = 'own'\napi_key = 'alias'";
    let warnings = logs::warnings(|| assert_eq!(plain(both, &[]).token, "own")).concat();
    assert_mentions(&warnings, &["`api_key`", "my_lib.toml:2", "`token`", "my_lib.toml:1"]);
}

#[test]
fn a_key_of_one_character_is_exact() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "[keys]\ng = 'top'\n- = 'less'\nX = 'cut'\n");
    sandbox.run(|| {
        assert!(!load().unwrap().contains("keys.G"));
        set(Scope::Depot, "keys.G", "bottom").unwrap();
        set(Scope::Local, "keys._", "under").unwrap();
        set(Scope::Local, "keys.x", "x").unwrap();
        set(Scope::Local, "keys.x", None::<u8>).unwrap();
        scratch::delete_preference(&lib(), Scope::Depot, "keys.x").unwrap();
        assert_eq!(loaded(), table("keys = { g = 'top', G = 'bottom', - = 'less', _ = 'under', X = 'cut' }"));
    });
    // A variable's name has no case to give.
    let prefs = with(&sandbox, &[("KEYS__X", "set")]).run(load).unwrap();
    assert_eq!(["keys.X", "keys.x"].map(|key| prefs.get::<String>(key).unwrap()), [Some("set".into()), None]);
}

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default, rename_all = "kebab-case")]
struct Dashed {
    max_depth: Option<u32>,
    dry_run: bool,
    #[serde(rename = "baseUrl")]
    base_url: Option<String>,
    max_size: Option<u64>,
}

#[derive(Debug, Deserialize)]
struct Around<T, Rest = Table> {
    #[serde(flatten)]
    inner: T,
    #[serde(flatten)]
    rest: Rest,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(tag = "kind")]
enum Tagged {
    One(Dashed),
}

#[test]
fn a_field_is_found_in_any_spelling_where_serde_does_not_name_it() {
    let check = |depot: &str, variables: &[(&str, &str)], expected: Dashed| {
        assert_eq!(typed::<Dashed>(depot, variables).unwrap(), expected);
        let flat = typed::<Around<Dashed>>(&format!("other_Key.a_b = 1\n{depot}"), variables).unwrap();
        assert_eq!((&flat.inner, flat.rest), (&expected, table("other_Key.a_b = 1")));
        assert_eq!(
            typed::<Tagged>(&format!("kind = 'One'\n{depot}"), variables).unwrap(),
            Tagged::One(expected)
        );
    };
    let set = || Dashed { max_depth: Some(3), dry_run: true, ..Dashed::default() };
    check("", &[("MAX_DEPTH", "3"), ("DRY_RUN", "1"), ("MAX_SIZE", "")], set());
    check("Max_Depth = 3\ndry_run = true", &[], set());
    let many = String::from_iter((0..300).map(|number| format!("key_{number} = 1\n"))) + "max_depth = 3";
    assert_eq!(typed::<Around<Dashed>>(&many, &[("DRY_RUN", "1")]).unwrap().inner, set());
    let url = |url: &str| Dashed { base_url: Some(url.into()), ..Dashed::default() };
    check("", &[("BASE_URL", "high")], url("high"));
    check("baseUrl = 'low'", &[("BASE_URL", "high")], url("high"));
    check("baseUrl = 2024-01-01", &[], url("2024-01-01"));
    let largest = || Dashed { max_size: Some(u64::MAX), ..Dashed::default() };
    check("max-size = '18446744073709551615'", &[], largest());
    check("", &[("MAX_SIZE", "18446744073709551615")], largest());

    let texts: Around<Dashed, BTreeMap<String, String>> =
        typed("", &[("MAX_DEPTH", "3"), ("DRY_RUN", "on")]).unwrap();
    assert_eq!((texts.inner, texts.rest.len()), (set(), 0));
    assert_mentions(typed::<Around<Dashed>>("", &[("MAX_DEPTH", "many")]).unwrap_err(), &["LIB__MAX_DEPTH"]);
    assert_mentions(typed::<Around<Dashed>>("max_depth = 1\nMAX_DEPTH = 2", &[]).unwrap_err(), &["both"]);
    let listed: BTreeMap<String, Vec<Tagged>> =
        typed("all = [{ kind = 'One', max_depth = 3, dry_run = true }]", &[]).unwrap();
    assert_eq!(listed["all"], [Tagged::One(set())]);
}

#[test]
fn in_an_untagged_enum_the_higher_layer_wins_a_field_and_the_variant() {
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(untagged, rename_all_fields = "kebab-case")]
    enum Source {
        Both {
            host: String,
            port: u16,
        },
        Host {
            host: String,
        },
        Port {
            port: u16,
        },
        Folder {
            path: String,
        },
        Remote {
            #[serde(alias = "address")]
            base_url: String,
            max_tries: Option<u32>,
        },
    }
    let source = |depot: &str, variables: &[(&str, &str)]| {
        typed::<BTreeMap<String, Source>>(depot, variables).unwrap().remove("v").unwrap()
    };
    let remote = |max_tries| Source::Remote { base_url: "high".into(), max_tries };
    assert_eq!(source("v.base-url = 'low'", &[("V__ADDRESS", "high")]), remote(None));
    assert_eq!(
        source("v.address = 'low'", &[("V__BASE_URL", "high"), ("V__MAX_TRIES", "2")]),
        remote(Some(2))
    );
    assert_eq!(source("", &[("V__BASE_URL", "high")]), remote(None));
    assert_eq!(source("v.path = 'low'", &[("V__ADDRESS", "high")]), remote(None));
    assert_eq!(source("v.path = 'low'", &[("V__BASE_URL", "high")]), remote(None));
    assert_eq!(source("v = { path = 'low', base-url = 'low' }", &[("V__ADDRESS", "high")]), remote(None));
    assert_eq!(source("v.path = 'low'", &[("V__OTHER", "x")]), Source::Folder { path: "low".into() });
    assert_eq!(source("v.host = 'low'", &[("V__PORT", "1")]), Source::Both { host: "low".into(), port: 1 });
}

#[test]
fn a_variable_for_an_array_takes_commas() {
    #[derive(Debug, Default, Deserialize, PartialEq)]
    #[serde(default)]
    struct Lists {
        names: Vec<String>,
        ports: Option<std::collections::BTreeSet<u16>>,
        text: String,
    }
    for (text, names) in
        [("a,b", &["a", "b"][..]), ("1.10, 2", &["1.10", "2"]), ("7", &["7"]), ("'a,b',\"c\"", &["a,b", "c"])]
    {
        let variables = [("NAMES", text), ("PORTS", "443,80"), ("TEXT", "a,b")];
        let names = names.iter().map(|name| (*name).to_owned()).collect();
        let expected = Lists { names, ports: Some([80, 443].into()), text: "a,b".into() };
        assert_eq!(typed::<Lists>("", &variables).unwrap(), expected);
        assert_eq!(typed::<Around<Lists>>("", &variables).unwrap().inner, expected);
    }
    assert_eq!(
        with(&Sandbox::new(), &[("SIZE", "3,4")]).run(load).unwrap().get("size").unwrap(),
        Some((3, 4))
    );
    assert_mentions(
        typed::<Lists>("", &[("PORTS", "80,http")]).unwrap_err(),
        &["`ports[1]`", "LIB__PORTS", "u16"],
    );
    assert_mentions(typed::<Lists>("names = 'a,b'", &[]).unwrap_err(), &["`names`", "a sequence"]);
}
