//! `edit_preferences` writes what its closure changed, and nothing else.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use serde::{Deserialize, Serialize};
use test_support::{MANIFEST, Sandbox, assert_mentions, seeds, worker};

use crate::*;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Settings {
    #[serde(alias = "jobs")]
    threads: u32,
    name: Option<String>,
    mirrors: Vec<String>,
    daemon: Daemon,
    #[serde(default = "random_id")]
    id: u32,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Daemon {
    port: u16,
    host: String,
}

fn random_id() -> u32 {
    fastrand::u32(..)
}

fn edit(scope: Scope, change: impl FnOnce(&mut Settings)) {
    scratch::edit_preferences(&lib(), scope, |settings: &mut Settings| {
        change(settings);
        Result::Ok(())
    })
    .unwrap();
}

#[test]
fn an_edit_of_one_field_changes_only_that_key() {
    for seed in seeds(150) {
        let (sandbox, random) = (Sandbox::new(), &mut Rng::with_seed(seed));
        let before = match random.bool() {
            true => undoing::shipped_file(random, "my_lib."),
            false => shipped::file(random, "my_lib"),
        };
        sandbox.write(LOCAL_FILE, &before);
        sandbox.write(
            DEPOT_FILE,
            ["", "jobs = 2\nname = 'n'", "[daemon]\nhost = 'h'\nport = 1"][random.usize(..3)],
        );
        let mut context = sandbox.context();
        for (name, value) in
            [("THREADS", "5"), ("DAEMON__HOST", "env"), ("MIRRORS", "['m']"), ("NAME", "1.10")]
        {
            if random.bool() {
                context = context.with_variable(format!("SCRATCH_PREFS_MY_LIB__{name}"), value);
            }
        }
        let key = ["threads", "daemon.port"][random.usize(..2)];
        context.run(|| {
            edit(Scope::Local, |settings| {
                // Another writer changes a lower layer meanwhile.
                set(Scope::Depot, "daemon.host", "later").unwrap();
                if key == "threads" { settings.threads = 77 } else { settings.daemon.port = 77 }
            })
        });
        let edited = sandbox.read(LOCAL_FILE);
        let mut loaded = sandbox.run(|| scratch::load_preferences_as::<Settings>(&lib())).unwrap();
        assert_eq!(if key == "threads" { loaded.threads } else { loaded.daemon.port.into() }, 77, "{edited}");
        assert_eq!(std::mem::take(&mut loaded.daemon.host), "later");
        let written = if table(&edited)["my_lib"].get("jobs").is_some() { "jobs" } else { key };
        sandbox.run(|| scratch::delete_preference(&lib(), Scope::Local, written)).unwrap();
        let after = std::fs::read_to_string(sandbox.path(LOCAL_FILE)).unwrap_or_default();
        undoing::assert_undone(&before, &after, &format!("seed {seed}, by way of:\n{edited}"));
    }
}

#[test]
fn processes_that_edit_lose_no_update() {
    if worker::role().is_some() {
        return (0..25).for_each(|_| edit(Scope::Depot, |settings| settings.threads += 1));
    }
    let sandbox = Sandbox::new();
    [(); 4]
        .map(|()| worker::spawn(&mut sandbox.worker("editor")))
        .into_iter()
        .for_each(worker::Worker::finish);
    assert_eq!(sandbox.read(DEPOT_FILE), "threads = 100\n");
}

#[test]
fn an_edit_that_fails_or_changes_nothing_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        edit(Scope::Project, |_| {});
        let failed = scratch::edit_preferences!(Settings, |settings| -> anyhow::Result<()> {
            settings.threads = 3;
            anyhow::bail!("no")
        });
        assert_eq!(failed.unwrap_err().to_string(), "no");
    });
    assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
}

#[test]
fn an_edit_hides_an_inherited_value_and_copies_no_variable() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "name = 'inherited'\nthreads = 2\n");
    let context = sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__MIRRORS", "['private']");
    context.run(|| edit(Scope::Local, |settings| settings.name = None));
    assert_eq!(sandbox.read(LOCAL_FILE), "[my_lib]\n__clear__ = [\"name\"]\n");
}

#[test]
fn an_edit_writes_the_rest_of_a_table_only_if_that_needs_it() {
    #[derive(Default, Deserialize, Serialize)]
    struct Whole {
        port: u16,
        host: String,
    }
    #[derive(Default, Deserialize, Serialize)]
    #[serde(default)]
    struct Outer {
        other: u8,
        server: Whole,
    }
    let sandbox = Sandbox::new();
    let change = |outer: &mut Outer| Result::Ok(std::mem::replace(&mut outer.server.port, 80));
    assert_eq!(sandbox.run(|| scratch::edit_preferences(&lib(), Scope::Depot, change)).unwrap(), 0);
    assert_eq!(table(&sandbox.read(DEPOT_FILE)), table("server = { port = 80, host = '' }"));
}

#[test]
fn a_modification_leaves_an_alias_in_charge() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "threads = 2\n");
    sandbox.append(PROJECT_FILE, "[package.metadata.preferences.my_lib]\njobs = 8\n");
    for scope in [Scope::Project, Scope::Local] {
        sandbox.run(|| increment(scope)).unwrap();
        assert_eq!(sandbox.run(|| scratch::load_preferences_as::<Settings>(&lib())).unwrap().threads, 8);
    }
}

#[test]
fn saving_many_records_under_an_alias_loads_each_a_few_times() {
    static LOADS: AtomicUsize = AtomicUsize::new(0);
    fn counted<'de, D: serde::Deserializer<'de>>(source: D) -> std::result::Result<u32, D::Error> {
        LOADS.fetch_add(1, Ordering::Relaxed);
        u32::deserialize(source)
    }
    #[derive(Deserialize, Serialize)]
    struct Record {
        #[serde(alias = "old", deserialize_with = "counted")]
        size: u32,
        #[serde(alias = "former")]
        name: u32,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, String::from_iter((0..400).map(|n| format!("[r{n}]\nold = 1\nformer = 1\n"))));
    sandbox.run(|| {
        let mut records: BTreeMap<String, Record> = scratch::load_preferences_as(&lib()).unwrap();
        records.values_mut().for_each(|record| *record = Record { size: 2, name: 3 });
        scratch::save_preferences_as(&lib(), Scope::Depot, &records).unwrap();
    });
    assert!(LOADS.load(Ordering::Relaxed) < 400 * 40, "{LOADS:?}");
    assert!(
        table(&sandbox.read(DEPOT_FILE))
            .values()
            .all(|it| it.as_table() == Some(&table("size = 2\nname = 3")))
    );
}

#[test]
fn a_field_that_is_written_under_an_alias_keeps_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "# Few.\njobs = 2 # on battery\nname = 'n'\n");
    sandbox.run(|| edit(Scope::Depot, |settings| settings.threads = 3));
    assert_eq!(sandbox.read(DEPOT_FILE), "# Few.\nthreads = 3 # on battery\nname = 'n'\n");
}

#[test]
fn a_change_that_cannot_be_separated_from_a_higher_layer_is_an_error() {
    let changes: [fn(&mut Settings); 3] = [
        |it| it.mirrors.push("public".into()),
        |it| it.daemon.host += "/path",
        |it| it.name = it.name.as_ref().map(|name| name.to_uppercase()),
    ];
    for (change, mirrors) in
        changes.into_iter().flat_map(|change| [(change, "private,other"), (change, "[]")])
    {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, "mirrors = ['own']\n");
        let variables = [("MIRRORS", mirrors), ("DAEMON__HOST", "private"), ("NAME", "private")];
        let context = variables.iter().fold(sandbox.context(), |context, (name, value)| {
            context.with_variable(format!("SCRATCH_PREFS_MY_LIB__{name}"), value)
        });
        let edit = |settings: &mut Settings| {
            settings.threads = 3;
            change(settings);
            Result::Ok(())
        };
        let error = context.run(|| scratch::edit_preferences(&lib(), Scope::Depot, edit)).unwrap_err();
        assert_mentions(&error, &["nothing was written", "SCRATCH_PREFS_MY_LIB__", "set_preference!"]);
        assert!(!error.to_string().contains("private"));
        assert_eq!(sandbox.read(DEPOT_FILE), "mirrors = ['own']\n");
    }
}

#[test]
fn a_change_that_would_not_load_is_an_error() {
    fn dark() -> Option<String> {
        Some("dark".into())
    }
    #[derive(Deserialize, Serialize)]
    struct Look {
        #[serde(default = "dark")]
        theme: Option<String>,
        #[serde(default)]
        size: u8,
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "theme = 'light'\n");
    let change = |look: &mut Look| Result::Ok(std::mem::replace(look, Look { theme: None, size: 2 }).size);
    let error = sandbox.run(|| scratch::edit_preferences(&lib(), Scope::Depot, change)).unwrap_err();
    assert_mentions(error, &["nothing was written", "`theme`", "its default"]);
    assert_eq!(sandbox.read(DEPOT_FILE), "theme = 'light'\n");
}

#[test]
fn a_table_in_an_array_keeps_the_keys_that_its_type_lacks_and_hands_them_to_no_other() {
    #[derive(Deserialize, Serialize)]
    struct Host {
        name: String,
        #[serde(alias = "number")]
        port: u16,
    }
    let sandbox = Sandbox::new();
    let (first, second) =
        ("[[hosts]]\nname = 'a'\nport = 1\nkey = 'A'\n\n", "[[hosts]]\nname = 'b'\nkey = 'B'\n");
    sandbox.write(DEPOT_FILE, format!("{first}{second}number = 0x2\n"));
    let change = |all: &mut BTreeMap<String, Vec<Host>>| {
        let hosts = all.get_mut("hosts").unwrap();
        hosts.remove(0);
        hosts[0].port = 3;
        hosts.push(Host { name: "c".into(), port: 1 });
        Result::Ok(())
    };
    sandbox.run(|| scratch::edit_preferences(&lib(), Scope::Depot, change)).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), format!("{second}port = 3\n\n[[hosts]]\nname = \"c\"\nport = 1\n"));
}
