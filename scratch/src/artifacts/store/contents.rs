//! The list of what an installed artifact holds, by which damage is noticed without reading it.
//!
//! A file cannot go without changing its directory. So where the directory has the time of its last
//! change that was listed, only its executables and a sample of its other files are looked at.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::time::SystemTime;

use scratch_manifest::is_absent;
use scratch_manifest::spelling::excerpt;

use crate::artifacts::tree::hash::{Leaves, ObjectKind};
use crate::artifacts::tree::{Modes, beneath};
use crate::context::layout::artifacts::ArtifactPaths;
use crate::fs::draft::Draft;
use crate::fs::{entries, imp};

/// About this many files are looked at in any case.
const SAMPLE: usize = 128;
/// The last record. The list is not synced, so without this it was cut short.
const END: &[u8] = b"end\0";

/// Lists an artifact that is in place and intact. A failure only costs a later user some hashing.
pub(super) fn write(paths: &ArtifactPaths, leaves: &Leaves, modes: &Modes) {
    let mut list = Vec::new();
    let mut add = |letter: char, number: u64, path: &[u8]| {
        list.extend([format!("{letter}{number} ").as_bytes(), path, b"\0"].concat());
    };
    for directory in leaves.iter().map(|(path, _)| parent_of(path)).collect::<BTreeSet<_>>() {
        add('d', fs::metadata(beneath(&paths.directory, directory)).map_or(0, |it| changed(&it)), directory);
    }
    for (path, blob) in leaves {
        let letter = match (blob.kind, modes) {
            (ObjectKind::Link, _) => 'l',
            (ObjectKind::Executable, Modes::OnDisk) => 'x',
            _ => 'f',
        };
        add(letter, blob.length, path);
    }
    list.extend(END);
    let write = || -> io::Result<()> {
        let draft_path = paths.contents().with_extension("draft");
        let mut draft = Draft::create(&draft_path)?;
        // Whoever may use the depot may check it.
        entries::set_mode(&draft_path, 0o644)?;
        draft.file.write_all(&list)?;
        draft.publish(&paths.contents())
    };
    if let Err(error) = write() {
        log::debug!("{} was not written: {error}", paths.contents().display());
    }
}

/// What is wrong with the artifact, if anything. `None` if it has no usable list.
pub(super) fn damage(paths: &ArtifactPaths) -> Option<Option<String>> {
    let list = fs::read(paths.contents()).ok()?;
    let list = list.strip_suffix(END)?;
    let stride = 1 + list.iter().filter(|byte| **byte == 0).count() / (2 * SAMPLE);
    let mut untouched = HashSet::new();
    for (index, record) in list.split_inclusive(|byte| *byte == 0).enumerate() {
        let (head, path) = record.split_at(record.iter().position(|byte| *byte == b' ')?);
        let ((letter, number), path) = (head.split_first()?, path.get(1..path.len() - 1)?);
        if matches!(letter, b'f' | b'l') && index % stride != 0 && untouched.contains(parent_of(path)) {
            continue;
        }
        let number: u64 = str::from_utf8(number).ok()?.parse().ok()?;
        let on_disk = beneath(&paths.directory, path);
        let problem = match (letter, fs::symlink_metadata(on_disk)) {
            (b'd', directory) => {
                untouched.extend(directory.is_ok_and(|it| changed(&it) == number).then_some(path));
                continue;
            }
            (_, Err(error)) if is_absent(&error) => "is gone",
            (b'l', Ok(link)) if !link.is_symlink() => "is no longer a link",
            (b'f' | b'x', Ok(file)) if !file.is_file() => "is no longer a file",
            (b'f' | b'x', Ok(file)) if file.len() != number => "has another length",
            (b'x', Ok(file)) if cfg!(unix) && !entries::is_executable(&file) => "is no longer executable",
            _ => continue,
        };
        return Some(Some(format!("{:?} {problem}", excerpt(&String::from_utf8_lossy(path)))));
    }
    Some(None)
}

/// Empty for what lies at the top.
pub(super) fn parent_of(path: &[u8]) -> &[u8] {
    &path[..path.iter().rposition(|byte| *byte == b'/').unwrap_or(0)]
}

fn changed(directory: &Metadata) -> u64 {
    let since_1970 =
        imp::change_time(directory).and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    since_1970.map_or(0, |time| time.as_nanos() as u64)
}
