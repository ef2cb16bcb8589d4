//! Crates outside this repository, built by the real Cargo.

mod delivery;
mod examples;
mod identity;
mod memoize;
mod projects;
mod upgrades;
mod workspaces;

use test_support::consumer::Consumers;

fn consumers() -> Consumers {
    Consumers::new(env!("CARGO_TARGET_TMPDIR"))
}

fn uuid_of(name: &str) -> String {
    scratch::Package::named(name).unwrap().uuid().to_string()
}
