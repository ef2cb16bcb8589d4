//! Trying sources until one works.

use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

use crate::archive::failure::UnpackFailure;
use crate::artifacts::Download;
use crate::{Error, ErrorKind, Result, url};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MIRROR: &str = "SCRATCH_ARTIFACT_MIRROR";

/// What a source says of the bytes that it sends.
#[derive(Clone, Copy, Default)]
pub(crate) struct Delivery {
    /// Where in the whole the first belongs: at 0, or where it was asked to start.
    pub(super) start: u64,
    /// The length of the whole.
    pub(super) total: Option<u64>,
    /// Whether their end could just as well be a connection that broke.
    pub(crate) has_unsure_end: bool,
    /// Whether `Content-Encoding` says that they are compressed, though we ask for the file as it is.
    pub(crate) is_encoded: bool,
}

/// Gives the next piece of those bytes, and at their end an empty one.
pub(super) type Pieces = Box<dyn FnMut() -> io::Result<Vec<u8>>>;

/// The result of one attempt at a source, or of a step of it.
pub(crate) type Attempt<T = ()> = std::result::Result<T, Failure>;

/// Why an attempt failed, which decides what is tried next.
pub(crate) enum Failure {
    /// It may work in a moment, or after the pause that the server asks for. A download that was resumed and
    /// `has_advanced` before it broke off again uses up no retry.
    Passing { reason: String, retry_after: Duration, has_advanced: bool },
    /// This source is of no use, but another may be.
    Lasting(ErrorKind, String),
    /// The trouble is on this machine, such as a full disk, so no source would do better.
    Local(Error),
}

impl Failure {
    pub(super) fn passing(reason: String, has_advanced: bool) -> Self {
        Self::Passing { reason, retry_after: Duration::ZERO, has_advanced }
    }

    pub(crate) fn unavailable(reason: impl ToString) -> Self {
        Self::Lasting(ErrorKind::Download, reason.to_string())
    }

    pub(crate) fn bad_archive(reason: impl ToString) -> Self {
        Self::Lasting(ErrorKind::BadArchive, reason.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

impl From<UnpackFailure> for Failure {
    fn from(failure: UnpackFailure) -> Self {
        match failure {
            UnpackFailure::Refused(reason) | UnpackFailure::TooLarge(reason) => Self::bad_archive(reason),
            UnpackFailure::Local(error) => Self::Local(error),
        }
    }
}

/// A binding's downloads, after those of the machine's mirror if it has one.
pub(crate) fn with_mirror(downloads: &[Download]) -> Result<Vec<Download>> {
    let Some(mirror) = super::options::variable(MIRROR) else { return Ok(downloads.to_vec()) };
    let mirror = if std::path::Path::new(&mirror).is_absolute() { url::file_url(mirror)? } else { mirror };
    url::check(&mirror).map_err(|error| error.within(MIRROR))?;
    // A signed link keeps its query. In a `file` URL, `?` is part of a name.
    let is_file = mirror.to_ascii_lowercase().starts_with("file:");
    let (base, query) = mirror.split_at(mirror.find(['?', '#']).filter(|_| !is_file).unwrap_or(mirror.len()));
    let url_of = |sha256| format!("{}/{sha256}{query}", base.strip_suffix('/').unwrap_or(base));
    let mirrored = downloads.iter().map(|it| Download { url: url_of(it.sha256), ..it.clone() });
    Ok([&distinct(mirrored), downloads].concat())
}

/// The first of each that is there more than once.
pub(crate) fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// Returns what `attempt` made of the first source that worked. Every source is tried before any is tried again, so a
/// server that is down does not hold up its mirror.
///
/// `task` ends the phrase "cannot …" in the error.
pub(super) fn first_that_works<T>(
    task: &str,
    sources: &[Download],
    retries: u32,
    mut attempt: impl FnMut(&Download) -> Attempt<T>,
) -> Result<T> {
    // Each source that is still to be tried: its index, how often it was, how many retries that used, and when it is due.
    let mut queue = VecDeque::from_iter((0..sources.len()).map(|index| (index, 0, 0, Instant::now())));
    let mut failures = vec![(ErrorKind::Download, String::new()); sources.len()];
    while let Some((index, tried, used, due)) = queue.pop_front() {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        let (kind, reason) = match attempt(&sources[index]) {
            Ok(result) => return Ok(result),
            Err(Failure::Local(error)) => return Err(error),
            Err(Failure::Lasting(kind, reason)) => (kind, reason),
            Err(Failure::Passing { reason, retry_after, has_advanced }) => {
                let pause = FIRST_PAUSE * if has_advanced { 1 } else { 2_u32.saturating_pow(used) };
                let due = Instant::now() + pause.max(retry_after).min(LONGEST_PAUSE);
                let used = used.saturating_add((!has_advanced).into());
                if retries > 0 && used <= retries {
                    queue.push_back((index, tried + 1, used, due));
                }
                (ErrorKind::Download, reason)
            }
        };
        let tries = if tried > 0 { format!(" (tried {} times)", tried + 1) } else { String::new() };
        failures[index] = (kind, format!("{}: {reason}{tries}", sources[index]).replace('\n', "\\n"));
        // The last failure is told by the error.
        if !queue.is_empty() {
            log::info!("an attempt failed: {}", scratch_manifest::printable(&failures[index].1));
        }
    }
    let (kinds, lines): (Vec<_>, Vec<_>) = failures.into_iter().unzip();
    let kind = if let [common] = distinct(kinds.into_iter())[..] { common } else { ErrorKind::Download };
    Err(Error::new(kind, format!("cannot {task}:\n  {}", lines.join("\n  "))))
}
