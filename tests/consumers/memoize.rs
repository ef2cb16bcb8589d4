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
    fn main() { print!("{} {} {}", tracked(), pinned(), published::release(helper::word())); }"#;

#[test]
fn a_change_in_the_sources_or_features_is_a_miss_unless_a_version_is_given() {
    let crates = consumers();
    let library = dependency(", features = ['cache']");
    // Where and how Cargo unpacks what it gets from a registry.
    let published = "unpacked/registry/src/index-0/published";
    let publish = |version: &str, comment: &str| {
        crates.bare_package(published, "published", version, &library);
        crates.write(format!("{published}/.cargo-ok"), "");
        let source = format!(
            "#[scratch::memoize(skip = word)] pub fn release(word: String) -> String {{ word }} // {comment}"
        );
        crates.write(format!("{published}/src/lib.rs"), source);
    };
    let renamed = library.replacen("scratch-spaces = {", "cache = { package = 'scratch-spaces',", 1);
    let rest = format!("{renamed}published = {{ path = '../{published}' }}\n[features]\nextra = []\n");
    crates.bare_package("app", "app", "1.0.0", &rest);
    crates.write("app/src/main.rs", MAIN);
    let run = |word: &str, arguments: &[&str]| {
        crates.write("app/src/helper.rs", format!("pub fn word() -> String {{ \"{word}\".into() }}"));
        stdout_of(crates.cargo("app", &["run"]).args(arguments))
    };
    publish("1.0.0", "first");
    assert_eq!(run("a", &[]), "ran a false a a");
    crates.write("app/tests/unrelated.rs", "");
    assert_eq!(run("a", &[]), "a false a a");
    publish("1.0.0", "second");
    assert_eq!(run("b", &[]), "ran b false a a");
    publish("1.0.1", "second");
    assert_eq!(run("b", &["--features", "extra"]), "ran b true a b");
}
