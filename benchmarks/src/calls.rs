//! Repeated calls in a running program.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use benchmarks::{SETTINGS, Settings};
use figment::providers::{Format, Toml};
use scratch::{Context, get_scratch, load_preferences, modify_preferences};

use crate::allocations;
use crate::machine::{DEPOT_FILE, Machine, in_home, succeed};
use crate::measure::Target::{self, AtLeast, AtMost};
use crate::measure::{medians, repeated, report, report_ratio, seconds};

const ROUNDS: usize = 61;

pub fn run(machine: &Machine) {
    machine.write(DEPOT_FILE, SETTINGS);
    let manifest =
        "[package]\nname = 'app'\n[package.metadata.preferences.benchmarks]\nn1 = 1\n[dependencies]\n";
    let dependencies: String =
        (0..2000).map(|number| format!("crate-{number} = {{ version = '1.0' }}\n")).collect();
    for (project, manifest) in
        [("short", manifest.to_owned()), ("large", format!("{manifest}{dependencies}"))]
    {
        machine.write(&format!("{project}/Cargo.toml"), manifest);
        machine.write(&format!("{project}/LocalPreferences.toml"), "[benchmarks]\nn2 = 2\n");
    }
    // A file that has only just been written is not cached yet.
    std::thread::sleep(Duration::from_millis(100));
    succeed(machine.child(&["project-calls"]).env("SCRATCH_PROJECT", machine.path("short")));
    succeed(&mut machine.child(&["depot-calls"]));
}

fn space() -> scratch::Space {
    get_scratch!("cache").unwrap()
}

fn preference() -> u32 {
    load_preferences!().unwrap().get("n5").unwrap().unwrap()
}

fn stat(path: &Path) -> u64 {
    fs::metadata(path).unwrap().len()
}

pub fn without_project() {
    spaces();
    loads(&in_home(DEPOT_FILE));
    threads("get_scratch!", &|| drop(space()), &space());
    threads("load + get", &|| assert_eq!(preference(), 7), &in_home(DEPOT_FILE));
    modifications(&in_home(DEPOT_FILE));
}

fn spaces() {
    let directory = space();
    let [ours, stat, peer] = medians(
        ROUNDS,
        [&mut repeated(space), &mut repeated(|| stat(&directory)), &mut repeated(benchmarks::peer_cache)],
    );
    report("get_scratch! / stat", ours, stat, AtMost(1.3));
    report("directories + create_dir_all / get_scratch!", peer, ours, AtLeast(2.0));
    let count = allocations::during(|| (0..1000).for_each(|_| drop(black_box(space()))));
    report_ratio("allocations in 1,000 get_scratch!", count.into(), "", AtMost(0.0));
}

fn loads(file: &Path) {
    let with_config = || {
        config::Config::builder()
            .add_source(config::File::from(file))
            .build()
            .unwrap()
            .get::<u32>("n5")
            .unwrap()
    };
    let [ours, typed, confy, figment, config] = medians(
        ROUNDS,
        [
            &mut repeated(preference),
            &mut repeated(|| load_preferences!(Settings).unwrap()),
            &mut repeated(|| confy::load_path::<Settings>(file).unwrap().n5),
            &mut repeated(|| {
                figment::Figment::from(Toml::file_exact(file)).extract_inner::<u32>("n5").unwrap()
            }),
            &mut repeated(with_config),
        ],
    );
    report("confy / load + get", confy, ours, AtLeast(5.0));
    report("figment / load + get", figment, ours, Target::None);
    report("config / load + get", config, ours, Target::None);
    report("confy / load of the whole struct", confy, typed, Target::None);
}

pub fn with_project() {
    let files = [DEPOT_FILE, "short/Cargo.toml", "short/LocalPreferences.toml"].map(in_home);
    let large = Context::current().with_project(in_home("large"));
    // The first load after a change of context reads the files, and is not timed.
    let warmed = || (preference(), repeated(preference)()).1;
    let [ours, stats, long] = medians(
        ROUNDS,
        [&mut { warmed }, &mut repeated(|| files.each_ref().map(|file| stat(file))), &mut || {
            large.run(warmed)
        }],
    );
    report("load + get with three layers / a stat of each file", ours, stats, AtMost(1.5));
    report("the same with a 2,000-line manifest / with a short one", long, ours, AtMost(1.05));
}

fn threads(name: &str, read: &(dyn Fn() + Sync), path: &Path) {
    let on = |count: usize, work: &(dyn Fn() + Sync)| {
        seconds(|| {
            std::thread::scope(|scope| {
                (0..count).for_each(|_| drop(scope.spawn(|| (0..50_000).for_each(|_| work()))))
            })
        })
    };
    let bare = &|| assert!(stat(path) > 0);
    let [one, two, bare_one, bare_two] =
        medians(21, [&mut || on(1, read), &mut || on(2, read), &mut || on(1, bare), &mut || on(2, bare)]);
    let (ours, stats) = (2.0 * one / two, 2.0 * bare_one / bare_two);
    let detail = format!("bare stat: {stats:.2}");
    report_ratio(
        &format!("calls a second, two threads / one: {name}"),
        ours,
        &detail,
        AtLeast(stats.min(1.7)),
    );
}

fn modifications(file: &Path) {
    let (draft, bare_file) = (file.with_file_name("bare.draft"), file.with_file_name("bare.toml"));
    let bare = || {
        let mut output = File::create(&draft).unwrap();
        output.write_all(SETTINGS.as_bytes()).and(output.sync_all()).unwrap();
        drop(output);
        fs::rename(&draft, &bare_file).unwrap();
        File::open(file.parent().unwrap()).unwrap().sync_all().unwrap();
    };
    let modify = || modify_preferences!(|prefs| prefs.set("n0", prefs.get_or("n0", 0)? + 1)).unwrap();
    let [ours, bare] = medians(1001, [&mut || seconds(modify), &mut || seconds(bare)]);
    report("modify / write, fsync, rename, directory fsync", ours, bare, AtMost(1.5));
}
