//! What declarations do to a write.

use std::path::PathBuf;

use scratch::{ErrorKind, Package, Scope};
use serde::{Deserialize, Serialize};
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Settings {
    pub threads: u32,
    pub backend: String,
    pub token: Option<String>,
    pub data: PathBuf,
    pub verbose: bool,
    pub server: Server,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Server {
    pub port: u16,
    pub host: Option<String>,
    pub password: Option<String>,
}

/// Loads, changes and saves: with a type that loads, with one that only serializes, or under the lock.
pub fn change(
    sandbox: &Sandbox,
    way: usize,
    scope: Scope,
    edit: impl Fn(&mut Settings),
) -> scratch::Result<()> {
    context(sandbox).run(|| {
        let mut settings = scratch::load_preferences_as(&solver())?;
        edit(&mut settings);
        match way {
            0 => scratch::save_preferences_as(&solver(), scope, &settings),
            1 => scratch::save_preferences(&solver(), scope, &settings),
            _ => scratch::modify_preferences(&solver(), scope, |prefs| {
                let mut settings: Settings = prefs.deserialize()?;
                edit(&mut settings);
                prefs.set("threads", settings.threads)?;
                prefs.set("backend", settings.backend)?;
                prefs.set("token", settings.token)?;
                prefs.set("data", settings.data)?;
                prefs.set("verbose", settings.verbose)?;
                prefs.set("server", settings.server)
            }),
        }
    })
}

#[test]
fn a_default_is_saved_only_as_a_change() {
    for way in 0..3 {
        let sandbox = Sandbox::new();
        change(&sandbox, way, Scope::Depot, |_| {}).unwrap();
        assert!(!sandbox.path(DEPOT_FILE).exists());
        change(&sandbox, way, Scope::Depot, |it| it.threads = 8).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE), "threads = 8\n");

        // Over another value it is a choice, and has to be written.
        change(&sandbox, way, Scope::Local, |it| it.threads = 4).unwrap();
        assert_eq!(sandbox.read(LOCAL_FILE), "[solver]\nthreads = 4\n");
        std::fs::remove_file(sandbox.path(LOCAL_FILE)).unwrap();
        change(&sandbox, way, Scope::Depot, |it| (it.threads, it.server.port) = (4, 1)).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE).trim(), "threads = 4\n\n[server]\nport = 1");
    }
}

#[test]
fn a_value_that_someone_set_to_the_default_stays() {
    let sandbox = Sandbox::new();
    sandbox.run(|| scratch::set_preference(&solver(), Scope::Depot, "threads", 4)).unwrap();
    for way in 0..3 {
        change(&sandbox, way, Scope::Depot, |it| it.verbose = true).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE), "threads = 4\nverbose = true\n");
    }
}

#[test]
fn a_bad_value_is_refused_and_one_that_is_there_can_be_mended() {
    let sandbox = Sandbox::new();
    for way in 0..3 {
        let error =
            change(&sandbox, way, Scope::Depot, |it| (it.threads, it.verbose) = (0, true)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongType);
        assert_mentions(error, &["nothing was written", "`threads` of solver is 0", "from 1 to 256"]);
    }
    let set = |key, value: toml::Value| {
        sandbox.run(|| scratch::set_preference(&solver(), Scope::Depot, key, value))
    };
    assert!(
        set("engine", "tpu".into()).is_err()
            && set("server", 1.into()).is_err()
            && set("threads.x", 1.into()).is_err()
    );
    assert!(!sandbox.path(DEPOT_FILE).exists());

    sandbox.run(|| scratch::set_preference(&Package::named("solver")?, Scope::Depot, "threads", 0)).unwrap();
    let said = logs::warnings(|| set("verbos", true.into()).unwrap());
    assert_mentions(said.join(""), &["did you mean `verbose`?"]);
    sandbox
        .run(|| scratch::modify_preferences(&solver(), Scope::Depot, |prefs| prefs.set("threads", 2)))
        .unwrap();
    assert_eq!(get(&sandbox, "threads"), Some(2));
}

#[test]
fn paths_and_former_keys_stay_as_written_until_they_change() {
    for way in 0..3 {
        let sandbox = Sandbox::new();
        let written = "engine = 'gpu' # mine\nport = 1\ndata = 'cache'\n";
        sandbox.write(DEPOT_FILE, written);
        change(&sandbox, way, Scope::Depot, |it| it.threads = 2).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE), format!("{written}threads = 2\n"));
        change(&sandbox, way, Scope::Depot, |it| it.server.port = 2).unwrap();
        assert!(!sandbox.read(DEPOT_FILE).contains("port = 1"));
        assert_eq!(get(&sandbox, "server.port"), Some(2));

        // In another file, the same relative path would be another place.
        change(&sandbox, way, Scope::Project, |it| it.threads = 3).unwrap();
        assert_eq!(get(&sandbox, "data"), Some(sandbox.path("depot/preferences/cache")));
    }
}

#[test]
fn a_copied_path_does_not_bring_the_home_into_the_manifest() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "data = '~/mine'");
    change(&sandbox, 0, Scope::Project, |it| it.threads = 3).unwrap();
    assert_mentions(sandbox.read(PROJECT_FILE), &["data = \"~/mine\""]);
}

#[test]
fn setting_or_deleting_a_key_ends_its_former_ones() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "engine = 'gpu'\nport = 1\nserver.port = 2\n");
    sandbox.run(|| scratch::set_preference(&solver(), Scope::Depot, "backend", "native")).unwrap();
    sandbox.run(|| scratch::delete_preference(&solver(), Scope::Depot, "server.port")).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "backend = \"native\"\n");

    sandbox.write(DEPOT_FILE, "engine = 'gpu'\n");
    sandbox.run(|| scratch::set_preference(&solver(), Scope::Depot, "backend", "gpu")).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "backend = 'gpu'\n");
}

#[test]
fn a_struct_with_some_of_the_keys_writes_its_changes_and_leaves_the_rest() {
    #[derive(Deserialize, Serialize)]
    struct Part {
        threads: u32,
        #[serde(default)]
        token: String,
    }
    for scope in [Scope::Auto, Scope::Project, Scope::Depot, Scope::Local] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, "backend = 'gpu'\nserver.password = 'secret'\n");
        let part = Part { threads: 8, token: String::new() };
        sandbox.run(|| scratch::save_preferences_as(&solver(), scope, &part)).unwrap();
        let texts = ["backend", "server.password", "token"].map(|key| get::<String>(&sandbox, key));
        assert_eq!(texts, [Some("gpu".into()), Some("secret".into()), None], "{scope:?}");
        assert_eq!(get(&sandbox, "threads"), Some(8));
        assert!(!sandbox.read(PROJECT_FILE).contains("gpu"));
    }
}

#[test]
fn setting_a_key_mends_whatever_stands_in_its_way() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "broken = = 1");
    sandbox.write(LOCAL_FILE, "[solver]\nThreads = 1\nTHREADS = 2\nseed = 1\nSeed = 2\nkeys = 5\n");
    let said = logs::warnings(|| {
        sandbox.run(|| {
            scratch::set_preference(&solver(), Scope::Local, "threads", 3).unwrap();
            scratch::set_preference(&solver(), Scope::Local, "keys.a", "b").unwrap();
            scratch::delete_preference(&solver(), Scope::Local, "seed").unwrap();
        })
    });
    assert_mentions(said.concat(), &["`keys`", "was an integer"]);
    sandbox.write(DEPOT_FILE, "");
    assert_eq!((get(&sandbox, "threads"), get(&sandbox, "seed")), (Some(3), None::<u8>));
    assert_eq!(get(&sandbox, "keys.a"), Some("b".to_owned()));
}

#[test]
fn a_former_key_is_renamed_where_it_stands() -> scratch::Result<()> {
    let package = solver_with(
        "'a.wait' = { type = 'duration', was = 'a.delay' }\nkeys = { type = 'table', was = 'bindings' }",
    );
    let before =
        "# Slow.\na.Delay = '1s' # why\n\n[bindings] # mine\nq = 1 # quit\n\n[ bindings.vi ]\nj = 2\n";
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, before);
    sandbox.run(|| scratch::set_preference(&package, Scope::Depot, "a.wait", "2s"))?;
    sandbox.run(|| scratch::set_preference(&package, Scope::Depot, "keys.q", 3))?;
    let after =
        before.replace("Delay = '1s'", "wait = \"2s\"").replace("bindings", "keys").replace("= 1", "= 3");
    assert_eq!(sandbox.read(DEPOT_FILE), after);
    Ok(())
}

#[test]
fn a_former_key_in_another_table_leaves_its_comments() -> scratch::Result<()> {
    let package = solver_with(
        "'a.wait' = { type = 'duration', was = 'delay' }\n'a.hosts' = { type = '[string]', was = 'old.hosts' }",
    );
    let before =
        "# Slow.\nDelay = '1s' # why\nthreads = 2 # stays\n\n[old]\nhosts = [\n  '#a', # first\n] # all";
    for newline in ["\n", "\r\n"] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, before.replace('\n', newline));
        sandbox.run(|| scratch::set_preference(&package, Scope::Depot, "a.wait", "2s"))?;
        sandbox.run(|| scratch::set_preference(&package, Scope::Depot, "a.hosts", ["b"]))?;
        let after = sandbox.read(DEPOT_FILE);
        for comment in ["# Slow.", "# why", "# stays", "# first", "# all"] {
            assert_eq!(after.matches(&[comment, newline].concat()).count(), 1, "{comment} in {after:?}");
        }
        assert!(!after.contains("Delay") && !after.contains("#a"), "{after}");
        assert_eq!(after.parse::<toml::Table>().unwrap()["a"]["wait"].as_str(), Some("2s"));
    }
    Ok(())
}

#[test]
fn removing_a_key_of_a_default_table_is_an_error() {
    let remove =
        |all: &mut toml::Table| scratch::Result::Ok(all["keys"].as_table_mut().unwrap().remove("quit"));
    let (sandbox, package) =
        (Sandbox::new(), solver_with("keys = { type = 'table', default = { quit = 'q' } }"));
    let error = sandbox.run(|| scratch::edit_preferences(&package, Scope::Depot, remove)).unwrap_err();
    assert_mentions(error, &["nothing was written", "`keys.quit`", "its default"]);
}

#[test]
fn beneath_a_table_a_key_can_change_its_case() -> scratch::Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "keys.ctrl-a = 'all'\n");
    let rename = |all: &mut toml::Table| {
        let keys = all["keys"].as_table_mut().unwrap();
        scratch::Result::Ok(keys.remove("ctrl-a").and_then(|it| keys.insert("Ctrl-A".into(), it)))
    };
    context(&sandbox).run(|| scratch::edit_preferences(&solver(), Scope::Depot, rename))?;
    assert_eq!(sandbox.read(DEPOT_FILE).parse::<toml::Table>(), "keys.Ctrl-A = 'all'".parse());
    Ok(())
}
