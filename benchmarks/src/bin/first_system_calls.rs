//! Prints the nanoseconds that a new process needs for what the first calls ask of the system,
//! with none of their parsing. The arguments are the lease, the space, its record and the preferences.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, Read};
use std::time::Instant;

fn main() -> io::Result<()> {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    let program = std::path::PathBuf::from(std::env::args_os().next().unwrap_or_default());
    black_box(Instant::now().elapsed());
    let started = Instant::now();
    let lease = File::options().read(true).write(true).open(&paths[0])?;
    lease.lock_shared()?;
    black_box((lease.metadata()?, fs::metadata(&paths[0])?, fs::metadata(&paths[1])?));
    black_box((fs::symlink_metadata(&program)?, program.with_file_name(".cargo-lock").exists()));
    black_box((fs::metadata(&paths[2])?, fs::metadata(&paths[3])?));
    black_box(File::open(&paths[3])?.read(&mut [0; 1024])?);
    println!("{}", started.elapsed().as_nanos());
    Ok(())
}
