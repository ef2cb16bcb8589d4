//! Prints the nanoseconds that a new process needs for its first space and first preference.

use std::hint::black_box;
use std::time::Instant;

fn main() {
    black_box(Instant::now().elapsed());
    let started = Instant::now();
    black_box(scratch::get_scratch!("cache").unwrap());
    assert_eq!(scratch::load_preferences!().unwrap().get("n5").unwrap(), Some(7));
    println!("{}", started.elapsed().as_nanos());
}
