//! Setting a key that was absent, and then removing it, gives back the original lines.

use std::collections::BTreeMap;

use fastrand::Rng;
use test_support::{MANIFEST, Sandbox, seeds};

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

/// A scope, its file, the table of the package in that, and a text for it.
fn any_file(random: &mut Rng) -> (Scope, &'static str, &'static str, String) {
    let (scope, file, prefix) = [
        (Scope::Depot, DEPOT_FILE, ""),
        (Scope::Local, LOCAL_FILE, "my_lib"),
        (Scope::Project, PROJECT_FILE, "package.metadata.preferences.my_lib"),
    ][random.usize(..3)];
    let text = match random.u8(..3) {
        0 => shipped_file(random, format!("{prefix}.").trim_start_matches('.')),
        _ => shipped::file(random, prefix),
    };
    (scope, file, prefix, if scope == Scope::Project { format!("{MANIFEST}\n{text}") } else { text })
}

/// As the toml crate reads it. A string's line endings are the same on every platform.
fn table_at(text: &str, prefix: &str) -> Table {
    let parts = prefix.split('.').filter(|part| !part.is_empty());
    parts.fold(table(&text.replace("\r\n", "\n")), |table, part| {
        table.get(part).map_or_else(Table::new, |inner| inner.as_table().unwrap().clone())
    })
}

fn values(text: &str, prefix: &str) -> BTreeMap<String, toml::Value> {
    let table = table_at(text, prefix);
    let values = shipped::keys(&table).into_iter().filter(|(_, value)| !value.is_table());
    values.map(|(key, value)| (key, value.clone())).collect()
}

/// Dotted keys may have been regrouped and respaced, and a header that had nothing at all below it may be gone.
#[track_caller]
pub(crate) fn assert_undone(before: &str, after: &str, case: &str) {
    let lines = |text: &str| {
        let mut lines = Vec::from_iter(text.split('\n').map(|line| line.replace([' ', '\t'], "")));
        lines.retain(|line| !line.trim().is_empty());
        lines.sort();
        lines
    };
    let (mut expected, found) = (lines(before), lines(after));
    expected
        .retain(|line| found.contains(line) || !(line.starts_with('[') && line.trim_end().ends_with(']')));
    assert_eq!(found, expected, "{case}\nfrom:\n{before}");
}

#[test]
fn setting_and_then_removing_a_key_leaves_every_line() {
    for seed in seeds(400) {
        let random = &mut Rng::with_seed(seed);
        let (scope, file, prefix, before) = any_file(random);
        let own = table_at(&before, prefix);
        let tables = shipped::keys(&own).into_iter().filter(|(_, value)| value.is_table());
        let tables = tables.map(|(key, _)| key + ".").chain(["", "", "\"fresh\"."].map(str::to_owned));
        let name = random.choice([r#""new""#, r#""new""#, r#""sub"."new""#, r#""sub"."a.b"."new""#]).unwrap();
        let key = random.choice(Vec::from_iter(tables)).unwrap() + name;
        let value =
            table(random.choice(["v = 7", "v = \"a\\n# b\"", "v = []", "v = [{ n = 1 }, {}]"]).unwrap());
        let sandbox = Sandbox::new();
        sandbox.write(file, &before);
        sandbox.run(|| set(scope, &key, &value["v"])).unwrap_or_else(|it| panic!("seed {seed}: {it}"));
        let (between, mut expected) = (sandbox.read(file), values(&before, prefix));
        expected.insert(key.clone(), value["v"].clone());
        assert_eq!(values(&between, prefix), expected, "seed {seed}:\n{between}");
        sandbox.run(|| scratch::delete_preference(&lib(), scope, &key)).unwrap();
        let after = std::fs::read_to_string(sandbox.path(file)).unwrap_or_default();
        assert_undone(&before, &after, &format!("seed {seed}, {key}, by way of:\n{between}"));
    }
}

/// A line that is a comment and no part of a value.
#[derive(Debug)]
struct Comment<'a> {
    line: &'a str,
    /// The header above it, which may be a comment too.
    header: &'a str,
    /// Whether only comments stand between it and the next header, which it is then about.
    is_heading: bool,
}

fn comments(text: &str) -> Vec<Comment<'_>> {
    let (mut found, mut header) = (Vec::<Comment<'_>>::new(), "");
    let (mut start, mut end, mut first_of_run) = (0, 0, 0);
    for line in text.split_inclusive('\n') {
        let is_in_value = start < end;
        end += line.len();
        start = if text[start..end].parse::<Table>().is_ok() { end } else { start };
        let (line, bare) = (line.trim(), line.trim().trim_start_matches(['#', ' ', '\t']));
        if !is_in_value && bare.starts_with('[') && bare.parse::<Table>().is_ok() {
            header = bare;
            found[first_of_run..].iter_mut().for_each(|comment| comment.is_heading = true);
        } else if !is_in_value && line.starts_with('#') {
            found.push(Comment { line, header, is_heading: false });
        }
        if is_in_value || !line.starts_with('#') {
            first_of_run = found.len();
        }
    }
    found
}

#[test]
fn replacing_or_removing_a_key_leaves_the_other_keys_and_the_comments() {
    for seed in seeds(400) {
        let (sandbox, random) = (Sandbox::new(), &mut Rng::with_seed(seed));
        let (scope, file, prefix, before) = any_file(random);
        let own = table_at(&before, prefix);
        let Some((key, _)) = random.choice(shipped::keys(&own)) else { continue };
        let mut expected = values(&before, prefix);
        expected.retain(|other, _| !other.starts_with(&key));
        sandbox.write(file, &before);
        let written = if random.bool() {
            expected.insert(key.clone(), 7.into());
            sandbox.run(|| set(scope, &key, 7))
        } else {
            sandbox.run(|| scratch::delete_preference(&lib(), scope, &key))
        };
        written.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let after = std::fs::read_to_string(sandbox.path(file)).unwrap_or_default();
        let case = format!("seed {seed}, {key}:\n{before}\nbecame:\n{after}");
        assert_eq!(values(&after, prefix), expected, "{case}");
        let (was, is) = (comments(&before), comments(&after));
        assert!(was.iter().map(|it| it.line).eq(is.iter().map(|it| it.line)), "{case}");
        for (was, is) in was.iter().zip(&is).filter(|(was, _)| !was.is_heading) {
            assert_eq!(is.header.replace(' ', ""), was.header.replace(' ', ""), "{} in {case}", was.line);
        }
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

#[test]
fn the_header_of_a_removed_table_becomes_a_comment_if_it_has_others_below_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        DEPOT_FILE,
        "[ui]\nx = 1\n\n[daemon]\n# port = 1\ny = 1\n\n[bare]\ny = [\n  # one\n]\n\n[gg]\n# z = 1\n",
    );
    sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "daemon")).unwrap();
    sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "bare")).unwrap();
    sandbox.run(|| set(Scope::Depot, "gg", 1)).unwrap();
    assert_eq!(
        sandbox.read(DEPOT_FILE),
        "gg = 1\n\n[ui]\nx = 1\n\n# [daemon]\n# port = 1\n\n# [gg]\n# z = 1\n"
    );
}

#[test]
fn a_comment_may_hold_the_quotes_of_a_long_string() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "[ui]\n\n[prompt]\ny = 1\n# format = '''\n# '''\n");
    sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "prompt.y")).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "[ui]\n\n[prompt]\n# format = '''\n# '''\n");
}

#[test]
fn an_arrays_table_leaves_its_header_only_for_comments_of_its_own() {
    let sandbox = Sandbox::new();
    let before = "[[s]]\n# m = 1\nn = 1\n\n# The end.\n";
    sandbox.write(DEPOT_FILE, before);
    for elements in ["s = [{ n = 1 }, { n = 2, t.u = 3 }]", "s = [{ n = 1 }]"] {
        sandbox.run(|| set(Scope::Depot, "s", &table(elements)["s"])).unwrap();
    }
    assert_eq!(sandbox.read(DEPOT_FILE), before);
    sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "s")).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "# [[s]]\n# m = 1\n\n# The end.\n");
}

#[test]
fn a_comment_above_a_removed_header_does_not_become_the_next_ones() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "[ui]\n# x = 1\n\n[old]\ny = 1\n[next]\n");
    sandbox.run(|| scratch::delete_preference(&lib(), Scope::Depot, "old")).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "[ui]\n# x = 1\n\n[next]\n");
}
