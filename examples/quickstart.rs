//! Builds a table of primes once, reuses it on later runs, and counts the runs in a preference.
//!
//! Run it twice: `cargo run --example quickstart`

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::time::Instant;

use scratch::{Scope, get_scratch, load_preferences, modify_preferences};

fn main() -> scratch::Result<()> {
    // Try: SCRATCH_PREFS_TOUR__LIMIT=5000000 cargo run --example quickstart
    // The Cargo.toml beside this file declares its range. `get_or` also serves a copy that declares nothing.
    let limit: usize = load_preferences!()?.get_or("limit", 2_000_000)?;

    let started = Instant::now();
    let mut verb = "Reused";
    let table = get_scratch!("primes")?.file_once(format!("below-{limit}.txt"), |file| {
        verb = "Built";
        write_primes(file, limit)
    })?;
    let elapsed = started.elapsed();
    let count = std::fs::read_to_string(&table)?.lines().count();
    println!("{verb} a table of {count} primes in {elapsed:.1?}: {}", table.display());

    // The depot is this user's own store. The default scope would write to the project's Cargo.toml.
    let runs = modify_preferences!(
        |prefs| {
            let runs = prefs.get_or("runs", 0u64)? + 1;
            prefs.set("runs", runs)?;
            Ok(runs)
        },
        scope = Scope::Depot
    )?;
    println!("This is run number {runs}.");
    Ok(())
}

fn write_primes(file: &mut File, limit: usize) -> io::Result<()> {
    let mut output = BufWriter::new(file);
    let mut is_composite = vec![false; limit];
    for number in 2..limit {
        if !is_composite[number] {
            writeln!(output, "{number}")?;
            (number.saturating_mul(number)..limit)
                .step_by(number)
                .for_each(|multiple| is_composite[multiple] = true);
        }
    }
    output.flush()
}
