//! Keeps each table in one file, with no lock, checksum or version.

use std::fs::{self, File};
use std::io::Write;

use rkyv::rancor::Error;
use starts::*;

fn main() {
    let (way, count) = arguments();
    let path = format!("{way}-{}", count.unwrap_or(0));
    let store = |bytes: &[u8]| {
        let mut file = File::create("draft").unwrap();
        file.write_all(bytes)
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename("draft", &path))
            .unwrap();
    };
    match (way.as_str(), count) {
        // SAFETY: they are validated.
        ("built", None) => unsafe { use_dfa(&build_dfa(), true) },
        ("write", Some(count)) => {
            return time_storing(count, |bytes| {
                fs::write(format!("written-{}", std::process::id()), bytes).unwrap()
            });
        }
        ("postcard", Some(count)) => match fs::read(&path) {
            Ok(bytes) => use_index(&postcard::from_bytes(&bytes).unwrap()),
            Err(_) => store(&postcard::to_stdvec(&build_index(count)).unwrap()),
        },
        _ => {
            let file = File::open(&path).or_else(|_| {
                match count {
                    Some(count) => store(&rkyv::to_bytes::<Error>(&build_index(count)).unwrap()),
                    None => store(&build_dfa()),
                }
                File::open(&path)
            });
            // SAFETY: only this program writes the file, once, and nothing damages it during a benchmark.
            unsafe {
                let bytes = memmap2::Mmap::map(&file.unwrap()).unwrap();
                match (count, way == "validated") {
                    (None, is_validated) => use_dfa(&bytes, is_validated),
                    (Some(_), true) => use_archive(rkyv::access::<_, Error>(&bytes).unwrap()),
                    (Some(_), false) => use_archive(rkyv::access_unchecked(&bytes)),
                }
            }
        }
    }
    print_private_memory();
}
