//! A result as the body of an object, unless it could be right only on this machine.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use memchr::memmem::Finder;
use tar::{Builder, EntryType};

use crate::artifacts::install::unpack::names::stays_inside;
use crate::artifacts::publish::pack::{append, append_link, header};
use crate::artifacts::store::held;
use crate::cache::request::Request;
use crate::fs::{directory, entries};

/// The name in the archive of a result that is one file.
pub(super) const SINGLE_FILE: &str = "file";

#[derive(Clone, Copy)]
pub(super) enum Body<'a> {
    Value(&'a [u8]),
    Files(&'a Path),
}

/// A value is its own bytes, and files are a tar archive.
pub(super) fn write(request: &Request, body: Body<'_>, output: &mut dyn Write) -> io::Result<()> {
    let mut output = PathGuard::new(request, output);
    let root = match body {
        Body::Value(bytes) => return output.write_all(bytes),
        Body::Files(root) => root,
    };
    let mut archive = Builder::new(output);
    let mut pending = vec![(if root.is_dir() { Vec::new() } else { SINGLE_FILE.into() }, root.to_owned())];
    while let Some((name, path)) = pending.pop() {
        let metadata = fs::symlink_metadata(&path)?;
        if metadata.is_dir() {
            if !name.is_empty() {
                append(&mut archive, header(EntryType::Directory, 0o755, 0), &name, io::empty())?;
            }
            for child in directory::entries(&path)? {
                let separator: &[u8] = if name.is_empty() { b"" } else { b"/" };
                pending.push((
                    [&name[..], separator, &entries::name_to_bytes(child.file_name())?].concat(),
                    child.path(),
                ));
            }
        } else if metadata.is_file() {
            let mode = if entries::is_executable(&metadata) { 0o755 } else { 0o644 };
            let contents =
                io::BufReader::with_capacity(metadata.len().min(128 << 10) as usize, File::open(&path)?);
            append(
                &mut archive,
                header(EntryType::Regular, mode, metadata.len()),
                &name,
                contents.take(metadata.len()),
            )?;
        } else {
            let target = entries::link_target(&path).ok().filter(|target| stays_inside(&name, target));
            let name_shown = String::from_utf8_lossy(&name);
            let target = target.ok_or_else(|| {
                io::Error::other(format!("{name_shown:?} is no file, folder or link within the result"))
            })?;
            append_link(&mut archive, &name, &target)?;
        }
    }
    archive.finish()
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
        let artifacts = held::roots(&request.context).map(|root| root.artifacts);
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
        if let Some(path) =
            self.paths.iter().find(|path| path.find(&self.tail).or_else(|| path.find(bytes)).is_some())
        {
            let path = String::from_utf8_lossy(path.needle());
            return Err(io::Error::other(format!(
                "it holds the path {path:?}, which is another on other machines"
            )));
        }
        self.tail.extend(&bytes[bytes.len().min(longest).max(bytes.len().saturating_sub(longest))..]);
        self.tail.drain(..self.tail.len().saturating_sub(longest));
        self.output.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
