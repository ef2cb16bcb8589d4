//! Getting the bytes behind a URL into the staging directory.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::artifacts::install::failure::Failure;
use crate::artifacts::install::options::{Limits, is_offline};
use crate::artifacts::types::digest::{Sha256, Summing};
use crate::artifacts::types::url::Location;
use crate::error::IoContext;
use crate::{Context, ErrorKind};

/// What an archive's own headers may add to the limit on its contents.
const OVERHEAD_BYTES: u64 = 1 << 20;

pub(crate) struct Stream {
    reader: Box<dyn Read>,
    length: Option<u64>,
}

pub(crate) fn open(context: &Context, url: &str, limits: &Limits) -> Result<Stream, Failure> {
    match Location::parse(url).map_err(Failure::unavailable)? {
        Location::File(path) => open_file(&path).map_err(|cause| Failure::unavailable(cause.to_string())),
        Location::Web(_) if is_offline(context) => {
            let reason = "not tried, because SCRATCH_OFFLINE is set; unset it to download";
            Err(Failure::Lasting(ErrorKind::Offline, reason.to_owned()))
        }
        #[cfg(feature = "download")]
        Location::Web(address) => {
            let (reader, length) = super::http::get(context, address, limits.timeout)?;
            Ok(Stream { reader, length })
        }
        #[cfg(not(feature = "download"))]
        Location::Web(_) => {
            let _ = limits;
            Err(Failure::unavailable(
                "this program cannot download; run `cargo scratch artifact install`, \
                 or build it with the feature `download` of scratch-spaces",
            ))
        }
    }
}

fn open_file(path: &Path) -> io::Result<Stream> {
    let metadata = fs::metadata(path)?;
    // Opening a named pipe would wait for ever.
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(Stream { reader: Box::new(File::open(path)?), length: Some(metadata.len()) })
}

impl Stream {
    /// Returns the checksum and the length. A local file is copied too, so that what is unpacked
    /// is what was checked.
    pub(crate) fn save(
        mut self,
        path: &Path,
        limits: &Limits,
        report: &mut dyn FnMut(u64, Option<u64>),
    ) -> Result<(Sha256, u64), Failure> {
        let mut file = Summing::new(File::create_new(path).cannot("create", path)?);
        let mut buffer = vec![0; 128 << 10];
        let mut done = 0;
        loop {
            if self.length.unwrap_or(0).max(done) > limits.bytes.saturating_add(OVERHEAD_BYTES) {
                return Err(Failure::bad_archive(limits.too_many_bytes()));
            }
            report(done, self.length);
            let count = match self.reader.read(&mut buffer) {
                Ok(0) => return Ok((file.finish(), done)),
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
                Err(cause) => {
                    let of_all = self.length.map(|length| format!(" of {length}")).unwrap_or_default();
                    return Err(Failure::passing(format!(
                        "the transfer broke off after {done}{of_all} bytes: {cause}"
                    )));
                }
            };
            file.write_all(&buffer[..count]).cannot("write", path)?;
            done += count as u64;
        }
    }
}
