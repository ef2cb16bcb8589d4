//! Telling one build of a program or library from another.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use scratch_manifest::SmallHash;
use twox_hash::XxHash3_128;

use crate::Context;
use crate::entries::store::file_list::hash_of_file;
use crate::entries::store::head;
use crate::fs::program::{self, Image};
use crate::fs::{draft, imp, locked, watch};

/// The name and the hash of the binary that holds the static `item`.
pub(super) fn of_binary<T>(item: &'static T) -> io::Result<(String, u128)> {
    static HASHED: Mutex<Vec<(PathBuf, u128)>> = Mutex::new(Vec::new());
    let (path, image) = program::containing(item)?;
    let mut hashed = locked(&HASHED);
    let known = hashed.iter().find(|(other, _)| *other == path).map(|(_, hash)| *hash);
    let hash = match (known, image) {
        (Some(hash), _) => hash,
        (None, Image::Headers(headers)) => XxHash3_128::oneshot(headers),
        (None, Image::File(file)) => hash_once(&path, file)?,
    };
    hashed.extend(known.is_none().then(|| (path.clone(), hash)));
    Ok((path.file_name().unwrap_or_default().to_string_lossy().into_owned(), hash))
}

/// Keeps the hash in the depot, under the file's stamp.
fn hash_once(path: &Path, file: File) -> io::Result<u128> {
    let metadata = file.metadata()?;
    let changed =
        imp::change_time_at(path, &metadata).filter(|time| watch::has_settled(*time, SystemTime::now()));
    let Some((changed, root)) = changed.zip(Context::current().spaces().ok()) else {
        return hash_of_file(file);
    };
    let stamp = format!("{} {} {} ", imp::identity(&metadata), metadata.len(), head::nanoseconds(changed));
    let note = root.program_hash(SmallHash::of(path.as_os_str().as_encoded_bytes()));
    let text = fs::read_to_string(&note).unwrap_or_default();
    let digits = text.strip_prefix(&stamp).filter(|digits| digits.len() == 32);
    match digits.and_then(|digits| u128::from_str_radix(digits, 16).ok()) {
        Some(hash) => Ok(hash),
        None => hash_of_file(file)
            .inspect(|hash| _ = draft::write_unsynced(&note, &format!("{stamp}{hash:032x}"))),
    }
}
