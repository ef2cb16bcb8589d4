//! Prints the nanoseconds that a new process needs for the same with `directories` and confy.

use std::hint::black_box;
use std::time::Instant;

fn main() {
    black_box(Instant::now().elapsed());
    let started = Instant::now();
    black_box(benchmarks::peer_cache());
    assert_eq!(confy::load::<benchmarks::Settings>("benchmarks", None).unwrap().n5, 7);
    println!("{}", started.elapsed().as_nanos());
}
