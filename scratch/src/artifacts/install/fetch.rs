//! One attempt to get the bytes behind a URL. A local file is copied too, so that what is unpacked is what was checked.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use scratch_manifest::spelling::excerpt;

use super::options::{Limits, offline_variable};
use super::part::Part;
use super::progress::Report;
use super::sources::{self, Attempt, Delivery, Failure, Pieces};
use crate::artifacts::store::{Staging, held};
use crate::artifacts::{Download, InstallOptions, Progress, Sha256, Stage, TreeHash};
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::IoContext;
use crate::fs::imp;
use crate::url::ParsedUrl;
use crate::{Context, ErrorKind, Result};

/// What to say of a download for which [`is_web_page`] holds.
pub(crate) const WEB_PAGE: &str =
    "a web page came, such as one that asks to sign in; check that the URL leads to the file itself";

/// Fetches the downloads of one artifact.
pub(crate) struct Fetcher<'a> {
    pub(crate) root: ArtifactsRoot,
    pub(super) limits: Limits,
    pub(crate) name: &'a str,
    /// Zero for as long as it is not known.
    pub(crate) hash: TreeHash,
    /// What a message names as the origin of the checksum and the size that are expected.
    pub(crate) authority: &'static str,
    /// That of the last download.
    pub(crate) length: u64,
    report: Report<'a>,
    /// What earlier attempts got. Keeping it open saves summing it again.
    part: Option<Part>,
}

impl<'a> Fetcher<'a> {
    pub(crate) fn new(
        name: &'a str,
        hash: TreeHash,
        options: &InstallOptions,
        report: Report<'a>,
    ) -> Result<Self> {
        let context = Context::current();
        let (root, limits) = (held::writable_root(&context)?, options.limits(&context)?);
        Ok(Self { root, limits, name, hash, authority: "the binding", length: 0, report, part: None })
    }

    /// What `attempt` makes of the first of `sources` that works. An error says that it cannot `verb` the artifact.
    pub(crate) fn try_each<T>(
        &mut self,
        verb: &str,
        sources: &[Download],
        mut attempt: impl FnMut(&mut Self, &Download) -> Attempt<T>,
    ) -> Result<T> {
        let hash = if self.hash == TreeHash([0; 20]) { String::new() } else { format!(" ({})", self.hash) };
        let task = format!("{verb} the artifact {:?}{hash}", excerpt(self.name));
        sources::first_that_works(&task, sources, self.limits.retries, |source| attempt(self, source))
    }

    /// A staging directory whose download has the checksum that `source` names.
    pub(crate) fn pinned(&mut self, source: &Download) -> Attempt<Staging> {
        self.check_length(source, 0, source.size)?;
        let (staging, paths) = (Staging::create(&self.root)?, self.root.part(&source.sha256));
        // The filter lets go of another part first, so that no two of their locks are ever held.
        let earlier = self.part.take().filter(|part| part.path == paths.path);
        let mut part = earlier.map_or_else(|| Part::open(&paths.path, Some(&paths.lock)), Ok)?;
        if let Err(failure) = self.complete(source, &mut part) {
            self.part = Some(part);
            return Err(failure);
        }
        self.length = part.length;
        imp::patiently(|| fs::rename(&part.path, staging.paths.download())).cannot("move", &part.path)?;
        Ok(staging)
    }

    /// A staging directory with whatever is at the URL of `source`, the checksum of that, and how it came.
    pub(crate) fn unpinned(&mut self, source: &Download) -> Attempt<(Staging, Sha256, Delivery)> {
        let staging = Staging::create(&self.root)?;
        let mut part = Part::open(&staging.paths.download(), None)?;
        let delivery = self.receive(source, &mut part)?;
        self.length = part.length;
        Ok((staging, part.sha256(), delivery))
    }

    /// Tells the caller's callback how many bytes of the last download this stage has dealt with.
    pub(crate) fn report(&mut self, source: &Download, stage: Stage, done: u64) {
        let (done, total) = (done.min(self.length), Some(self.length));
        (self.report)(Progress { name: self.name, hash: self.hash, source, stage, done, total });
    }

    fn complete(&mut self, source: &Download, part: &mut Part) -> Attempt {
        let (before, expected) = (part.length, source.sha256);
        if before > 0 && part.sha256() == expected {
            return Ok(());
        }
        let received = self.receive(source, part);
        let (length, actual) = (part.length, part.sha256());
        // Even a stream that broke may have brought the last byte.
        if actual == expected && (received.is_ok() || length > 0) {
            return Ok(());
        }
        let Delivery { start, has_unsure_end, .. } = received?;
        let authority = self.authority;
        let reason = format!("the SHA-256 of its {length} bytes is {actual}, but {authority} has {expected}");
        let is_page = is_web_page(&start_of(File::open(&part.path)));
        if has_unsure_end && !is_page && (start == 0 || length > start) {
            let reason = format!("the transfer may have broken off, since it came with no length: {reason}");
            return Err(Failure::passing(reason, start > 0));
        }
        part.start_again()?;
        if start > 0 {
            log::info!("a resumed download has the wrong SHA-256, and starts again");
            return self.complete(source, part);
        }
        let reason = if is_page { format!("{reason}; {WEB_PAGE}") } else { reason };
        Err(Failure::Lasting(ErrorKind::Mismatch, reason))
    }

    fn receive(&mut self, source: &Download, part: &mut Part) -> Attempt<Delivery> {
        let (delivery @ Delivery { start, total, .. }, mut next_piece) = self.open_rest(&source.url, part)?;
        if start == 0 {
            part.start_again()?;
        }
        let (name, hash, stage) = (self.name, self.hash, Stage::Downloading);
        let cause = loop {
            let done = part.length;
            self.check_length(source, done, total).inspect_err(|_| drop(part.start_again()))?;
            (self.report)(Progress { name, hash, source, stage, done, total: total.or(source.size) });
            match next_piece() {
                Ok(piece) if !piece.is_empty() => part.append(&piece)?,
                Ok(_) if total.is_none_or(|total| done >= total) => return Ok(delivery),
                Ok(_) => break "the server sent no more".to_owned(),
                Err(cause) => break cause.to_string(),
            }
        };
        let of_all = total.map(|total| format!(" of {total}")).unwrap_or_default();
        let reason = format!("the transfer broke off after {}{of_all} bytes: {cause}", part.length);
        Err(Failure::passing(reason, start > 0 && part.length > start))
    }

    fn check_length(&self, source: &Download, done: u64, total: Option<u64>) -> Attempt {
        if self.limits.size.is_too_long_a_download(total.unwrap_or(0).max(done)) {
            return Err(Failure::bad_archive(self.limits.size.too_many_bytes()));
        }
        let is_wrong = |size: &u64| done > *size || total.is_some_and(|total| total != *size);
        let Some(size) = source.size.filter(is_wrong) else { return Ok(()) };
        let length = total.map_or_else(|| format!("more than {size}"), |total| total.to_string());
        let reason = format!("it has {length} bytes, but {} has the `size` {size}", self.authority);
        Err(Failure::Lasting(ErrorKind::Mismatch, reason + "; check that the URL leads to the file itself"))
    }

    /// A server may turn down a range in any way, and every later run would ask for it again. So the whole is
    /// asked for before the source is given up. `part` stays until that comes.
    fn open_rest(&self, url: &str, part: &mut Part) -> Attempt<(Delivery, Pieces)> {
        let rest = self.open(url, part.length);
        part.refusals = if rest.is_err() && part.length > 0 { part.refusals + 1 } else { 0 };
        let patience = if matches!(rest, Err(Failure::Lasting(..))) { 1 } else { self.limits.retries.max(1) };
        if part.refusals >= patience { self.open(url, 0) } else { rest }
    }

    /// The bytes from `offset` on, or else all of them.
    #[cfg_attr(not(all(feature = "download", any(unix, windows))), allow(unused_variables))]
    fn open(&self, url: &str, offset: u64) -> Attempt<(Delivery, Pieces)> {
        if let ParsedUrl::File(path) = ParsedUrl::parse(url).map_err(Failure::unavailable)? {
            return open_file(&path).map_err(Failure::unavailable);
        } else if let Some(variable) = offline_variable(&Context::current()) {
            let reason = format!("not tried, because {variable} is set; unset it to download");
            return Err(Failure::Lasting(ErrorKind::Offline, reason));
        }
        #[cfg(all(feature = "download", any(unix, windows)))]
        return super::web::get(url, offset, self.limits.timeout);
        #[cfg(not(all(feature = "download", any(unix, windows))))]
        Err(Failure::unavailable(
            "this program cannot download; run `cargo scratch artifact install`, \
             or build it with the feature `download` of scratch-spaces",
        ))
    }
}

fn open_file(path: &Path) -> io::Result<(Delivery, Pieces)> {
    // Opening a named pipe would wait for ever.
    let metadata = Some(fs::metadata(path)?).filter(fs::Metadata::is_file);
    let total = Some(metadata.ok_or(io::Error::other("it is not a regular file"))?.len());
    let file = File::open(path)?;
    let next_piece = move || {
        let mut piece = Vec::with_capacity(128 << 10);
        (&file).take(128 << 10).read_to_end(&mut piece).map(|_| piece)
    };
    Ok((Delivery { total, ..Delivery::default() }, Box::new(next_piece)))
}

/// The first few kilobytes, as far as they can be read.
pub(crate) fn start_of(contents: io::Result<impl Read>) -> Vec<u8> {
    let mut start = Vec::new();
    let _ = contents.and_then(|contents| contents.take(4096).read_to_end(&mut start));
    start
}

/// Goes by the first bytes, since servers label downloads as HTML too.
pub(crate) fn is_web_page(start: &[u8]) -> bool {
    const TAGS: [&str; 10] =
        ["!doctype html", "html", "head>", "head ", "body", "meta ", "script", "title>", "form ", "h1>"];
    let text = String::from_utf8_lossy(start).to_ascii_lowercase();
    let mut rest = text.trim_start_matches('\u{FEFF}').trim_start();
    let preamble = [("<!--", "-->"), ("<?xml", "?>")];
    while let Some((_, after)) =
        preamble.iter().find_map(|(open, close)| rest.strip_prefix(open)?.split_once(close))
    {
        rest = after.trim_start();
    }
    rest.strip_prefix('<').is_some_and(|rest| TAGS.iter().any(|tag| rest.starts_with(tag)))
}
