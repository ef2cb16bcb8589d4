//! `docs/guide.md`, followed block by block.

use std::path::Path;

use test_support::consumer::{Consumers, dependency};
use test_support::{assert_mentions, repository, stdout_of};

use crate::machine::PROGRAM;

#[test]
fn the_guide_does_what_it_says() {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    // In the place of the first block, which fetches the library and the command.
    crates.bare_package("primes", "primes", "0.1.0", &dependency(", features = ['cache']"));
    crates.write("primes/src/main.rs", "");
    let installed = crates.path("installed");
    let programs = [PROGRAM, env!("CARGO")].map(|program| Path::new(program).with_file_name(""));
    let inherited = std::env::var_os("PATH").unwrap();
    let path = programs.into_iter().chain([installed.join("bin")]).chain(std::env::split_paths(&inherited));
    let path = std::env::join_paths(path).unwrap();
    let shell = |line: &str| {
        let (cargo, mut shell) = (crates.cargo("primes", &[]), crates.command("sh"));
        shell.envs(cargo.get_envs().filter_map(|(name, value)| Some((name, value?))));
        shell.env("PATH", &path).env("CARGO_INSTALL_ROOT", &installed).current_dir(crates.path("primes"));
        // A release build would compile every dependency again.
        stdout_of(shell.arg("-c").arg(line.replace("cargo install", "cargo install --debug") + " 2>&1"))
    };

    let page = std::fs::read_to_string(repository().join("docs/guide.md")).unwrap();
    let mut commands = 0;
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", lines) => assert_mentions(lines, &["cargo add scratch-spaces", "--features cache"]),
            ("toml", lines) => crates.append("primes/Cargo.toml", lines),
            ("rust,ignore", code) => crates.append("primes/src/main.rs", code),
            ("console", session) => {
                for (line, expected) in session.split("$ ").filter_map(|step| step.split_once('\n')) {
                    match (shell(line), expected.contains('…')) {
                        (shown, true) => {
                            assert_mentions(shown, &Vec::from_iter(expected.split('…').map(str::trim)))
                        }
                        (shown, false) => assert_eq!(shown, expected, "$ {line}"),
                    }
                    commands += 1;
                }
            }
            (language, _) => panic!("a block of {language:?} is not followed"),
        }
    }
    assert!(commands >= 8, "only {commands} commands were found");
}
