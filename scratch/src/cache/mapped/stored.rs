//! A mapped value as the one file of an entry.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::SystemTime;

use crate::Result;
use crate::cache::cached::Cached;
use crate::cache::entry::{Entry, Files};
use crate::cache::files;
use crate::cache::filling::Filling;
use crate::cache::key::writer::hash_bytes;
use crate::cache::mapped_bytes::MappedBytes;
use crate::cache::request::{Accept, Lookup, Miss, Request};
use crate::cache::store::head::{self, FILE, Facts, Head};
use crate::cache::value::{self, Origin, Value};
use crate::error::IoContext;
use crate::fs::lock::FileLock;
use crate::fs::{draft, imp, locked, watch};
use crate::store::list::change_time;

/// How many builds a head remembers to have validated its file, and how many files a process does.
const MAX_VALIDATIONS: usize = 16;

/// For heads that cannot be written.
static VALIDATED: Mutex<Vec<u64>> = Mutex::new(Vec::new());

/// The file's checksum has been compared by the time that it is held, unless it has not changed since it was listed.
pub(in crate::cache) fn look<T: Value>(request: &Request, accept: Accept) -> Result<Lookup<Cached<T>>> {
    let entry = match files::look(request, FILE, accept)? {
        Ok(entry) => entry,
        Err(seen) => return Ok(Err(seen)),
    };
    let (provenance, path, now) = (entry.provenance, &entry.to_path_buf(), SystemTime::now());
    let head = path.parent().unwrap_or(path).with_extension("");
    let facts = Facts::read(&head, request.id)?.map(|(facts, _)| facts).unwrap_or_default();
    let (bytes, seen) = open(request, value::tags::<T>().1, entry).cannot("read", path)?;
    let is_known =
        seen.is_some_and(|(seen, _)| facts.validations.contains(&seen) || locked(&VALIDATED).contains(&seen));
    let Some(value) = T::from_mapped(bytes, if is_known { Origin::Own } else { Origin::Foreign }) else {
        return Ok(request.miss(Miss::Type, Some(&facts), accept));
    };
    if let Some((seen, _)) =
        seen.filter(|(_, changed)| !is_known && watch::has_settled(head::time_of(*changed), now))
    {
        remember(&mut locked(&VALIDATED), seen);
        if let Ok(Some(_lock)) = FileLock::try_acquire(&head.with_extension("lock")) {
            let _ = Head::amend(&head, request.id, facts.header.generation, &|facts, _| {
                remember(&mut facts.validations, seen)
            });
        }
    }
    Ok(Ok(Cached { value, provenance }))
}

fn remember(validations: &mut Vec<u64>, seen: u64) {
    validations.truncate(MAX_VALIDATIONS - 1);
    validations.insert(0, seen);
}

/// Stores `bytes`, which are valid as the fill's type, and returns them as they then lie in their file.
pub(in crate::cache) fn store(filling: &mut Filling, bytes: &MappedBytes) -> Result<MappedBytes> {
    let path = files::pending(filling).result();
    draft::create_anew(&path).and_then(|mut file| file.write_all(bytes)).cannot("write", &path)?;
    let mut head = files::list_and_sync(filling)?;
    // Its time of change is in the list only if any later change would move that.
    let seen = fs::metadata(&path)
        .ok()
        .map(|found| stamp(&filling.request, filling.facts.exact_type, &path, &found));
    filling
        .facts
        .validations
        .extend(seen.filter(|(_, changed)| *changed == filling.facts.folders[0].1).map(|(seen, _)| seen));
    filling.publish(&mut head)?;
    let hold = Files::Held(files::pending(filling).take_hold()?.into());
    let (stored, seen_now) = open(
        &filling.request,
        filling.facts.exact_type,
        Entry::new(&filling.request, hold, filling.provenance(true)),
    )
    .cannot("read", &path)?;
    Ok(if seen_now.is_some() && seen_now == seen { stored } else { bytes.clone() })
}

/// Maps the file, and gives its [`stamp`]. Where others could change it under the mapping, it is copied, and has none.
fn open(request: &Request, exact_type: u64, entry: Entry) -> io::Result<(MappedBytes, Option<(u64, u64)>)> {
    let mut file = File::open(&entry)?;
    let metadata = file.metadata()?;
    let mut folders =
        entry.ancestors().skip(1).take_while(|folder| folder.starts_with(&entry.space.paths().directory));
    if metadata.len() > 0
        && imp::is_private(&metadata)
        && folders.all(|it| it.metadata().is_ok_and(|it| imp::is_private(&it)))
    {
        let seen = stamp(request, exact_type, &entry, &metadata);
        // Some file systems cannot map.
        if let Ok(mapped) = MappedBytes::map(&file, entry) {
            return Ok((mapped, Some(seen).filter(|_| request.program.build != 0)));
        }
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map(|_| (bytes.into(), None))
}

/// Stands for a type of this build in this very file. Also gives the file's time of change.
fn stamp(request: &Request, exact_type: u64, path: &Path, file: &fs::Metadata) -> (u64, u64) {
    let (changed, identity) = (change_time(path, file), imp::identity(path, file));
    let text = format!("{} {exact_type} {identity} {} {changed}", request.program.build, file.len());
    (hash_bytes(text.as_bytes()) as u64, changed)
}
