//! Many spaces and many keys.

use std::process::Command;

use scratch::Package;

use crate::machine::{DEPOT_FILE, Machine, build_release, succeed};
use crate::measure::Target::AtMost;
use crate::measure::{medians, peak_memory, report, report_ratio, timed};

pub fn run(large: &Machine) {
    let program = build_release("cargo-scratch/Cargo.toml", "cargo-scratch");
    let small = &Machine::new();
    for (machine, count) in [(small, 1_000), (large, 10_000)] {
        succeed(&mut machine.child(&["spaces", &count.to_string()]));
        let keys: String = (0..count * 10).map(|number| format!("key-{number} = {number}\n")).collect();
        machine.write(DEPOT_FILE, keys);
    }
    for arguments in [&["list"][..], &["gc", "--dry-run"]] {
        let command = |machine: &Machine| {
            let mut command = machine.command(&program);
            command.args(arguments);
            command
        };
        let mut du = large.command("du");
        du.args(["-s", ".cache/scratch-spaces"]);
        let [ours, du] = medians(15, [&mut timed(command(large)), &mut timed(du)]);
        let name = arguments.join(" ");
        report(&format!("{name} of 10,000 spaces / du -s"), ours, du, AtMost(2.0));
        tenfold(&format!("{name}, 10,000 spaces / 1,000"), || command(large), || command(small));
    }
    tenfold("load and modify, 100,000 keys / 10,000", || large.child(&["keys"]), || small.child(&["keys"]));
}

fn tenfold(what: &str, large: impl Fn() -> Command, small: impl Fn() -> Command) {
    let [slow, quick] = medians(15, [&mut timed(large()), &mut timed(small())]);
    report(&format!("{what}: time"), slow, quick, AtMost(12.0));
    let [more, less] = medians(3, [&mut || peak_memory(&mut large()), &mut || peak_memory(&mut small())]);
    let detail = format!("{:.1} MB / {:.1} MB", more / 1e6, less / 1e6);
    report_ratio(&format!("{what}: memory"), more / less, &detail, AtMost(12.0));
}

/// Ten spaces for each package, with one small file in each.
pub fn make_spaces(count: u32) {
    for number in 0..count {
        let package = Package::named(format!("package-{}", number / 10)).unwrap();
        let space = scratch::get_scratch(&package, format!("key-{number}")).unwrap();
        std::fs::write(space.join("data"), "some data").unwrap();
    }
}

pub fn load_and_change_keys() {
    let count: u32 = scratch::load_preferences!().unwrap().get("key-5").unwrap().unwrap();
    scratch::modify_preferences!(|prefs| prefs.set("key-5", count + 1)).unwrap();
}
