//! What counts as damage to an installed artifact, short of reading it: a file that is gone, has another length, or is no
//! longer executable.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};

use scratch_manifest::spelling::excerpt;

use crate::artifacts::tree::Modes;
use crate::artifacts::tree::hash::{Leaves, ObjectKind};
use crate::context::layout::artifacts::ArtifactPaths;
use crate::fs::draft::Draft;
use crate::fs::entries;
pub(super) use crate::store::list::parent_of;
use crate::store::list::{FileList, Finding, Kind, Row, beneath};

/// About this many files are looked at in any case, besides the executables.
const SAMPLE: usize = 128;

/// Lists an artifact that is in place and intact. A failure only costs a later user some hashing.
pub(super) fn write(paths: &ArtifactPaths, leaves: &Leaves, modes: &Modes) {
    let folders =
        BTreeSet::from_iter(leaves.iter().map(|(name, _)| parent_of(name))).into_iter().filter_map(|name| {
            let path = beneath(&paths.directory, name);
            Some(Row::of(name.to_vec(), &path, &fs::metadata(&path).ok()?))
        });
    let files = leaves.iter().map(|(name, blob)| {
        let kind = match (blob.kind, modes) {
            (ObjectKind::Link, _) => Kind::Link,
            (ObjectKind::Executable, Modes::OnDisk) => Kind::Executable,
            _ => Kind::File,
        };
        Row { name: name.clone(), kind, length: blob.length, ..Row::default() }
    });
    let mut list = Vec::new();
    FileList { rows: folders.chain(files).collect() }.encode(&mut list);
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
    let list = FileList::decode(&fs::read(paths.contents()).ok()?)?;
    let stride = 1 + list.rows.len() / (2 * SAMPLE);
    let findings =
        list.compare(&paths.directory, &|index, row| row.kind == Kind::Executable || index % stride == 0);
    Some(findings.iter().find_map(|(index, finding, now)| {
        let row = &list.rows[*index];
        let problem = match (finding, row.kind) {
            (_, Kind::Folder) | (Finding::Written | Finding::Touched, _) => return None,
            (Finding::Gone, _) => "is gone",
            (_, Kind::Link) => "is no longer a link",
            _ if !now.is_file() => "is no longer a file",
            _ if now.length != row.length => "has another length",
            _ => "is no longer executable",
        };
        Some(format!("{:?} {problem}", excerpt(&String::from_utf8_lossy(&row.name))))
    }))
}
