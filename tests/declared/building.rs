//! The macros, in crates that Cargo builds.

use std::fs;

use test_support::consumer::{Consumers, dependency};
use test_support::{assert_mentions, failure_of, repository, stdout_of};

/// The manual's blocks in `language`.
fn from_manual(language: &str) -> Vec<String> {
    let page = fs::read_to_string(repository().join("docs/declarations.md")).unwrap().replace("\r\n", "\n");
    page.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

const MORE_CODE: &str = r#"
pub const BACKEND: &str = scratch::const_preference!("backend");
pub const MIRRORS: &[&str] = scratch::const_preference!("mirrors");
pub fn me() -> (&'static scratch::Package, &'static str) { (&scratch::package!(), scratch::package!().name()) }
pub const DOC: &str = scratch::preferences_doc!();
pub fn more() -> scratch::Result<String> {
    let (data, mirrors): (std::path::PathBuf, Vec<String>) = (scratch::preference!("data")?, scratch::preference!("mirrors")?);
    let quit: Option<char> = scratch::preference!("keys.quit")?;
    Ok(format!("{BACKEND} {} {MIRRORS:?} {mirrors:?} {quit:?} {}", env!("SEEN"), data.is_absolute()))
}"#;
const SCRIPT: &str = r#"fn main() -> scratch::Result<()> {
    Ok(println!("cargo::rustc-env=SEEN={}", scratch::build::preferences!()?.get::<String>("backend")?.unwrap()))
}"#;
const MAIN: &str = r#"fn main() -> scratch::Result<()> {
    scratch::embed_preferences!();
    match std::env::args().nth(1).as_deref() {
        Some("doc") => print!("{}", middle::DOC),
        Some(token) => middle::sign_in(token)?,
        None => print!("{}; {}", middle::settings()?, middle::more()?),
    }
    Ok(())
}"#;

#[test]
fn the_manuals_library_works_beneath_a_project_and_ships_no_secret() {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    let odd = "odd = { type = 'bool', later = 1, doc = \"a | <b>\\n\\n```\\npanic!()\\n``` [x](y)\" }\n";
    let rest = format!("[build-dependencies]\n{}{}{odd}", dependency(""), from_manual("toml")[0]);
    crates.package("solver", "solver", "1.0.0", &rest);
    crates.write("solver/src/lib.rs", from_manual("rust,ignore").concat() + MORE_CODE);
    crates.write("solver/build.rs", SCRIPT);
    crates.bare_package("middle", "middle", "1.0.0", "solver.path = '../solver'\n");
    crates.write("middle/src/lib.rs", "pub use solver::*;");
    crates.package("app", "app", "1.0.0", "middle.path = '../middle'\n");
    crates.write("app/src/main.rs", MAIN);
    let run = || crates.cargo("app", &["run", "--quiet"]);
    let built = run().output().unwrap();
    assert_mentions(
        String::from_utf8_lossy(&built.stderr),
        &["warning: the declaration of `odd`", "unknown field `later`"],
    );
    assert_eq!(
        String::from_utf8_lossy(&built.stdout),
        "4 threads, port 8080, signed in: false; native native [] [] None true"
    );
    let doc = stdout_of(run().arg("doc"));
    assert_mentions(
        &doc,
        &[
            "| `threads` | `u32` | `4` | 1 to 256 | Worker threads. |",
            r"a \| &lt;b&gt; \`\`\` panic!() \`\`\` \[x\](y) |",
        ],
    );

    stdout_of(run().arg("typed-s3cret"));
    assert!(!crates.read("app/Cargo.toml").contains("s3cret"));
    crates.write("app/.cargo/config.toml", "env.SCRATCH_PROJECT = { value = 'Cargo.toml', relative = true }");
    crates.append("app/Cargo.toml", "[package.metadata.preferences.sovler]\ntoken = 'misspelt-s3cret'\n");
    let table = "[package.metadata.preferences.solver]\nthreads = 8\nmirrors = ['m']\nkeys.quit = 'q'\n";
    crates.append("app/Cargo.toml", table);
    crates.write("solver/Cargo.toml", crates.read("solver/Cargo.toml").replace("8080", "9090"));
    let built = run().output().unwrap();
    assert_mentions(
        String::from_utf8_lossy(&built.stderr),
        &["`sovler` are not shipped; did you mean `solver`?"],
    );
    let binary = crates.binary("app", "app");
    assert!(!String::from_utf8_lossy(&fs::read(&binary).unwrap()).contains("s3cret"));
    let installed = stdout_of(crates.command(&binary).env("SCRATCH_PROJECT", ""));
    assert_eq!(
        installed,
        r#"8 threads, port 9090, signed in: true; native native ["m"] ["m"] Some('q') true"#
    );

    let former = "SCRATCH_PREFS_SOLVER__ENGINE";
    assert_mentions(stdout_of(run().env(former, "gpu")), &["; gpu gpu"]);
    assert_mentions(failure_of(run().env(former, "tpu")), &[former, "one of \"native\", \"gpu\""]);
}
