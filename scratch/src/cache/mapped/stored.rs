//! A mapped value as the one file of an entry.

use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::SystemTime;

use crate::Result;
use crate::cache::cached::Cached;
use crate::cache::entry::Entry;
use crate::cache::files;
use crate::cache::fill::Fill;
use crate::cache::key::writer::hash_bytes;
use crate::cache::mapped_bytes::MappedBytes;
use crate::cache::request::{Accept, OTHER_TYPE, Request};
use crate::cache::store::{EntryStore, Head, head};
use crate::cache::value::{Origin, Value};
use crate::error::IoContext;
use crate::fs::{draft, imp, locked, watch};
use crate::store::list::change_time;

/// How many builds a head remembers to have validated its file, and how many files a process does.
const MAX_VALIDATIONS: usize = 16;

/// For heads that cannot be written.
static VALIDATED: Mutex<Vec<u64>> = Mutex::new(Vec::new());

/// One file, as one type of this build has seen it.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    hash: u64,
    /// The file's time of change.
    changed: u64,
}

impl Stamp {
    fn of(Request { wanted, .. }: &Request, path: &Path, file: &Metadata) -> Self {
        let (changed, identity) = (change_time(path, file), imp::identity(path, file));
        let text =
            format!("{} {} {identity} {} {changed}", wanted.program.build, wanted.exact_type, file.len());
        Self { hash: hash_bytes(text.as_bytes()) as u64, changed }
    }

    fn add_to(self, validations: &mut Vec<u64>) {
        validations.truncate(MAX_VALIDATIONS - 1);
        validations.insert(0, self.hash);
    }
}

/// The file's checksum has been compared by the time that it is held, unless it has not changed since it was listed.
pub(in crate::cache) fn look<T: Value>(request: &Request, accept: Accept) -> Result<Option<Cached<T>>> {
    let Some(entry) = files::look(request, accept)? else { return Ok(None) };
    let (store, provenance, now) = (EntryStore::of(&entry.space), entry.provenance, SystemTime::now());
    // This is what the look has just read. Were it another's, no validation in it would match the file.
    let summary = store.known.get(request.id).map(|known| known.summary.clone()).unwrap_or_default();
    let (bytes, stamp) = open(request, &entry).cannot("read", &entry)?;
    let is_known = stamp
        .is_some_and(|it| summary.validations.contains(&it.hash) || locked(&VALIDATED).contains(&it.hash));
    let Some(value) = T::from_mapped(bytes, if is_known { Origin::Own } else { Origin::Foreign }) else {
        return Ok(request.miss(summary.header.generation, accept, OTHER_TYPE));
    };
    if let Some(stamp) = stamp.filter(|it| !is_known && watch::has_settled(head::time_of(it.changed), now)) {
        stamp.add_to(&mut locked(&VALIDATED));
        let generation = summary.header.generation;
        Head::amend(&store.paths, request.id, generation, &|it| stamp.add_to(&mut it.summary.validations));
    }
    Ok(Some(Cached { value, provenance }))
}

/// Stores `bytes`, which are valid as the fill's type, and returns them as they then lie in their file.
pub(in crate::cache) fn store(fill: &mut Fill, bytes: &MappedBytes) -> Result<MappedBytes> {
    let path = &files::pending(fill).location.path.clone();
    draft::create_anew(path).and_then(|mut file| file.write_all(bytes)).cannot("write", path)?;
    let mut head = files::list_and_sync(fill)?;
    let stamp = Stamp::of(&fill.request, path, &path.metadata().cannot("read", path)?);
    // Its time of change is in the list only if any later change would move that.
    if stamp.changed == fill.summary.folders[0].1 {
        stamp.add_to(&mut fill.summary.validations);
    }
    fill.publish(&mut head)?;
    let entry = files::end(fill)?;
    let (stored, stamp_now) = open(&fill.request, &entry).cannot("read", path)?;
    Ok(if stamp_now == Some(stamp) { stored } else { bytes.clone() })
}

/// Maps the file. Where others could change it under the mapping, it is copied, and has no stamp.
fn open(request: &Request, entry: &Entry) -> io::Result<(MappedBytes, Option<Stamp>)> {
    let (mut file, mut bytes) = (File::open(entry)?, Vec::new());
    let (metadata, space) = (file.metadata()?, &entry.space.paths().directory);
    let mut folders = entry.ancestors().skip(1).take_while(|folder| folder.starts_with(space));
    if metadata.len() > 0
        && imp::is_private(&metadata)
        && folders.all(|it| it.metadata().is_ok_and(|it| imp::is_private(&it)))
        // Some file systems cannot map.
        && let Ok(mapped) = MappedBytes::map(&file, entry.clone())
    {
        let is_build_known = request.wanted.program.build != 0;
        return Ok((mapped, is_build_known.then(|| Stamp::of(request, entry, &metadata))));
    }
    file.read_to_end(&mut bytes).map(|_| (bytes.into(), None))
}
