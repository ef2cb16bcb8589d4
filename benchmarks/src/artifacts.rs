//! Hashing against git, and the memory of each step with a very large file.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use scratch::artifacts::{self, BindOptions};

use crate::machine::{Machine, in_home};
use crate::measure::Target::{AtLeast, AtMost};
use crate::measure::{medians, peak_memory, report, report_ratio, seconds, timed};

pub const MIB: usize = 1 << 20;

pub fn run(machine: &Machine) {
    for (what, count, bytes, target) in
        [("1 GiB in 16 files", 16, 64 * MIB, 2.0), ("20,000 files of 2 KiB", 20_000, 2048, 1.0)]
    {
        let names: Vec<String> = (0..count).map(|number| format!("tree/{}/{number}", number / 100)).collect();
        names.iter().for_each(|name| write_noise(&machine.path(name), bytes));
        machine.write("paths", names.join("\n"));
        let mut git = || {
            let mut git = machine.command("git");
            git.args(["hash-object", "--stdin-paths"]).stdin(File::open(machine.path("paths")).unwrap());
            seconds(|| _ = peak_memory(&mut git))
        };
        let [ours, git] = medians(7, [&mut timed(machine.child(&["artifact", "hash"])), &mut git]);
        report(&format!("git hash-object / tree_hash, {what}"), git, ours, AtLeast(target));
        fs::remove_dir_all(machine.path("tree")).unwrap();
    }

    write_noise(&machine.path("tree/large"), 2048 * MIB);
    for step in ["hash", "create and archive", "install"] {
        let bytes = peak_memory(&mut machine.child(&["artifact", step]));
        let detail = format!("{:.1} MiB", bytes / MIB as f64);
        report_ratio(
            &format!("memory to {step} 2 GiB / 32 MiB"),
            bytes / (32 * MIB) as f64,
            &detail,
            AtMost(1.0),
        );
    }
}

pub fn take_step(step: &str) -> scratch::Result<()> {
    let [tree, archive, bindings] = ["tree", "large.tar.gz", "Artifacts.toml"].map(in_home);
    match step {
        "hash" => artifacts::tree_hash(tree).map(drop),
        "install" => artifacts::ensure_artifact_installed("large", bindings).map(drop),
        _ => {
            let hash = artifacts::create_artifact_from(&tree)?;
            fs::remove_dir_all(tree)?;
            let sha256 = artifacts::archive_artifact(&hash, &archive)?;
            artifacts::remove_artifact(&hash)?;
            let options = BindOptions::new().download(artifacts::file_url(archive)?, sha256);
            artifacts::bind_artifact(bindings, "large", &hash, &options)
        }
    }
}

/// Bytes that do not compress.
pub fn write_noise(path: &Path, bytes: usize) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let (mut file, mut block) = (File::create(path).unwrap(), vec![0; bytes.min(MIB)]);
    for _ in 0..bytes / block.len() {
        fastrand::fill(&mut block);
        file.write_all(&block).unwrap();
    }
}
