//! A store that is a directory: on a network, in an image, or in the cache of a CI system.
//!
//! A mount can hang, so only a [`Helper`] touches it.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use scratch_manifest::is_absent;

use super::helper::Helper;
use super::store::Store;
use crate::fs::{directory, imp};
use crate::usage::DAY;

const DRAFTS: &str = ".drafts";
const PIECE_BYTES: u64 = 256 << 10;
/// Syncing a file on a network sends all that was buffered, so it gets the time that this speed would need.
const SLOWEST_BYTES_PER_SECOND: u64 = 4 << 20;

pub(super) struct Directory {
    pub(super) root: PathBuf,
    /// A writer makes the directory. To a reader, its absence is a mistake.
    pub(super) may_be_absent: bool,
    pub(super) timeout: Duration,
}

impl Store for Directory {
    fn get(&self, name: &str) -> io::Result<Option<Box<dyn Read + '_>>> {
        let (helper, path, root) = (Helper::start()?, self.root.join(name), self.root.clone());
        let (may_be_absent, timeout) = (self.may_be_absent, self.timeout);
        let first = helper.run(timeout, move || match fs::metadata(&path) {
            Ok(found) if !found.is_file() => Err(io::Error::other("the object is not a regular file")),
            Ok(_) => File::open(path).and_then(read_on).map(Some),
            Err(error) if !is_absent(&error) => Err(error),
            Err(_) if may_be_absent || root.is_dir() => Ok(None),
            Err(error) => Err(io::Error::new(error.kind(), "there is no such directory")),
        })?;
        Ok(first.map(|(piece, rest)| Box::new(Object { helper, timeout, piece, rest }) as _))
    }

    fn put(&self, name: &str, object: &mut dyn Read, length: u64) -> io::Result<()> {
        let (helper, path) = (Helper::start()?, self.root.join(name));
        let draft = self.root.join(DRAFTS).join(directory::unique_suffix());
        let mut write = |path: PathBuf, draft: PathBuf| {
            let places = (path.clone(), draft.clone());
            let mut file = helper.run(self.timeout, move || begin_draft(&places.0, &places.1))?;
            for _ in 0..length.div_ceil(PIECE_BYTES) {
                let piece = read_piece(object)?;
                file = helper.run(self.timeout, move || file.write_all(&piece).map(|()| file))?;
            }
            let closing = Duration::from_secs(length / SLOWEST_BYTES_PER_SECOND);
            helper.run(self.timeout.saturating_add(closing), move || {
                // A network file system reports a failed write only now, and a drop would pass over that.
                imp::sync(&file)?;
                drop(file);
                if fs::metadata(&draft)?.len() != length {
                    return Err(io::Error::other("the object lost bytes when it was closed"));
                }
                imp::patiently(|| fs::rename(&draft, &path))
            })
        };
        write(path, draft.clone()).inspect_err(|_| _ = helper.run(self.timeout, || fs::remove_file(draft)))
    }
}

/// Other users read it, so the umask decides the modes.
fn begin_draft(path: &Path, draft: &Path) -> io::Result<File> {
    let [objects, drafts] = [path, draft].map(|file| file.parent().unwrap_or(file));
    [objects, drafts].into_iter().try_for_each(fs::create_dir_all)?;
    // What a killed writer left.
    for other in directory::entries(drafts)? {
        let modified = other.metadata().and_then(|it| it.modified());
        if modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > DAY)) {
            let _ = fs::remove_file(other.path());
        }
    }
    File::create_new(draft)
}

fn read_piece(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut piece = Vec::with_capacity(PIECE_BYTES as usize);
    source.take(PIECE_BYTES).read_to_end(&mut piece).map(|_| piece)
}

/// The next piece, and the file unless it has ended.
fn read_on(mut file: File) -> io::Result<(Cursor<Vec<u8>>, Option<File>)> {
    let piece = read_piece(&mut file)?;
    let rest = (piece.len() as u64 == PIECE_BYTES).then_some(file);
    Ok((Cursor::new(piece), rest))
}

struct Object {
    helper: Helper,
    timeout: Duration,
    piece: Cursor<Vec<u8>>,
    rest: Option<File>,
}

impl Read for Object {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(file) = self.rest.take_if(|_| self.piece.position() == PIECE_BYTES) {
            (self.piece, self.rest) = self.helper.run(self.timeout, || read_on(file))?;
        }
        self.piece.read(buffer)
    }
}
