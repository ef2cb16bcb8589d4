//! Files that the user names for one run, which may be pipes or devices.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use scratch_manifest::MAX_FILE_BYTES;

use crate::fs::locked;

pub(crate) fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The contents of `path`. A stream can be read only once, so its bytes are kept for later loads.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    static READ: Mutex<Vec<(PathBuf, Vec<u8>)>> = Mutex::new(Vec::new());
    if !is_stream(path) {
        return read_limited(path);
    }
    let mut read = locked(&READ);
    if let Some((_, bytes)) = read.iter().find(|(known, _)| known == path) {
        return Ok(bytes.clone());
    }
    read_limited(path).inspect(|bytes| read.push((path.to_owned(), bytes.clone())))
}

fn read_limited(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "it is larger than 16 MiB"));
    }
    Ok(bytes)
}
