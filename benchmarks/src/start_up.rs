//! The first calls of a new process, timed inside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use benchmarks::SETTINGS;

use crate::machine::{DEPOT_FILE, Machine, build_release};
use crate::measure::{Target, medians, report, report_ratio};

pub fn run(machine: &Machine) {
    // Outside a target directory, they are installed programs.
    for (folder, name) in [
        ("first/", "first_scratch"),
        ("declared/", "first_declared"),
        ("", "first_peers"),
        ("", "first_system_calls"),
    ] {
        fs::copy(build_release(&format!("benchmarks/{folder}Cargo.toml"), name), machine.path(name)).unwrap();
    }
    let [file, declared_file] =
        ["first_scratch", "first_declared"].map(|it| DEPOT_FILE.replace("benchmarks", it));
    machine.write(&file, SETTINGS);
    machine.write(&declared_file, SETTINGS);
    machine.write(".config/benchmarks/default-config.toml", SETTINGS);
    machine.write(
        "project/Cargo.toml",
        "[package]\nname = 'app'\nversion = '1.0.0'\n\n[dependencies]\nserde = '1'\n",
    );

    machine.write("project/target/release/.cargo-lock", "");
    let built_there = machine.path("project/target/release/first_scratch");
    fs::copy(machine.path("first_scratch"), &built_there).unwrap();

    let mut in_project = machine.command(built_there);
    in_project.env("CARGO_MANIFEST_DIR", machine.path("project"));
    let mut ours = self_timed(machine.command(machine.path("first_scratch")));
    let mut ours_in_project = self_timed(in_project);
    let mut declared = self_timed(machine.command(machine.path("first_declared")));
    let mut peers = self_timed(machine.command(machine.path("first_peers")));
    let space = format!("{}/cache", scratch::Package::named("first_scratch").unwrap().uuid());
    let books = format!(".cache/scratch-spaces/bookkeeping-v1/spaces/{space}");
    let directory = format!(".cache/scratch-spaces/scratchspaces/{space}");
    let paths = [&format!("{books}/lease"), &directory, &format!("{books}/record.toml"), &file];
    let mut system_calls = machine.command(machine.path("first_system_calls"));
    system_calls.args(paths.map(|path| machine.path(path)));
    let mut system_calls = self_timed(system_calls);
    medians(1, [&mut ours_in_project, &mut ours, &mut declared, &mut peers]);
    std::thread::sleep(Duration::from_millis(100));

    let before = modification_times(&machine.path(""));
    let [ours, declared, ours_in_project, peers, system_calls] =
        medians(501, [&mut ours, &mut declared, &mut ours_in_project, &mut peers, &mut system_calls]);
    let written =
        modification_times(&machine.path("")).iter().filter(|entry| !before.contains(entry)).count();
    report("first calls / directories + confy", ours, peers, Target::AtMost(1.5));
    report("the same with twenty declarations", declared, peers, Target::AtMost(1.5));
    report("the same under cargo run, with a project to find and read", ours_in_project, peers, Target::None);
    report("their system calls alone / the same", system_calls, peers, Target::None);
    report_ratio("files and directories that they wrote", written as f64, "", Target::AtMost(0.0));

    let [mut by_key, mut loaded] = ["preference", "load"].map(|call| {
        let mut command = machine.command(machine.path("first_declared"));
        command.arg(call);
        self_timed(command)
    });
    let [by_key, loaded] = medians(31, [&mut by_key, &mut loaded]);
    report("a repeated preference! / load and get", by_key, loaded, Target::AtMost(1.0));
}

fn self_timed(mut command: Command) -> impl FnMut() -> f64 {
    move || String::from_utf8(command.output().unwrap().stdout).unwrap().trim().parse::<f64>().unwrap() / 1e9
}

fn modification_times(path: &Path) -> Vec<(PathBuf, SystemTime)> {
    let beneath =
        fs::read_dir(path).into_iter().flatten().flat_map(|entry| modification_times(&entry.unwrap().path()));
    beneath.chain([(path.to_owned(), path.metadata().unwrap().modified().unwrap())]).collect()
}
