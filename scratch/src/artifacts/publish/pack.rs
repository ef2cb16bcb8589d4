//! Writing an artifact as a reproducible `.tar.gz`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};

use tar::EntryType;

use crate::archive::write::{append, append_link, header};
use crate::archive::{git, names};
use crate::artifacts::store::lookup;
use crate::artifacts::{Sha256, TreeHash};
use crate::error::IoContext;
use crate::store::list::{Kind, beneath};
use crate::{Error, Result};

/// Writes an artifact to `file` as a `.tar.gz`, and returns that file's SHA-256.
///
/// The bytes depend on the artifact alone: entries are sorted, and have no time or owner. The
/// artifact is verified first, and the file appears whole or not at all. Overrides play no part.
/// A later version of the compressor may give other bytes, and so another SHA-256, for the same artifact.
///
/// ```
/// use scratch::artifacts::{archive_artifact, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let uploads = scratch::get_scratch!("uploads")?;
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// let sha256 = archive_artifact(&hash, uploads.join("words.tar.gz"))?;
/// assert_eq!(archive_artifact(&hash, uploads.join("again.tar.gz"))?, sha256);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`verify_artifact`](crate::artifacts::verify_artifact); if `file` cannot be written; or
/// if its name promises another format, such as `.tar.xz`.
pub fn archive_artifact(hash: &TreeHash, file: impl AsRef<Path>) -> Result<Sha256> {
    let held = lookup::first(hash)?;
    let (root, leaves) = (&held.paths.directory, lookup::verified(&held)?);
    let path = destination(file.as_ref(), root)?;
    let written = super::upload::write(&path, &|| false, |file| write(root, &leaves, file))?;
    Ok(written.expect("no earlier file counts, so it is written"))
}

/// Where to write, behind any links.
fn destination(file: &Path, artifact: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(file).cannot("find", file)?;
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let real = |path: &Path| path.ancestors().find_map(|path| path.canonicalize().ok());
    let refuse =
        |problem: &str| Err(Error::io("write", file, io::Error::new(io::ErrorKind::InvalidInput, problem)));
    if ["xz", "txz", "zst", "tzst", "bz2", "zip", "tar"].iter().any(|other| extension == *other) {
        return refuse("the archive is a gzipped tar; end its name in .tar.gz");
    } else if fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file()) {
        return refuse("it is not a regular file");
    } else if real(&path).zip(real(artifact)).is_some_and(|(path, artifact)| path.starts_with(artifact)) {
        return refuse("it is inside the artifact itself");
    }
    path.parent().map_or(Ok(()), fs::create_dir_all).cannot("create the directory of", file)?;
    Ok(path.canonicalize().unwrap_or(path))
}

fn write(root: &Path, leaves: &git::Leaves, file: &mut File) -> io::Result<Sha256> {
    let summed = digest_io::HashWriter::<sha2::Sha256, _>::new(file);
    let compressed = flate2::write::GzEncoder::new(summed, flate2::Compression::default());
    let mut archive = tar::Builder::new(BufWriter::with_capacity(128 << 10, compressed));
    let mut previous: &[u8] = &[];
    for (name, blob) in leaves {
        let folders = names::parents(name).map(|parent| &name[..=parent.len()]);
        for folder in folders.filter(|folder| !previous.starts_with(folder)) {
            append(&mut archive, header(EntryType::Directory, 0o755, 0), folder, io::empty())?;
        }
        previous = name;
        let path = beneath(root, name);
        if blob.kind == Kind::Link {
            append_link(&mut archive, name, &crate::fs::entries::link_target(&path)?)?;
        } else {
            let mode = if blob.kind == Kind::Executable { 0o755 } else { 0o644 };
            let contents = File::open(&path).cannot("read", &path)?.take(blob.length);
            append(&mut archive, header(EntryType::Regular, mode, blob.length), name, contents)?;
        }
    }
    Ok(Sha256(archive.into_inner()?.into_inner()?.finish()?.finalize().into()))
}
