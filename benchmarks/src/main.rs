//! Measures the library against its peers, each line as a ratio within this run. For Linux.
//!
//! `cargo run --release --manifest-path benchmarks/Cargo.toml [-- GROUP…]`

mod allocations;
mod artifacts;
mod batches;
mod builds;
mod calls;
mod downloads;
mod entries;
mod machine;
mod measure;
mod programs;
mod scale;
mod shared;
mod starts;

use machine::Machine;

type Group = (&'static str, fn(&Machine));

const GROUPS: [Group; 10] = [
    ("starts", starts::run),
    ("calls", calls::run),
    ("programs", programs::run),
    ("entries", entries::run),
    ("batches", batches::run),
    ("shared", shared::run),
    ("scale", scale::run),
    ("artifacts", artifacts::run),
    ("downloads", downloads::run),
    ("builds", builds::run),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // The library reads its environment once, so what needs another runs in a child.
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--child", "depot-calls"] => calls::without_project(),
        ["--child", "project-calls"] => calls::with_project(),
        ["--child", "spaces", count] => scale::make_spaces(count.parse().unwrap()),
        ["--child", "entries"] => entries::measure(),
        ["--child", "batch", step, count] => batches::take_step(step, count.parse().unwrap()).unwrap(),
        ["--child", "shared", step] => shared::take_step(step).unwrap(),
        ["--child", "several", url] => downloads::install_several(url).unwrap(),
        ["--child", "keys"] => scale::load_and_change_keys(),
        ["--child", "artifact", step] => artifacts::take_step(step).unwrap(),
        ["--child", "download", url] => downloads::add(url).unwrap(),
        ["--child", "download"] => downloads::install().unwrap(),
        ref chosen if chosen.iter().all(|name| GROUPS.iter().any(|(group, _)| group == name)) => {
            let groups = GROUPS.iter().filter(|(name, _)| chosen.is_empty() || chosen.contains(name));
            groups.for_each(|(_, run)| run(&Machine::new()));
        }
        _ => {
            eprintln!("the groups are: {}", GROUPS.map(|(name, _)| name).join(", "));
            std::process::exit(2);
        }
    }
}
