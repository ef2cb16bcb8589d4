//! The list of secret keys beside a depot's file, for tools that have no declarations at hand.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::{Declaration, Declarations, Scalar, Type};
use scratch_manifest::render;

use crate::Result;
use crate::error::IoContext;
use crate::fs::{draft, imp};

fn list_of(file: &Path) -> PathBuf {
    file.with_file_name(format!(".{}.secrets", file.file_stem().unwrap_or_default().to_string_lossy()))
}

/// What is known to be secret in `file`, as declarations that allow any value.
#[inline]
pub(crate) fn read(file: &Path) -> Declarations {
    let mut secrets = Vec::new();
    for line in std::fs::read_to_string(list_of(file)).unwrap_or_default().lines() {
        if let Ok(key) = DottedKey::parse(line) {
            secrets.push(Declaration::new(key.to_path(), Type { scalar: Scalar::Any, depth: 0 }, true));
        }
    }
    Declarations(secrets)
}

/// Adds `keys` to the list. The caller holds the lock of `file`.
pub(crate) fn add(file: &Path, keys: &[Vec<String>]) -> Result<()> {
    let list = list_of(file);
    let before = std::fs::read_to_string(&list).unwrap_or_default();
    let new =
        keys.iter().map(|key| render::dotted(key)).filter(|key| !before.lines().any(|line| line == key));
    let text = new.fold(before.clone(), |text, key| text + &key + "\n");
    if text == before { Ok(()) } else { draft::write_unsynced(&list, &text).cannot("write", &list) }
}

/// What to say of a secret in `file`, if its mode lets other users read it.
pub(crate) fn if_others_can_read(file: &Path) -> Option<String> {
    let quoted = || file.display().to_string().replace('\'', r"'\''");
    (imp::mode(&std::fs::metadata(file).ok().filter(std::fs::Metadata::is_file)?) & 0o044 != 0)
        .then(|| format!("is a secret in a file that other users can read; run `chmod 600 '{}'`", quoted()))
}
