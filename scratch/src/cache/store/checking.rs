//! What counts as damage to an entry's files: any that is gone, changed or added.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use serde_core::Deserialize;
use twox_hash::XxHash3_128;

use super::head::{self, Facts};
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, entries, modes, walk};
use crate::store::list::{FileList, Finding, Kind, Row, beneath};

/// What browsers of files and Python add to a folder unasked. A new fill would only get them again.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", "__pycache__"];

/// Makes the files of a result read-only, and lists and hashes them.
pub(crate) fn protect_and_list(root: &Path) -> Result<FileList> {
    let is_groups = modes::is_groups(root);
    for found in walk::all(root).flatten() {
        let _ =
            fs::symlink_metadata(found.path()).and_then(|it| entries::protect(found.path(), &it, is_groups));
    }
    let mut list = FileList::of(root, |_| false)?;
    for row in list.rows.iter_mut().filter(|row| row.kind != Kind::Folder) {
        row.hash = hash_of_row(root, row)?;
    }
    Ok(list)
}

/// A head's bytes, with room for its header. What a first hit needs goes into `facts`.
pub(crate) fn encode(list: &FileList, facts: &mut Facts) -> Vec<u8> {
    let blocks = list.rows.iter().map(|row| {
        if row.kind == Kind::Folder { directory::BLOCK } else { directory::in_blocks(row.length) }
    });
    facts.header.file_bytes = blocks.fold(directory::BLOCK, u64::saturating_add);
    let folders = list.rows.iter().take_while(|row| row.kind == Kind::Folder || row.name.is_empty());
    facts.folders =
        folders.map(|row| (String::from_utf8_lossy(&row.name).into_owned(), row.changed)).collect();
    facts.paths = list.rows.len() as u64;
    let mut bytes = vec![0; head::LENGTH];
    list.encode(&mut bytes);
    bytes
}

pub(super) fn decode(payload: &[u8]) -> Option<FileList> {
    FileList::decode(payload).or_else(|| decode_earlier(payload))
}

/// Up to 0.2: each path with its time, and a file's length, hash and executable bit; then the hashes of links by row.
fn decode_earlier(payload: &[u8]) -> Option<FileList> {
    let mut source = rmp_serde::Deserializer::from_read_ref(payload);
    let paths = Vec::<(String, u64, Option<(u64, u128, bool)>)>::deserialize(&mut source).ok()?;
    let rows = paths.into_iter().map(|(name, modified, file)| {
        let (length, hash, is_executable) = file.unwrap_or_default();
        let kind = file.map_or(Kind::Folder, |_| if is_executable { Kind::Executable } else { Kind::File });
        Row { name: name.into(), kind, length, modified, hash, changed: 1, is_foreign: false }
    });
    let mut rows = Vec::from_iter(rows);
    for (index, hash) in Vec::<(usize, u128)>::deserialize(&mut source).unwrap_or_default() {
        (rows.get_mut(index)?.kind, rows[index].hash) = (Kind::Link, hash);
    }
    scratch_manifest::sort_by(&mut rows, |left, right| {
        (left.kind != Kind::Folder).cmp(&(right.kind != Kind::Folder))
    });
    Some(FileList { rows }).filter(|list| !list.rows.is_empty())
}

/// `None` if it is damaged, and else whether the list has taken new times, as after a copy. A file that was written is
/// hashed again, and with `each_file`, so is one that was only touched.
pub(super) fn check(list: &mut FileList, root: &Path, each_file: bool) -> Result<Option<bool>> {
    let findings = list.compare(root, &|_, _| each_file);
    let listed: HashSet<&[u8]> =
        list.rows.iter().filter(|_| !findings.is_empty()).map(|row| &row.name[..]).collect();
    let mut retimed = Vec::new();
    for (index, finding, now) in findings {
        let row = &list.rows[index];
        let is_whole = match (finding, row.kind) {
            (Finding::Gone | Finding::Replaced, _) => false,
            (_, Kind::Folder) => !has_gained(root, &row.name, &listed),
            (Finding::Touched, _) if !each_file => continue,
            _ => hash_of_row(root, row)? == row.hash,
        };
        if !is_whole {
            return Ok(None);
        }
        retimed.push((index, now));
    }
    retimed.iter().for_each(|(index, now)| list.rows[*index].retime(now));
    Ok(Some(!retimed.is_empty()))
}

fn has_gained(root: &Path, folder: &[u8], listed: &HashSet<&[u8]>) -> bool {
    let children = directory::entries(&beneath(root, folder)).unwrap_or_default();
    let names = children.iter().filter_map(|child| child.file_name().into_string().ok());
    let separator: &[u8] = if folder.is_empty() { b"" } else { b"/" };
    names
        .filter(|name| !LITTER.contains(&&**name))
        .any(|name| !listed.contains(&*[folder, separator, name.as_bytes()].concat()))
}

/// 0 for what not even its owner may read, as an archive may have it.
fn hash_of_row(root: &Path, row: &Row) -> Result<u128> {
    let path = beneath(root, &row.name);
    if !row.is_file() {
        return Ok(fs::read_link(path)
            .map_or(0, |target| XxHash3_128::oneshot(target.as_os_str().as_encoded_bytes())));
    }
    match File::open(&path).and_then(hash_of) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(0),
        hash => hash.cannot("read", &path),
    }
}

pub(crate) fn hash_of(file: File) -> io::Result<u128> {
    let mut hasher = XxHash3_128::new();
    read_through(file, &mut |bytes| hasher.write(bytes)).map(|()| hasher.finish_128())
}

pub(crate) fn read_through(mut file: File, take: &mut dyn FnMut(&[u8])) -> io::Result<()> {
    let mut buffer = [0; 32 << 10];
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => take(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
