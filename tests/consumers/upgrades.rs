//! A program is changed and built again, and then says what the same program says without a cache.

use std::path::Path;

use test_support::consumer::{Consumers, dependency};
use test_support::{files_beneath, stdout_of};

use crate::*;

/// Prints each kind of result, and on a second line how many fills ran. With an argument it uses no cache.
const MAIN: &str = r#"
    use std::sync::atomic::{AtomicU8, Ordering};
    static FILLS: AtomicU8 = AtomicU8::new(0);

    #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Report { number: u32, FIELD }
    #[derive(scratch::Key)]
    struct Query { page: u32 }

    fn report(query: &Query) -> std::io::Result<Report> {
        FILLS.fetch_add(1, Ordering::Relaxed);
        let language = scratch::preference!("language")?;
        Ok(Report { number: query.page * FACTOR + dependency::NUMBER + language.len() as u32, INITIAL })
    }
    #[scratch::memoize]
    fn memoized(query: &Query) -> std::io::Result<Report> { report(query) }

    fn main() -> std::io::Result<()> {
        let query = &Query { page: 3 };
        if std::env::args().len() > 1 {
            return Ok(print!("{:?}", [(); 5].map(|()| format!("{:?}", report(query).unwrap()))));
        }
        let (space, own) = (scratch::get_scratch!("results")?, scratch::Space::at("own")?);
        let folder = space.entry("folder").dir(|dir| std::fs::write(dir.join("text"), format!("{:?}", report(query)?)))?;
        let values = [
            space.entry(query).value(|| report(query))?,
            own.entry(query).value(|| report(query))?,
            space.batch("all")?.entry(query).value(|| report(query))?,
            memoized(query)?,
        ];
        let [a, b, c, d] = values.map(|it| format!("{it:?}"));
        Ok(print!("{:?}\n{FILLS:?}", [a, b, c, d, std::fs::read_to_string(folder.join("text"))?]))
    }"#;

const FIELDS: [(&str, &str); 4] = [
    ("", ""),
    ("#[serde(default)] flag: bool", "flag: true"),
    ("#[serde(default, skip_serializing_if = \"Option::is_none\")] note: Option<u8>", "note: Some(1)"),
    ("#[serde(flatten)] rest: std::collections::BTreeMap<String, u8>", "rest: [(\"a\".into(), 1)].into()"),
];

fn program(crates: &Consumers, rest: &str) {
    let rest = format!("serde = {{ version = '1', features = ['derive'] }}\n{rest}");
    crates.bare_package("app", "app", "1.0.0", &(dependency(", features = ['cache']") + &rest));
}

fn stored_bytes(root: &Path) -> u64 {
    files_beneath(root).iter().map(|file| root.join(file).metadata().unwrap().len()).sum()
}

#[test]
fn after_any_change_a_program_gives_what_it_gives_without_a_cache() {
    let crates = consumers();
    crates.bare_package("dependency", "dependency", "1.0.0", "");
    let declared = "[package.metadata.scratch.declare]\nlanguage = { type = 'string', default = 'en' }\nother = { type = 'u8' }\n";
    program(&crates, &format!("dependency.path = '../dependency'\n{declared}"));
    let (mut rng, mut state) = (fastrand::Rng::with_seed(3), [0; 4]);
    for round in test_support::seeds(8) {
        // Each part changes in turn, and sometimes a second one with it.
        [round as usize % 4, rng.usize(..8)]
            .into_iter()
            .filter(|part| *part < 4)
            .for_each(|part| state[part] += 1);
        let [factor, field, number, language] = state;
        let (field, initial) = FIELDS[field % FIELDS.len()];
        let main = MAIN
            .replace("FACTOR", &(factor + 1).to_string())
            .replace("FIELD", field)
            .replace("INITIAL", initial);
        for (file, text) in [
            ("app/src/main.rs", main),
            ("dependency/src/lib.rs", format!("pub const NUMBER: u32 = {number}00;")),
        ] {
            if !std::fs::read_to_string(crates.path(file)).is_ok_and(|old| old == text) {
                crates.write(file, text);
            }
        }
        stdout_of(&mut crates.cargo("app", &["build"]));
        let run = |other: &str, arguments: &[&str]| {
            let mut command = crates.command(crates.binary("app", "app"));
            command
                .env("SCRATCH_PREFS_APP__LANGUAGE", "x".repeat(language + 1))
                .env("SCRATCH_PREFS_APP__OTHER", other);
            stdout_of(command.args(arguments))
        };
        let expected = run("1", &["without a cache"]);
        assert_eq!(
            [run("1", &[]), run("2", &[])],
            ["5", "0"].map(|fills| format!("{expected}\n{fills}")),
            "{state:?}"
        );
    }
}

#[test]
fn a_new_build_replaces_its_own_results_and_leaves_those_at_other_paths() {
    const MEGABYTE: u64 = 1 << 20;
    let crates = consumers();
    program(&crates, "");
    let main = r#"fn main() -> std::io::Result<()> {
        let (space, large) = (scratch::get_scratch!("results")?, vec![ROUND as u8; 1 << 20]);
        let made = space.entry("same key").dir(|dir| std::fs::write(dir.join("large"), &large))?;
        space.entry(ROUND).value(|| std::io::Result::Ok(large))?;
        Ok(print!("{}", made.was_filled()))
    }"#;
    let (built, installed) = (crates.binary("app", "app"), crates.path("installed"));
    for round in 0..4 {
        crates.write("app/src/main.rs", main.replace("ROUND", &round.to_string()));
        assert_eq!(stdout_of(&mut crates.cargo("app", &["run"])), "true");
        if round == 0 {
            // Another process copies it, since a child that this one starts meanwhile would keep it open for writing.
            stdout_of(crates.command("cp").args([&built, &installed]));
        }
        assert_eq!(stdout_of(&mut crates.command(&installed)), (round == 0).to_string());
        assert_eq!(stored_bytes(&crates.path("depot")) / MEGABYTE, 4);
    }
}

#[test]
fn under_a_version_a_value_is_used_only_if_todays_type_writes_it_again() {
    let crates = consumers();
    program(&crates, "");
    let main = r#"
        #[derive(Default, PartialEq, serde::Serialize, serde::Deserialize)]
        struct Index { words: std::collections::HashMap<u32, u32>, inner: Vec<Inner> }
        #[derive(Default, PartialEq, serde::Serialize, serde::Deserialize)]
        struct Inner { FIELDS }
        fn main() -> std::io::Result<()> {
            let index = Index { words: (0..50).zip(1..).collect(), inner: vec![Inner::default()] };
            let entry = scratch::get_scratch!("results")?.entry("index").version(VERSION);
            Ok(print!("{}", entry.renew(|_| std::io::Result::Ok((index, std::time::Duration::MAX)))?.was_filled()))
        }"#;
    let steps = [
        ("1", "a: u8, b: u8", true),
        ("1", "b: u8, a: u8", false),
        ("1", "a: u8, b: u8, c: Option<u8>", true),
        ("1", "a: u8, b: u8", true),
        ("2", "a: u8, b: u8", true),
    ];
    for (version, fields, is_filled) in steps {
        crates.write("app/src/main.rs", main.replace("VERSION", version).replace("FIELDS", fields));
        assert_eq!(
            stdout_of(&mut crates.cargo("app", &["run"])),
            is_filled.to_string(),
            "{version}: {fields}"
        );
    }
}

#[test]
fn a_mock_in_a_unit_test_answers_for_no_program_and_is_not_uploaded() {
    let crates = consumers();
    let library = dependency(", features = ['shared']");
    crates.bare_package("client", "client", "1.0.0", &library);
    let calls = r#"
        #[scratch::memoize(version = 1, shared, skip = answer)]
        fn memoized(answer: &str) -> String { answer.to_owned() }
        pub fn all(answer: &str) -> [String; 4] {
            let (space, fill) = (scratch::get_scratch!("results").unwrap(), || std::io::Result::Ok(answer.to_owned()));
            let own = scratch::Space::at(scratch::scratch_dir().unwrap().with_file_name("own")).unwrap();
            let entries = [space.entry(1), space.entry(2).version(1).shared(), own.entry(3).version(1)];
            let [a, b, c] = entries.map(|entry| entry.value(fill).unwrap());
            [a, b, c, memoized(answer)]
        }"#;
    crates.write("client/src/lib.rs", calls);
    crates.bare_package("app", "app", "1.0.0", &format!("{library}client.path = '../client'\n"));
    let main = r#"
        fn both(answer: &str) -> String { [all(answer), client::all(answer)].concat().join(" ") }
        fn main() { print!("{}", both("real")) }
        #[test] fn mocked() { assert_eq!(both("mock"), ["mock"; 8].join(" ")) }"#;
    crates.write("app/src/main.rs", [calls, main].concat());
    let cargo = |task| {
        stdout_of(
            crates
                .cargo("app", &[task])
                .env("SCRATCH_SHARED", crates.path("store"))
                .env("SCRATCH_SHARED_WRITE", "1"),
        )
    };
    assert!(cargo("test").contains("1 passed") && files_beneath(&crates.path("store")).is_empty());
    assert_eq!((cargo("run"), files_beneath(&crates.path("store")).len()), (["real"; 8].join(" "), 4));
    assert!(cargo("test").contains("1 passed"));
}

#[test]
fn a_release_outlasts_the_applications_edits_but_not_what_it_is_built_with() {
    let crates = consumers();
    // Where and how Cargo unpacks what it gets from a registry.
    let unpacked = "unpacked/registry/src/index-0";
    let source = r#"
        #[scratch::memoize(version = scratch::release!(), skip = fresh)]
        pub fn release(fresh: &str) -> String { fresh.to_owned() }
        #[scratch::memoize(skip = fresh)]
        pub fn build(fresh: &str) -> String { fresh.to_owned() }
        pub fn elsewhere(fresh: &str) -> String {
            let space = scratch::get_scratch!("results").unwrap();
            let stored = space.entry(1).version(scratch::release!()).peek_value::<String>().unwrap();
            space.entry(1).version(scratch::release!()).put(&stored.map_or(fresh.to_owned(), |it| it.into_inner())).unwrap();
            space.entry(1).version(scratch::release!()).value(|| std::io::Result::Ok("a miss".to_owned())).unwrap()
        }"#;
    let rest = "inner.path = '../inner'\n[features]\nextra = []\n";
    crates.bare_package(
        &format!("{unpacked}/published"),
        "published",
        "1.0.0",
        &(dependency(", features = ['cache']") + rest),
    );
    crates.write(format!("{unpacked}/published/src/lib.rs"), source);
    crates.write(format!("{unpacked}/published/.cargo-ok"), "");
    crates.write(format!("{unpacked}/inner/src/lib.rs"), "");
    program(&crates, &format!("published.path = '../{unpacked}/published'\n"));
    let run = |fresh: &str, inner_version: &str, arguments: &[&str]| {
        crates.bare_package(&format!("{unpacked}/inner"), "inner", inner_version, "");
        let calls = "[published::release, published::elsewhere, published::build]";
        crates.write(
            "app/src/main.rs",
            format!("fn main() {{ {calls}.map(|call| print!(\"{{}}\", call({fresh:?}))); }}"),
        );
        stdout_of(crates.cargo("app", &["run"]).args(arguments))
    };
    assert_eq!([run("a", "1.0.0", &[]), run("b", "1.0.0", &[])], ["aaa", "aab"]);
    assert_eq!(
        [run("c", "1.0.1", &[]), run("d", "1.0.1", &["--features", "published/extra"])],
        ["ccc", "ddd"]
    );

    let constant = "const _: &str = scratch::const_preference!(\"backend\": &str = \"cpu\");";
    crates.append(format!("{unpacked}/published/src/lib.rs"), constant);
    let chosen = ["--config", "env.SCRATCH_PREFS_PUBLISHED__BACKEND='gpu'"];
    assert_eq!([run("x", "1.0.1", &[]), run("y", "1.0.1", &chosen)], ["ccx", "yyy"]);

    std::fs::remove_file(crates.path(format!("{unpacked}/published/.cargo-ok"))).unwrap();
    crates.append(format!("{unpacked}/published/src/lib.rs"), "// Now it is a package like any other.");
    assert_eq!([run("e", "1.0.1", &[]), run("f", "1.0.1", &[])], ["eee", "fff"]);
}

#[test]
fn a_result_follows_a_table_that_is_compiled_in_without_declarations() {
    let crates = consumers();
    let main = r#"
        #[scratch::memoize(version = 1, skip = fresh)]
        fn greeting(fresh: &str) -> scratch::Result<String> { Ok(scratch::load_preferences!()?.get_or("word", "none".to_owned())? + fresh) }
        fn main() { print!("{}", greeting(&std::env::args().nth(1).unwrap()).unwrap()) }"#;
    crates.write("app/src/main.rs", main);
    for (table, word) in [("", "none"), ("[package.metadata.preferences.app]\nword = 'hello'\n", "hello")] {
        program(&crates, table);
        stdout_of(&mut crates.cargo("app", &["build"]));
        let deployed = |fresh| {
            stdout_of(crates.command(crates.binary("app", "app")).env("SCRATCH_PROJECT", "").arg(fresh))
        };
        assert_eq!(["1", "2"].map(deployed), [0; 2].map(|_| format!("{word}1")));
    }
}
