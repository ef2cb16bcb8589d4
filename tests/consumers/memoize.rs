//! Memoized results belong to the code that made them.

use test_support::consumer::dependency;
use test_support::stdout_of;

use crate::*;

const MAIN: &str = r#"
    mod helper;
    #[cache::memoize]
    fn tracked() -> String { print!("ran "); format!("{} {}", helper::word(), cfg!(feature = "extra")) }
    #[cache::memoize(version = 1)]
    fn pinned() -> String { helper::word() }
    #[derive(cache::Key)]
    struct Renamed;
    fn main() { print!("{} {}", tracked(), pinned()); }"#;

#[test]
fn a_change_in_the_sources_or_features_is_a_miss_unless_a_version_is_given() {
    let crates = consumers();
    let library = dependency(", features = ['cache']");
    let renamed = library.replacen("scratch-spaces = {", "cache = { package = 'scratch-spaces',", 1);
    crates.bare_package("extra", "extra", "1.0.0", "");
    crates.write("extra/src/lib.rs", "");
    let rest = format!("{renamed}extra = {{ path = '../extra', optional = true }}\n");
    crates.bare_package("app", "app", "1.0.0", &rest);
    crates.write("app/src/main.rs", MAIN);
    let run = |word: &str, arguments: &[&str]| {
        crates.write("app/src/helper.rs", format!("pub fn word() -> String {{ \"{word}\".into() }}"));
        stdout_of(crates.cargo("app", &["run"]).args(arguments))
    };
    assert_eq!(run("a", &[]), "ran a false a");
    assert_eq!(stdout_of(&mut crates.cargo("app", &["run"])), "a false a");
    assert_eq!(run("b", &[]), "ran b false a");
    assert_eq!(run("b", &["--features", "extra"]), "ran b true a");
}

#[test]
fn a_change_in_an_included_file_a_patched_dependency_or_a_variable_is_a_miss() {
    let crates = consumers();
    crates.write(
        "all/Cargo.toml",
        "[workspace]\nmembers = ['app']\nresolver = '3'\ndependencies.near.path = 'near'\n\
         [patch.crates-io]\nfastrand.path = 'far'\n",
    );
    crates.pin_versions("all");
    crates.bare_package(
        "all/app",
        "app",
        "1.0.0",
        &(dependency(", features = ['cache']") + "near.workspace = true\n"),
    );
    crates.bare_package("all/near", "near", "1.0.0", "far = { package = 'fastrand', version = '99' }\n");
    crates.bare_package("all/far", "fastrand", "99.0.0", "");
    crates.write("all/near/src/lib.rs", "pub use far::WORD;");
    let main = r#"
        #[scratch::memoize]
        fn text() -> String { [include_str!("../../prompt.txt"), near::WORD, option_env!("FLAVOUR").unwrap_or("")].concat() }
        fn main() { print!("{}", text()); }"#;
    crates.write("all/app/src/main.rs", main);
    let far = r#"pub const WORD: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/word.txt"));"#;
    crates.write("all/far/src/lib.rs", far);
    crates.write("all/far/word.txt", "1");
    for (file, text, expected) in
        [("prompt.txt", "a", "a1"), ("prompt.txt", "b", "b1"), ("far/word.txt", "2", "b2")]
    {
        crates.write(format!("all/{file}"), text);
        assert_eq!(stdout_of(&mut crates.cargo("all", &["run", "-p", "app"])), expected);
    }
    assert_eq!(stdout_of(crates.cargo("all", &["run", "-p", "app"]).env("FLAVOUR", "!")), "b2!");
}
