//! Setting a key that was absent, and then removing it, gives back the original bytes.

use fastrand::Rng;
use test_support::{Sandbox, seeds};

use crate::*;

const TABLES: [&str; 6] = ["daemon", "ui", "ui.colors", "server", "server.tls.client", "keys"];

/// Lines as tools ship them: prose, options that are commented out, and tables with nothing in them.
fn body(random: &mut Rng, text: &mut String) {
    for name in ["a", "b", "c"] {
        *text += &match random.u8(..12) {
            0 | 1 => format!("{name} = 1\n"),
            2 => format!("  {name}   = 'x' # why\n"),
            3 | 4 => format!("# {name} = true\n"),
            5 => format!("#\t{name} = true\n\n"),
            6 => format!("\n## What {name} does.\n#{name} = [\n#  1,\n#]\n"),
            7 => format!(
                "{name} = {}\n",
                ["{}", "{ x = 1 }", "{ sub = {} }", "[\n  1, # one\n]"][random.usize(..4)]
            ),
            8 => format!("{name}.x = 1\n"),
            9 => format!("# fresh.{name} = 1\n"),
            _ => String::new(),
        };
    }
}

pub(crate) fn shipped_file(random: &mut Rng, prefix: &str) -> String {
    let mut text = ["", "# The settings.\n", "# The settings.\n\n"][random.usize(..3)].to_owned();
    text += &if prefix.is_empty() { String::new() } else { format!("[{}]\n", prefix.trim_end_matches('.')) };
    body(random, &mut text);
    let mut tables = TABLES;
    random.shuffle(&mut tables);
    for table in &tables[..random.usize(..5)] {
        text += ["", "\n", "\n\n", "\n# About it.\n", "\n# ---- part ----\n\n"][random.usize(..5)];
        text += &format!("[{prefix}{table}]{}\n", ["", "", " # note"][random.usize(..3)]);
        body(random, &mut text);
    }
    text += ["", "", "\n", "\n[[rules]]\nname = 'r'\n"][random.usize(..4)];
    match random.u8(..6) {
        0 => text.replace('\n', "\r\n"),
        1 => text.trim_end().to_owned(),
        _ => text,
    }
}

#[test]
fn setting_and_then_removing_a_key_leaves_every_byte() {
    let sandbox = Sandbox::new();
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let (scope, file, prefix) =
            [(Scope::Depot, DEPOT_FILE, ""), (Scope::Local, LOCAL_FILE, "my_lib.")][random.usize(..2)];
        let before = shipped_file(random, prefix);
        let table = ["", "fresh.", "fresh.deep.", "server.tls."].map(str::to_owned).into_iter();
        let table = random.choice(Vec::from_iter(table.chain(TABLES.map(|it| format!("{it}."))))).unwrap();
        let key = format!("{table}{}", ["new", "new", "sub.new", "a.new", "b.sub.new"][random.usize(..5)]);
        sandbox.write(file, &before);
        match sandbox.run(|| set(scope, &key, 7)) {
            Err(error) if error.kind() == scratch::ErrorKind::WrongType => continue,
            outcome => outcome.unwrap(),
        }
        let between = sandbox.read(file);
        let stored = key.split('.').fold(toml::Value::from(crate::table(&between)), |value, part| {
            value.get("my_lib").unwrap_or(&value)[part].clone()
        });
        assert_eq!(stored, toml::Value::from(7));
        sandbox.run(|| scratch::delete_preference(&lib(), scope, &key)).unwrap();
        let after = std::fs::read_to_string(sandbox.path(file)).unwrap_or_default();
        assert_eq!(after, before, "seed {seed}, {key}, by way of:\n{between}");
    }
}

#[test]
fn a_table_with_comments_outlives_its_last_key() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "[ui]\nx = 1\n\n[daemon]\nenabled = true\n# port = 1\n\n[bare]\ny = 1\n");
    for key in ["daemon.enabled", "bare.y"] {
        sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, key)).unwrap();
    }
    assert_eq!(sandbox.read(DEPOT_FILE), "[ui]\nx = 1\n\n[daemon]\n# port = 1\n");
}

#[test]
fn inline_tables_outlive_their_last_key_at_any_depth() {
    let sandbox = Sandbox::new();
    for before in ["a = { b = { c = {} } }\n", "a = { b.c = {} }\n", "a = { b = {} }\n", "a = { b.x = 1 }\n"]
    {
        sandbox.write(DEPOT_FILE, before);
        sandbox.run(|| set(Scope::Depot, "a.b.c.d", 7)).unwrap();
        sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "a.b.c.d")).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE), before);
    }
}

#[test]
fn a_dotted_key_in_a_comment_can_be_uncommented_after_its_sibling_was_set() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "# cache.age = 1\n");
    sandbox.run(|| set(Scope::Depot, "cache.limit", 7)).unwrap();
    assert_eq!(table(&sandbox.read(DEPOT_FILE).replace("# ", "")), table("cache = { age = 1, limit = 7 }"));
}
