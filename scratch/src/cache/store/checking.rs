//! What counts as damage to an entry's files: any that is gone, changed or added.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde_core::Deserialize;
use twox_hash::XxHash3_128;

use super::{Summary, head};
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, entries, modes, walk};
use crate::store::list::{FileList, Finding, Kind, Row, beneath};

/// What browsers of files and Python add to a folder unasked. A new fill would only get them again.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", "__pycache__"];

/// Makes the files of a result read-only, and lists and hashes them.
pub(crate) fn protect_and_list(root: &Path) -> Result<FileList> {
    let is_groups = modes::is_groups(root);
    for path in walk::all(root).flatten().map(walkdir::DirEntry::into_path) {
        let _ = path.symlink_metadata().and_then(|found| entries::protect(&path, &found, is_groups));
    }
    let mut list = FileList::of(root, |_| false)?;
    for row in list.rows.iter_mut().filter(|row| row.kind != Kind::Folder) {
        row.hash = hash_of_row(root, row)?;
    }
    Ok(list)
}

/// A head's bytes, with room for its header. What a first hit needs goes into the `summary`.
pub(crate) fn encode(list: &FileList, summary: &mut Summary) -> Vec<u8> {
    let lengths = list.rows.iter().map(|row| if row.kind == Kind::Folder { 1 } else { row.length });
    summary.header.file_bytes = lengths.map(directory::in_blocks).fold(directory::BLOCK, u64::saturating_add);
    (summary.folders, summary.count) = (folders(list), list.rows.len() as u64);
    let mut bytes = vec![0; head::LENGTH];
    list.encode(&mut bytes);
    bytes
}

pub(super) fn folders(list: &FileList) -> Vec<(String, u64)> {
    let folders = list.rows.iter().take_while(|row| row.kind == Kind::Folder || row.name.is_empty());
    folders.map(|row| (String::from_utf8_lossy(&row.name).into_owned(), row.changed)).collect()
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
    let is_leaf = |row: &Row| row.kind != Kind::Folder;
    scratch_manifest::sort_by(&mut rows, |left, right| is_leaf(left).cmp(&is_leaf(right)));
    Some(FileList { rows }).filter(|list| !list.rows.is_empty())
}

/// `None` if it is damaged, and else whether the list has taken new times, as after a copy. A file that was written is
/// hashed again, and with `each_file`, so is one that was only touched.
pub(super) fn check(list: &mut FileList, root: &Path, each_file: bool) -> Result<Option<bool>> {
    let findings = list.compare(root, &|_, _| each_file);
    let names = list.rows.iter().map(|row| &*row.name);
    let listed = if findings.is_empty() { HashSet::new() } else { names.collect() };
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
    let mut names = children.iter().filter_map(|child| child.file_name().into_string().ok());
    let separator: &[u8] = if folder.is_empty() { b"" } else { b"/" };
    let is_listed = |name: &str| listed.contains(&*[folder, separator, name.as_bytes()].concat());
    names.any(|name| !LITTER.contains(&&*name) && !is_listed(&name))
}

/// 0 for what not even its owner may read, as an archive may have it.
fn hash_of_row(root: &Path, row: &Row) -> Result<u128> {
    let path = beneath(root, &row.name);
    let of_target = |target: PathBuf| XxHash3_128::oneshot(target.as_os_str().as_encoded_bytes());
    match row.is_file().then(|| File::open(&path).and_then(hash_of)) {
        None => Ok(path.read_link().map_or(0, of_target)),
        Some(Err(error)) if error.kind() == io::ErrorKind::PermissionDenied => Ok(0),
        Some(hash) => hash.cannot("read", &path),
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
