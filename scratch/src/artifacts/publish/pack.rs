//! Writing an artifact as a reproducible `.tar.gz`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};

use flate2::{Compression, GzBuilder};
use tar::{Builder, EntryType};

use super::upload::Upload;
use crate::archive::write::{append, append_link, header};
use crate::artifacts::bindings::read;
use crate::artifacts::store::health::IntactTree;
use crate::artifacts::store::lookup;
use crate::artifacts::tree::{Modes, TreeListing};
use crate::artifacts::types::digest::{Sha256, Sha256Writer, TreeHash};
use crate::error::IoContext;
use crate::fs::entries;
use crate::{Context, Error, Result};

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
    let (held, IntactTree { listing, modes, .. }) = lookup::verified(&Context::current(), hash)?;
    let path = destination(file.as_ref(), &held.paths.directory)?;

    Upload::start(&path)?.write(|file| write(&listing, &modes, file))
}

/// Where to write, behind any links.
fn destination(file: &Path, artifact: &Path) -> Result<PathBuf> {
    let path = read::absolute(file)?;
    let refuse =
        |problem: &str| Err(Error::io("write", file, io::Error::new(io::ErrorKind::InvalidInput, problem)));
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["xz", "txz", "zst", "tzst", "bz2", "zip", "tar"].iter().any(|other| extension == *other) {
        return refuse("the archive is a gzipped tar; end its name in .tar.gz");
    }
    if fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file()) {
        return refuse("it is not a regular file");
    }
    let real = |path: &Path| path.ancestors().find_map(|path| path.canonicalize().ok());
    if real(&path).zip(real(artifact)).is_some_and(|(path, artifact)| path.starts_with(artifact)) {
        return refuse("it is inside the artifact itself");
    }
    path.parent().map_or(Ok(()), fs::create_dir_all).cannot("create the directory of", file)?;
    Ok(path.canonicalize().unwrap_or(path))
}

fn write(listing: &TreeListing, modes: &Modes, file: &mut File) -> io::Result<Sha256> {
    let compressed = GzBuilder::new().write(Sha256Writer::new(file), Compression::default());
    let mut archive = Builder::new(BufWriter::with_capacity(128 << 10, compressed));
    let mut previous: &[u8] = &[];
    for leaf in &listing.leaves {
        for end in (0..leaf.path.len()).filter(|end| leaf.path[*end] == b'/') {
            if !previous.starts_with(&leaf.path[..=end]) {
                append(
                    &mut archive,
                    header(EntryType::Directory, 0o755, 0),
                    &leaf.path[..=end],
                    io::empty(),
                )?;
            }
        }
        previous = &leaf.path;

        let path = listing.path_of(leaf);
        if leaf.is_link {
            append_link(&mut archive, &leaf.path, &entries::link_target(&path)?)?;
        } else {
            let contents = File::open(&path).cannot("read", &path)?;
            let metadata = contents.metadata()?;
            let mode = if modes.is_executable(leaf, &metadata) { 0o755 } else { 0o644 };
            let header = header(EntryType::Regular, mode, metadata.len());
            append(&mut archive, header, &leaf.path, contents.take(metadata.len()))?;
        }
    }
    let compressed = archive.into_inner()?.into_inner().map_err(io::IntoInnerError::into_error)?;
    Ok(compressed.finish()?.sum())
}
