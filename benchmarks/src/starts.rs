//! Whole programs that look one thing up in a large table, beside three ways to keep it by hand.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::machine::{Machine, build_release, succeed};
use crate::measure::Target::{self, AtLeast, AtMost};
use crate::measure::{medians, peak_memory, report, report_ratio, seconds, self_timed, timed};

const MILLION: &str = "1000000";

pub fn run(machine: &Machine) {
    for name in ["ours", "by_hand"] {
        machine.write(name, fs::read(build_release("benchmarks/starts/Cargo.toml", name)).unwrap());
        succeed(machine.command("chmod").args(["+x", name]));
    }
    let command = |way: &str, table: &str| {
        let program = if ["mapped", "decoded", "bytes"].contains(&way) { "ours" } else { "by_hand" };
        let mut command = machine.command(machine.path(program));
        command.args([way, table]);
        command
    };
    // The first run fills, and the second sees that nothing has changed since.
    let warm = |way: &str, table: &str| {
        (0..2).for_each(|_| _ = peak_memory(&mut command(way, table)));
        timed(command(way, table))
    };

    for (table, what) in [(MILLION, "a million words"), ("dfa", "a DFA"), ("10", "ten words")] {
        let target = |target| if table == MILLION { target } else { Target::None };
        let [ours, unchecked] = medians(1001, [&mut warm("mapped", table), &mut warm("unchecked", table)]);
        report(&format!("{what}: a warm start / unchecked, by hand"), ours, unchecked, AtMost(2.0));
        let [ours, validated] = medians(101, [&mut warm("mapped", table), &mut warm("validated", table)]);
        report(&format!("{what}: validated, by hand / a warm start"), validated, ours, target(AtLeast(5.0)));
        let way = if table == "dfa" { "built" } else { "postcard" };
        let [plain] = medians(5, [&mut warm(way, table)]);
        report(&format!("{what}: {way} / a warm start"), plain, ours, Target::None);
    }

    let [decoded, postcard] = medians(7, [&mut warm("decoded", MILLION), &mut warm("postcard", MILLION)]);
    report("a million words as a decoded value / postcard", decoded, postcard, AtMost(1.25));

    let first = |way: &str| {
        [".cache", "unchecked-1000000"].iter().for_each(|it| remove(&machine.path(it)));
        let mut memory = 0.0;
        [seconds(|| memory = peak_memory(&mut command(way, MILLION))), memory]
    };
    for (part, what) in ["time", "memory"].into_iter().enumerate() {
        let [ours, by_hand] = medians(5, [&mut || first("mapped")[part], &mut || first("unchecked")[part]]);
        let what = format!("the first run / building and syncing by hand: {what}");
        report_ratio(&what, ours / by_hand, &format!("{ours:.3e} / {by_hand:.3e}"), AtMost(1.3));
    }

    let [large, small] = medians(1001, [&mut warm("mapped", "10000000"), &mut warm("mapped", MILLION)]);
    report("a warm start with ten million words / one million", large, small, AtMost(1.1));
    let private = self_timed(command("mapped", "10000000"))();
    report_ratio("its private memory / 10 MB", private / 1e7, &format!("{private} bytes"), AtMost(1.0));

    let [stored, written] = medians(
        21,
        [&mut self_timed(command("bytes", "10000000")), &mut self_timed(command("write", "10000000"))],
    );
    report("storing 10 MB of `Vec<u8>` as a value / writing it", stored, written, AtMost(3.0));
}

fn remove(path: &Path) {
    succeed(Command::new("rm").arg("-rf").arg(path));
}
