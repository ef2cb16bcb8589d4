//! Prints the nanoseconds that a new process needs for its first space and first declared preference.
//! With an argument, it prints those of a repeated `preference!`, or of a repeated load and `get`.

use std::hint::black_box;
use std::time::Instant;

fn main() {
    black_box(Instant::now().elapsed());
    let started = Instant::now();
    black_box(scratch::get_scratch!("cache").unwrap());
    assert_eq!(scratch::preference!("n5").unwrap(), 7);
    let first = started.elapsed();
    match std::env::args().nth(1).as_deref() {
        None => println!("{}", first.as_nanos()),
        Some("preference") => repeat(|| scratch::preference!("n5").unwrap()),
        Some(_) => repeat(|| scratch::load_preferences!().unwrap().get("n5").unwrap().unwrap()),
    }
}

fn repeat(call: impl Fn() -> u32) {
    const CALLS: u32 = 10_000;
    let started = Instant::now();
    (0..CALLS).for_each(|_| assert_eq!(call(), 7));
    println!("{}", (started.elapsed() / CALLS).as_nanos());
}
