use scratch::{Scope, clear_preferences, delete_preference, modify_preferences};
use test_support::Sandbox;

use crate::*;

/// Asserts that `change` turns the depot file `before` into `after`, with either line ending.
#[track_caller]
fn assert_edit(before: &str, change: impl Fn(&mut scratch::Preferences) -> Result<()>, after: &str) {
    for newline in ["\n", "\r\n"] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, before.replace('\n', newline));
        sandbox.run(|| modify_preferences(&lib(), Scope::Depot, &change)).unwrap();
        assert_eq!(sandbox.read(DEPOT_FILE), after.replace('\n', newline));
    }
}

#[test]
fn only_the_changed_value_changes() {
    let text = "\u{FEFF}# top\ny = 'literal'\nx.p   =  0x10 # hex\nx.q = 1_000\n\n[ t . u ]  # header\n\tv={a=1,b = 07:32}\nw = '''\n# text'''";
    assert_edit(text, |prefs| prefs.set("x.p", 2), &text.replace("0x10", "2"));
    assert_edit(text, |prefs| prefs.set("t.u.v.a", "s"), &text.replace("a=1", "a=\"s\""));
    assert_edit(text, |prefs| prefs.set("x.r", true), &text.replace("1_000\n", "1_000\nx.r = true\n"));
    assert_edit(text, |prefs| prefs.remove("y"), &text.replace("y = 'literal'\n", ""));
    assert_edit(text, |prefs| prefs.set("t.u.n", 1), &format!("{text}\nn = 1"));
}

#[test]
fn new_keys_go_where_a_person_would_put_them() {
    assert_edit("# notes\n", |prefs| prefs.set("a", 1), "# notes\na = 1\n");
    assert_edit("# top\n\n# on t\n[t]\n", |prefs| prefs.set("a", 1), "# top\n\na = 1\n\n# on t\n[t]\n");
    assert_edit(
        "[t]\n  a = 1\n\n# on u\n[u]\n",
        |prefs| prefs.set("t.b", 2),
        "[t]\n  a = 1\n  b = 2\n\n# on u\n[u]\n",
    );
    assert_edit(
        "[t]\n# b = 2\n\n[u]\n",
        |prefs| prefs.set("t.s.c", 3),
        "[t]\n# b = 2\n\n[t.s]\nc = 3\n\n[u]\n",
    );
    assert_edit("[t.u]\n", |prefs| prefs.set("t.a", 1), "[t.u]\n\n[t]\na = 1\n");
    assert_edit("t = { a = 1 }\n", |prefs| prefs.set("t.b.c", 2), "t = { a = 1, b.c = 2 }\n");
    assert_edit("t = { a = 1, b = 2 }\n", |prefs| prefs.remove("t.a"), "t = { b = 2 }\n");
    assert_edit("t.a = 1\n", |prefs| prefs.remove("t.a"), "[t]\n");
}

#[test]
fn arrays_keep_their_layout_and_comments() {
    let text = "a = [ # all\n  1, # one\n  # then\n  2,\n  3, # three\n]\n";
    assert_edit(text, |prefs| prefs.set("a", [1, 2, 3, 4]), &text.replace("]", "  4,\n]"));
    assert_edit(text, |prefs| prefs.set("a", [1, 5, 3]), &text.replace("2,", "5,"));
    assert_edit(text, |prefs| prefs.set("a", [1, 3]), &text.replace("  2,\n", ""));
    assert_edit(text, |prefs| prefs.set("a", [0, 1, 2, 3]), &text.replace("  1,", "  0,\n  1,"));
    assert_edit("a = [1, 2]\n", |prefs| prefs.set("a", [0, 1, 2]), "a = [0, 1, 2]\n");
    assert_edit("a = [1, # one\n  2, 3]\n", |prefs| prefs.set("a", [1, 3]), "a = [1, # one\n 3]\n");

    let servers = "[[s]] # first\nn = 1\n\n[[s]] # second\nn = 2 # two\n";
    let numbered = |numbers: &[i32]| numbers.iter().map(|n| table(&format!("n = {n}"))).collect::<Vec<_>>();
    assert_edit(servers, |prefs| prefs.set("s", numbered(&[1, 7])), &servers.replace("n = 2", "n = 7"));
    assert_edit(servers, |prefs| prefs.set("s", numbered(&[1, 2, 3])), &format!("{servers}\n[[s]]\nn = 3\n"));
    assert_edit(servers, |prefs| prefs.set("s", numbered(&[1])), "[[s]] # first\nn = 1\n");
}

#[test]
fn comments_follow_their_elements() {
    let beside =
        |names: &str| names.chars().map(|name| format!("  \"{name}\", # on {name}\n")).collect::<String>();
    let above =
        |names: &str| names.chars().map(|name| format!("  # on {name}\n  \"{name}\",\n")).collect::<String>();
    let set_to = |names: &'static str| {
        move |prefs: &mut scratch::Preferences| prefs.set("v", Vec::from_iter(names.chars()))
    };
    for lines in [&beside as &dyn Fn(&str) -> String, &above] {
        let array = |names, added| format!("v = [\n{}{added}]\n", lines(names));
        assert_edit(&array("abc", ""), set_to("abcd"), &array("abc", "  \"d\",\n"));
        assert_edit(&array("abc", ""), set_to("cab"), &array("cab", ""));
    }
    assert_edit(
        &format!("v = [\n{}]\n", beside("abcd")),
        set_to("db"),
        &format!("v = [\n{}]\n", beside("db")),
    );

    let block = |name: char, n: u8| format!("# on {name}\n[[s]]\nname = \"{name}\" # {name}\nn = {n}\n");
    let file = |names: &str, n| Vec::from_iter(names.chars().map(|name| block(name, n))).join("\n");
    for names in ["abc", "cab", "bca"] {
        let tables = Vec::from_iter(names.chars().map(|name| table(&format!("name = '{name}'\nn = 2"))));
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, file("abc", 1));
        sandbox.run(|| set(Scope::Depot, "s", &tables)).unwrap();
        assert_eq!(
            sandbox.read(DEPOT_FILE).replace("\n\n", "\n").trim(),
            file(names, 2).replace("\n\n", "\n").trim()
        );
    }
}

#[test]
fn save_then_clear_gives_back_the_manifest() {
    let package = "[package]\nname = 'app' # mine\nversion.workspace = true\nedition = '2024'\n";
    for manifest in [
        package.to_owned(),
        format!("\u{FEFF}{package}\n[dependencies]\nb = '1'\na = {{ version = '1' }}\n\n\n"),
        format!("{package}description = '''\ntwo\nlines'''\n# the end"),
        format!("{package}\n[package.metadata]\n\n[[bin]]\nname = 'app'\n"),
        format!("{package}\n[package.metadata.preferences]\n"),
        format!("{package}\n[package.metadata.preferences.other]\na = 1\n[lib]\n"),
        format!("{package}metadata.docs.rs.all-features = true\n[lib]\n"),
        format!("{package}metadata = {{ docs = 1 }}\n"),
        format!("{package}metadata = {{}}\n"),
        format!("{package}metadata = {{ preferences = {{}} }}\n"),
        "package = { name = 'app' }\n".to_owned(),
        "package.name = 'app'\n[lib]".to_owned(),
        "[workspace]\nmembers = [\n  'a',\n]\n".to_owned(),
    ] {
        for manifest in [manifest.replace('\n', "\r\n"), manifest.replacen('\n', "\r\n", 1), manifest] {
            let sandbox = Sandbox::new();
            sandbox.write(PROJECT_FILE, &manifest);
            sandbox.run(|| {
                let saved = "a = 1\nempty = {}\nt.u.v = 'x'\ns = [{ n = 1 }, { n = 2, m.k = 1 }]";
                save(Scope::Project, saved);
                assert_eq!(loaded(), table(saved));
                clear_preferences(&lib(), Scope::Project).unwrap();
                assert_eq!(sandbox.read(PROJECT_FILE), manifest);
                set(Scope::Project, "t.a", 1).unwrap();
                delete_preference(&lib(), Scope::Project, "t.a").unwrap();
                assert_eq!(sandbox.read(PROJECT_FILE), manifest);
            });
        }
    }
}

#[test]
fn what_is_written_is_toml_1_0_and_text_stays_text() {
    let sandbox = Sandbox::new();
    let hostile = "\"]\n[dependencies]\nevil = '''\u{1b}\\\r\0\u{7f}";
    sandbox.run(|| {
        let mut saved = table("at = 07:32\nwhen = 1979-05-27T07:32Z\nhuge = 1e300\npath = 'C:\\x'");
        saved.insert(hostile.into(), hostile.into());
        scratch::save_preferences(&lib(), Scope::Depot, &saved).unwrap();
        assert_eq!(loaded()[hostile].as_str(), Some(hostile));
    });
    let quoted = r#""\"]\n[dependencies]\nevil = '''\u001B\\\r\u0000\u007F""#;
    let rest = "at = 07:32:00\nhuge = 1e300\npath = 'C:\\x'\nwhen = 1979-05-27T07:32:00Z\n";
    let mut lines: Vec<String> = sandbox.read(DEPOT_FILE).lines().map(|line| format!("{line}\n")).collect();
    lines.sort();
    assert_eq!(lines.concat(), format!("{quoted} = {quoted}\n{rest}"));
}

#[test]
fn a_table_between_braces_keeps_its_comments() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "t = { # all\n  a = 1, # one\n  # then\n  b = 2, # two\n  c = 3 # three\n}\n");
    for key in ["t.b", "t.c", "t.a"] {
        sandbox
            .run(|| set(Scope::Depot, "t.new", key).and(delete_preference(&lib(), Scope::Depot, key)))
            .unwrap();
        test_support::assert_mentions(
            sandbox.read(DEPOT_FILE),
            &["# all", "# one", "# then", "# two", "# three"],
        );
    }
    assert_eq!(sandbox.run(loaded), table("t.new = 't.a'"));
}

#[test]
fn a_line_for_the_editor_stays_the_first() {
    assert_edit("#:schema a.json\n[t]\n", |prefs| prefs.set("a", 1), "#:schema a.json\na = 1\n\n[t]\n");
}
