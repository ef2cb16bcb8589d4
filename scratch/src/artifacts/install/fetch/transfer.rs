//! One attempt to get the bytes behind a URL.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::part::PartialDownload;
use super::stream::SourceStream;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::install::options::{Limits, offline_variable};
use crate::artifacts::types::Sha256;
use crate::url::ParsedUrl;
use crate::{Context, ErrorKind};

/// What to say of a download for which [`is_web_page`] holds.
pub(crate) const WEB_PAGE: &str =
    "a web page came, such as one that asks to sign in; check that the URL leads to the file itself";

/// A local file is copied too, so that what is unpacked is what was checked.
pub(crate) struct Transfer<'a> {
    pub(crate) context: &'a Context,
    pub(crate) url: &'a str,
    /// What the binding says that its length is.
    pub(crate) size: Option<u64>,
    pub(crate) limits: &'a Limits,
    /// Is told the bytes so far, and of how many.
    pub(crate) report: &'a mut dyn FnMut(u64, Option<u64>),
}

/// How a stream ended.
struct Received {
    was_resumed: bool,
    has_unsure_end: bool,
}

impl Transfer<'_> {
    /// Completes `part`, so that it has the checksum `expected`.
    pub(crate) fn pinned(&mut self, part: &mut PartialDownload, expected: &Sha256) -> AttemptResult {
        let before = part.length();
        if before > 0 && part.sha256() == *expected {
            return Ok(());
        }
        let received = self.receive(part);
        // Even a stream that broke may have brought the last byte.
        if part.sha256() == *expected && (received.is_ok() || part.length() > 0) {
            return Ok(());
        }
        let Received { was_resumed, has_unsure_end } = received?;
        let (length, actual) = (part.length(), part.sha256());
        let mismatch =
            format!("the SHA-256 of its {length} bytes is {actual}, but the binding has {expected}");
        let is_page = is_web_page(part.path());
        if has_unsure_end && !is_page && !(was_resumed && length == before) {
            let reason =
                format!("the transfer may have broken off, since it came with no length: {mismatch}");
            return Err(if was_resumed {
                AttemptFailure::Advancing(reason)
            } else {
                AttemptFailure::passing(reason)
            });
        }
        part.start_again()?;
        if was_resumed {
            log::info!("a resumed download has the wrong SHA-256, and starts again");
            return self.pinned(part, expected);
        }
        let reason = if is_page { format!("{mismatch}; {WEB_PAGE}") } else { mismatch };
        Err(AttemptFailure::Lasting(ErrorKind::Mismatch, reason))
    }

    /// Fills the empty `part` with bytes whose checksum nobody knows yet, and returns that.
    pub(crate) fn unpinned(&mut self, part: &mut PartialDownload) -> AttemptResult<Sha256> {
        let has_unsure_end = self.receive(part)?.has_unsure_end;
        let first = part.sha256();
        if has_unsure_end {
            // Nothing else shows that the checksum is not that of a piece.
            part.start_again()?;
            self.receive(part)?;
        }
        let reason = "it came with no length, and differed when it was downloaded twice";
        if part.sha256() == first { Ok(first) } else { Err(AttemptFailure::passing(reason.to_owned())) }
    }

    fn receive(&mut self, part: &mut PartialDownload) -> AttemptResult<Received> {
        let SourceStream { mut reader, start, total, has_unsure_end } = self.open_rest(part)?;
        if start == 0 {
            part.start_again()?;
        }
        let mut buffer = vec![0; 128 << 10];
        loop {
            let done = part.length();
            if self.limits.size.is_too_long_a_download(total.unwrap_or(0).max(done)) {
                part.start_again()?;
                return Err(AttemptFailure::bad_archive(self.limits.size.too_many_bytes()));
            }
            if let Some(size) =
                self.size.filter(|size| done > *size || total.is_some_and(|total| total != *size))
            {
                part.start_again()?;
                let length = total.map_or_else(|| format!("more than {size}"), |total| total.to_string());
                let reason = format!(
                    "it has {length} bytes, but the binding has the `size` {size}; check that the URL leads to the file itself"
                );
                return Err(AttemptFailure::Lasting(ErrorKind::Mismatch, reason));
            }
            (self.report)(done, total.or(self.size));
            let cause = match reader.read(&mut buffer) {
                Ok(0) if total.is_some_and(|total| done < total) => "the server sent no more".to_owned(),
                Ok(0) => return Ok(Received { was_resumed: start > 0, has_unsure_end }),
                Ok(count) => {
                    part.append(&buffer[..count])?;
                    continue;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => cause.to_string(),
            };
            let of_all = total.map(|total| format!(" of {total}")).unwrap_or_default();
            let reason = format!("the transfer broke off after {done}{of_all} bytes: {cause}");
            return Err(if start > 0 && done > start {
                AttemptFailure::Advancing(reason)
            } else {
                AttemptFailure::passing(reason)
            });
        }
    }

    /// A server may turn down a range in any way, and every later run would ask for it again. So the whole is
    /// asked for before the source is given up. `part` stays until that comes.
    fn open_rest(&self, part: &mut PartialDownload) -> AttemptResult<SourceStream> {
        let rest = self.open(part.length());
        part.refusals = if rest.is_err() && part.length() > 0 { part.refusals + 1 } else { 0 };
        match rest {
            Err(AttemptFailure::Lasting(..)) if part.refusals > 0 => self.open(0),
            Err(_) if part.refusals >= self.limits.retries.max(1) => self.open(0),
            other => other,
        }
    }

    /// The bytes from `offset` on, or else all of them.
    #[cfg_attr(not(all(feature = "download", any(unix, windows))), allow(unused_variables))]
    fn open(&self, offset: u64) -> AttemptResult<SourceStream> {
        let offline = offline_variable(self.context);
        match ParsedUrl::parse(self.url).map_err(AttemptFailure::unavailable)? {
            ParsedUrl::File(path) => {
                open_file(&path).map_err(|cause| AttemptFailure::unavailable(cause.to_string()))
            }
            ParsedUrl::Web(_) if offline.is_some() => {
                let reason = format!(
                    "not tried, because {} is set; unset it to download",
                    offline.unwrap_or_default()
                );
                Err(AttemptFailure::Lasting(ErrorKind::Offline, reason))
            }
            #[cfg(all(feature = "download", any(unix, windows)))]
            ParsedUrl::Web(address) => super::web::get(self.context, &address, offset, self.limits.timeout),
            #[cfg(not(all(feature = "download", any(unix, windows))))]
            ParsedUrl::Web(_) => Err(AttemptFailure::unavailable(
                "this program cannot download; run `cargo scratch artifact install`, \
                 or build it with the feature `download` of scratch-spaces",
            )),
        }
    }
}

fn open_file(path: &Path) -> io::Result<SourceStream> {
    let metadata = fs::metadata(path)?;
    // Opening a named pipe would wait for ever.
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let reader = Box::new(File::open(path)?);
    Ok(SourceStream { reader, start: 0, total: Some(metadata.len()), has_unsure_end: false })
}

/// Goes by the first bytes, since servers label downloads as HTML too.
pub(crate) fn is_web_page(download: &Path) -> bool {
    let mut start = Vec::new();
    let _ = File::open(download).and_then(|file| file.take(4096).read_to_end(&mut start));
    let text = String::from_utf8_lossy(&start).to_ascii_lowercase();
    let mut rest = text.trim_start_matches('\u{FEFF}').trim_start();
    while let Some((_, after)) = [("<!--", "-->"), ("<?xml", "?>")]
        .iter()
        .find_map(|(opening, closing)| rest.strip_prefix(opening)?.split_once(closing))
    {
        rest = after.trim_start();
    }
    ["<!doctype html", "<html", "<head>", "<head ", "<body", "<meta ", "<script", "<title>", "<form ", "<h1>"]
        .iter()
        .any(|tag| rest.starts_with(tag))
}
