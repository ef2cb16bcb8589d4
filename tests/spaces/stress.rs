//! Opening, filling, deleting and collecting, all at once.

use std::fs;
use std::io::Write;

use fastrand::Rng;
use scratch::Result;
use test_support::{Sandbox, files_beneath, worker};

use crate::*;

const PARTS: [&str; 3] = ["a", "b", "c"];

fn fill(space: &Space) -> Result<()> {
    space.init_once(|directory| {
        for part in PARTS {
            // This fails if a run starts over another's leftovers, or two overlap.
            fs::File::create_new(directory.join(part))?;
            std::thread::yield_now();
        }
        Ok(())
    })
}

/// Nothing deletes these spaces outright, so a handle means that they stay.
fn use_collected_space(rng: &mut Rng) -> Result<()> {
    let space = open(&format!("collected-{}", rng.u8(0..3)));
    assert!(space.is_dir(), "a directory vanished under its handle");
    fill(&space)?;
    let file = space.file_once("file", |file| file.write_all(b"first ").and(file.write_all(b"last")))?;
    assert_eq!(fs::read(file)?, b"first last");
    assert!(PARTS.iter().all(|part| space.join(part).exists()), "a filled space is not whole");
    Ok(())
}

fn work(role: &str, rng: &mut Rng) -> Result<()> {
    let deleted = format!("deleted-{}", rng.u8(0..2));
    match role {
        "user" => use_collected_space(rng),
        "filler" => fill(&scratch::get_scratch(&lib(), deleted)?),
        "deleter" => scratch::delete_scratch(&lib(), deleted),
        _ => {
            collect(everything());
            gc::list().map(drop)
        }
    }
}

#[test]
fn nothing_vanishes_in_use_and_nothing_is_half_filled() {
    let rounds = std::env::var("TEST_CASES")
        .map_or(if cfg!(windows) { 40 } else { 400 }, |cases| cases.parse().unwrap());
    if let Some(role) = worker::role() {
        let (role, seed) = role.split_once(' ').unwrap();
        let mut rng = Rng::with_seed(seed.parse().unwrap());
        return (0..rounds).for_each(|_| work(role, &mut rng).unwrap());
    }
    let sandbox = Sandbox::new();
    let roles = ["user", "user", "user", "filler", "filler", "deleter", "collector", "collector"];
    let start = |(seed, role)| worker::spawn(&mut sandbox.worker(&format!("{role} {seed}")));
    let workers: Vec<_> = roles.iter().enumerate().map(start).collect();
    workers.into_iter().for_each(worker::Worker::finish);

    sandbox.run(|| {
        for key in ["deleted-0", "deleted-1"] {
            fill(&open(key)).unwrap();
            assert_eq!(files_beneath(&open(key)), PARTS);
        }
        collect(everything());
        collect(everything());
    });
    assert_eq!(files_beneath(&sandbox.path("depot")), ["scratchspaces/CACHEDIR.TAG"]);
}
