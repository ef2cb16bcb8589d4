//! A result as the body of an object, unless it could be right only on this machine.

use std::fs::{File, Metadata};
use std::io::{self, Read, Write};

use memchr::memmem::Finder;
use tar::{Builder, EntryType, Header, HeaderMode};
use walkdir::WalkDir;

use crate::archive::limits::SizeLimits;
use crate::archive::names::{relative, stays_inside};
use crate::archive::write::{append, append_link, header};
use crate::cache::request::{Body, Request};
use crate::fs::entries;

/// The name in the archive of a result that is one file.
pub(super) const SINGLE_FILE: &str = "file";

/// A value is its own bytes, and files are a tar archive.
pub(super) fn write(
    request: &Request,
    body: Body<'_>,
    limits: &SizeLimits,
    output: &mut dyn Write,
) -> io::Result<()> {
    let mut output = PathGuard::new(request, output);
    let root = match body {
        Body::Value(bytes) => return output.write_all(bytes),
        Body::Files(root) => root,
    };
    let mut archive = Builder::new(output);
    for (count, entry) in (0..).zip(WalkDir::new(root).follow_root_links(false)) {
        let entry = entry?;
        let (metadata, name) = (entry.metadata()?, relative(root, entry.path())?);
        let name = if name.is_empty() && !metadata.is_dir() { SINGLE_FILE.into() } else { name };
        if count > limits.entries {
            return Err(io::Error::other(limits.too_many_entries()));
        } else if metadata.is_dir() && !name.is_empty() {
            append(&mut archive, header(EntryType::Directory, mode_of(&metadata)?, 0), &name, io::empty())?;
        } else if metadata.is_file() {
            let (length, file) = (metadata.len(), File::open(entry.path())?);
            let contents = io::BufReader::with_capacity(length.min(128 << 10) as usize, file).take(length);
            append(&mut archive, header(EntryType::Regular, mode_of(&metadata)?, length), &name, contents)?;
        } else if !metadata.is_dir() {
            let target = entries::link_target(entry.path()).ok().filter(|target| stays_inside(&name, target));
            let path = String::from_utf8_lossy(&name);
            let fault = || io::Error::other(format!("{path:?} is no file, folder or link within the result"));
            append_link(&mut archive, &name, &target.ok_or_else(fault)?)?;
        }
    }
    archive.finish()
}

/// Where there are no modes, the tar crate makes one up.
fn mode_of(metadata: &Metadata) -> io::Result<u32> {
    let mode = if cfg!(unix) { HeaderMode::Complete } else { HeaderMode::Deterministic };
    let mut header = Header::new_gnu();
    header.set_metadata_in_mode(metadata, mode);
    Ok(header.mode()? & 0o777)
}

/// Fails when one of this machine's paths is written through it: that of any space, artifact or input.
struct PathGuard<'a> {
    output: &'a mut dyn Write,
    paths: Vec<Finder<'static>>,
    /// The last bytes, since a path may straddle two writes.
    tail: Vec<u8>,
}

impl<'a> PathGuard<'a> {
    fn new(request: &Request, output: &'a mut dyn Write) -> Self {
        let spaces = request.context.spaces().ok().map(|root| root.spaces);
        let artifacts =
            request.context.depots().iter().filter_map(|depot| Some(depot.artifacts().ok()?.artifacts));
        let others = request.dependencies.contents.iter().cloned().chain(spaces).chain(artifacts);
        // A path such as `/data` would turn up in a result by chance.
        let places = others.filter(|it| it.iter().count() > 2).chain([request.space.path().to_owned()]);
        let spellings = places.flat_map(|path| [path.canonicalize().ok(), Some(path)]);
        let paths =
            spellings.flatten().map(|path| Finder::new(path.as_os_str().as_encoded_bytes()).into_owned());
        Self { output, paths: paths.collect(), tail: Vec::new() }
    }
}

impl Write for PathGuard<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let longest = self.paths.iter().map(|path| path.needle().len()).max().unwrap_or(0);
        self.tail.extend(&bytes[..bytes.len().min(longest)]);
        if let Some(path) = self.paths.iter().find(|it| it.find(&self.tail).or(it.find(bytes)).is_some()) {
            let path = String::from_utf8_lossy(path.needle());
            let problem = format!("it holds the path {path:?}, which is another on other machines");
            return Err(io::Error::other(problem));
        }
        self.tail.extend(&bytes[bytes.len().min(longest).max(bytes.len().saturating_sub(longest))..]);
        self.tail.drain(..self.tail.len().saturating_sub(longest));
        self.output.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
