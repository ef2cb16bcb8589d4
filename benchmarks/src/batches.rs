//! Many small results, each step in a new process.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;
use std::{fs, io};

use cached::{ConcurrentCached, RedbCache};

use crate::machine::{Machine, in_home};
use crate::measure::Target::{self, AtMost};
use crate::measure::{medians, peak_memory, report, report_ratio, self_timed};

pub fn run(machine: &Machine) {
    (0..200_000).for_each(|number| machine.write(&source(number), "fn main() {}"));
    let step = |name: &str, count: &str| self_timed(machine.child(&["batch", name, count]));
    let [stats, cold, warm] =
        medians(15, [&mut step("stat", "20000"), &mut step("cold", "20000"), &mut step("warm", "20000")]);
    report("a warm batch of 20,000 / one stat of each file", warm, stats, AtMost(1.6));
    report("a cold one / the same", cold, stats, AtMost(5.0));
    let megabytes = step("disk", "20000")() / 1e6;
    report_ratio("its disk / 5 MB", megabytes / 5.0, &format!("{megabytes:.1} MB"), AtMost(1.0));

    let mut readers = ["values", "cached", "cacache"].map(|name| step(name, "20000"));
    readers.iter_mut().for_each(|fill| _ = fill());
    let [ours, cached, cacache] = medians(15, readers.each_mut().map(|read| read as &mut dyn FnMut() -> f64));
    report("20,000 small values / cached's disk store", ours, cached, AtMost(1.0));
    report("the same / cacache", ours, cacache, AtMost(1.0));

    for name in ["cold", "warm"] {
        let [many, few] = medians(5, [&mut step(name, "200000"), &mut step(name, "20000")]);
        report(&format!("a {name} batch of 200,000 / of 20,000"), many, few, AtMost(12.0));
        let [many, few] =
            ["200000", "20000"].map(|count| peak_memory(&mut machine.child(&["batch", name, count])));
        report_ratio(
            "its memory",
            many / few,
            &format!("{:.0} MB / {:.0} MB", many / 1e6, few / 1e6),
            AtMost(12.0),
        );
    }
    let memory = peak_memory(&mut machine.child(&["batch", "large", "100000000"]));
    report_ratio("memory to store one value of 100 MB / that", memory / 1e8, "", Target::None);
}

fn source(number: usize) -> String {
    format!("src/{}/{number}.rs", number / 100)
}

/// Prints its seconds.
pub fn take_step(step: &str, count: usize) -> Result<(), Box<dyn Error>> {
    let space = scratch::get_scratch!(format!("{}-{count}", if step == "values" { step } else { "lint" }))?;
    if step == "large" {
        return Ok(space.entry(0).value(|| io::Result::Ok("x".repeat(count))).map(drop)?);
    } else if step == "cold" {
        space.entries()?.iter().try_for_each(scratch::EntryInfo::forget)?;
    }
    let files = Vec::from_iter((0..count).map(|number| in_home(&source(number))));
    let (started, finding) = (Instant::now(), || vec![(3_u32, "unused".to_owned())]);
    match step {
        "disk" => return Ok(space.entries().map(|listed| println!("{}", listed[0].bytes()))?),
        "stat" => files.iter().try_for_each(|file| fs::metadata(file).map(|it| _ = black_box(it)))?,
        "cold" | "warm" => {
            let batch = space.batch("lint")?;
            for file in &files {
                black_box(
                    batch
                        .entry(file)
                        .depends_on_file(file)
                        .depends_on(120)
                        .value(|| io::Result::Ok(finding()))?,
                );
            }
            batch.save()?;
        }
        "values" => {
            let batch = space.batch("values")?;
            (0..count).try_for_each(|key| batch.entry(key).value(|| io::Result::Ok(finding())).map(drop))?;
        }
        "cached" => {
            let store = RedbCache::builder("values").disk_dir(in_home("cached")).durable(false).build()?;
            (0..count).for_each(|key| {
                drop(store.cache_get(&key).unwrap().or_else(|| store.cache_set(key, finding()).unwrap()))
            });
        }
        _ => {
            let store = in_home("cacache");
            for key in (0..count).map(|key| key.to_string()) {
                cacache::read_sync(&store, &key)
                    .map(drop)
                    .or_else(|_| cacache::write_sync(&store, &key, &key).map(drop))?;
            }
        }
    }
    println!("{}", started.elapsed().as_secs_f64());
    Ok(())
}
