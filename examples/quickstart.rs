//! Builds a table of factors once, maps it on later runs, and counts the runs in a preference.
//!
//! Run it twice: `cargo run --example quickstart`

use std::time::Instant;

use scratch::{Mapped, get_scratch, load_preferences, modify_preferences};

#[derive(rkyv::Archive, rkyv::Serialize)]
struct Sieve {
    primes: Vec<u32>,
    /// For each number, the largest prime that divides it.
    largest_factors: Vec<u32>,
}

fn main() -> scratch::Result<()> {
    // Try: SCRATCH_PREFS_TOUR__LIMIT=20000000 cargo run --example quickstart
    // The Cargo.toml beside this file declares its range. `get_or` also serves a copy that declares nothing.
    let limit: u32 = load_preferences!()?.get_or("limit", 2_000_000)?;

    let (started, mut start) = (Instant::now(), "Warm");
    let table = get_scratch!("sieves")?.entry(limit).value(|| {
        start = "Cold";
        Mapped::new(&sieve(limit))
    })?;
    println!(
        "{start} start: a table of {} primes is ready in {:.1?}.",
        table.primes.len(),
        started.elapsed()
    );
    println!("The largest factor of {limit} is {}.", table.largest_factors[limit as usize]);

    let runs = modify_preferences!(|prefs| {
        let runs = prefs.get_or("runs", 0u64)? + 1;
        prefs.set("runs", runs)?;
        Ok(runs)
    })?;
    println!("This is run number {runs}.");
    Ok(())
}

fn sieve(limit: u32) -> Sieve {
    let (mut primes, mut largest_factors) = (Vec::new(), vec![0; limit as usize + 1]);
    for number in 2..=limit {
        if largest_factors[number as usize] == 0 {
            primes.push(number);
            (number..=limit)
                .step_by(number as usize)
                .for_each(|multiple| largest_factors[multiple as usize] = number);
        }
    }
    Sieve { primes, largest_factors }
}
