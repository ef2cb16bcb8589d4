//! An application without clap, and without declarations. Installing is for good, so each test has a process.

use scratch::{
    AppBuilder, Context, ErrorKind, Layer, Package, Scope, load_preferences, load_preferences_as,
    set_preference,
};
use test_support::{MANIFEST, assert_mentions, logs, worker};

use crate::*;

fn own() -> Package {
    Package::named("tool").unwrap()
}

fn app() -> AppBuilder {
    AppBuilder::new(own()).name("my-tool")
}

fn read(file: &str) -> String {
    std::fs::read_to_string(worker::path(file)).unwrap()
}

const FILE: &str = "settings/my-tool/config.toml";

/// Runs the calling test in a process of its own, and says whether this is that process.
fn is_worker(files: &[(&str, &str)], variables: &[(&str, &str)]) -> bool {
    if worker::role().is_none() {
        let sandbox = Sandbox::new();
        files.iter().for_each(|(file, text)| drop(sandbox.write(file, text)));
        let mut command = sandbox.worker("application");
        worker::run(
            command.env("SCRATCH_CONFIG_HOME", sandbox.path("settings")).envs(variables.iter().copied()),
        );
    }
    worker::role().is_some()
}

#[test]
fn the_file_lies_between_depot_and_project_and_a_given_one_above_them() {
    let files = [
        ("depot/preferences/tool.toml", "a = 1\nb = 1"),
        (FILE, "b = 2\nc = 2\nd = 2"),
        ("project/LocalPreferences.toml", "tool.c = 3"),
        ("given.toml", "c = 4"),
    ];
    if is_worker(&files, &[]) {
        let layers =
            || ["a", "b", "c", "d"].map(|key| Some(load_preferences(&own()).unwrap().origin(key)?.layer()));
        assert_eq!(layers()[3], None);
        app().install().unwrap();
        assert_eq!(layers(), [Layer::Depot, Layer::Config, Layer::Local, Layer::Config].map(Some));
        app().config_file("given.toml").flag("a", Some(5)).flag("b", None::<u8>).install().unwrap();
        assert_eq!(layers(), [Some(Layer::Flag), Some(Layer::Depot), Some(Layer::GivenConfig), None]);
    }
}

#[test]
fn a_write_without_a_scope_goes_to_the_file_and_keeps_the_libraries_tables() {
    if is_worker(&[], &[]) {
        app().install().unwrap();
        let library = Package::named("solver").unwrap();
        std::thread::spawn(move || set_preference(&library, Scope::Auto, "n", 1)).join().unwrap().unwrap();
        scratch::save_preferences_as(&own(), Scope::Auto, &toml::toml! { a = 1 }).unwrap();
        assert_eq!(read(FILE), "a = 1\n\n[dependencies.solver]\nn = 1\n");
        assert_eq!(Vec::from_iter(load_preferences(&own()).unwrap().keys()), ["a"]);
        assert_mentions(
            set_preference(&own(), Scope::Auto, "dependencies.x.y", 1).unwrap_err(),
            &["`dependencies`"],
        );
        scratch::clear_preferences(&own(), Scope::Auto).unwrap();
        set_preference(&own(), Scope::Depot, "b", 1).unwrap();
        assert_eq!(read(FILE).trim(), "[dependencies.solver]\nn = 1");
        assert_eq!(
            (read("depot/preferences/tool.toml"), read("project/Cargo.toml")),
            ("b = 1\n".into(), MANIFEST.into())
        );
    }
}

#[test]
fn without_declarations_a_variable_counts_only_where_it_is_asked_for() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Settings {
        threads: u32,
    }
    if is_worker(&[], &[("MY_TOOL_THREADS", "2"), ("MY_TOOL_LOG", "private"), ("MY_TOOL_A__", "private")]) {
        app().install().unwrap();
        let warnings =
            logs::warnings(|| assert_eq!(load_preferences_as::<Settings>(&own()).unwrap().threads, 2));
        let prefs = load_preferences(&own()).unwrap();
        let printed =
            format!("{warnings:?} {prefs} {prefs:?} {:?}", scratch::inspect::settings(&own()).unwrap());
        assert!(!printed.contains("private") && !printed.contains("log"), "{printed}");
    }
}

#[test]
fn advice_names_the_applications_own_ways() {
    #[derive(Debug, serde::Deserialize)]
    #[expect(dead_code)]
    struct Settings {
        token: String,
    }
    if is_worker(&[], &[]) {
        let advice = |package| load_preferences_as::<Settings>(&package).unwrap_err().to_string();
        app().install().unwrap();
        assert_mentions(advice(own()), &["config.toml", "MY_TOOL_TOKEN"]);
        app().config_command("config").install().unwrap();
        assert_mentions(advice(own()), &["`my-tool config set token VALUE`"]);
        assert_mentions(
            advice(Package::named("solver").unwrap()),
            &["my-tool config set dependencies.solver.token"],
        );

        for bad in
            [app().name("../up"), app().set_text("a b=secret"), app().set_text("a"), app().flag("", Some(1))]
        {
            let error = bad.install().unwrap_err();
            assert!(
                error.kind() == ErrorKind::InvalidKey && !error.to_string().contains("secret"),
                "{error}"
            );
        }
    }
}

#[test]
fn in_a_temporary_context_the_file_is_temporary_for_a_child_too() {
    match worker::role().as_deref() {
        Some("child") => {
            set_preference(&app().install().unwrap().package(), Scope::Auto, "child", 1).unwrap()
        }
        _ if is_worker(&[(FILE, "real = 1")], &[("MY_TOOL_REAL", "1")]) => {
            let (context, elsewhere) =
                (Context::temporary().unwrap().with_variable("MY_TOOL_GIVEN", "1"), Sandbox::new());
            worker::run(context.apply(&mut elsewhere.worker("child")));
            context.run(|| {
                app().install().unwrap();
                set_preference(&own(), Scope::Auto, "parent", 1).unwrap();
                assert_eq!(
                    Vec::from_iter(load_preferences(&own()).unwrap().keys()),
                    ["child", "parent", "given"]
                );
            });
            assert_eq!(read(FILE), "real = 1");
        }
        _ => {}
    }
}
