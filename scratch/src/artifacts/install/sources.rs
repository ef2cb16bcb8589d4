//! Trying sources until one works.

use std::time::Duration;

use scratch_manifest::printable;

use super::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::types::Download;
use crate::url::{self, file_url};
use crate::{Context, Error, ErrorKind, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MIRROR: &str = "SCRATCH_ARTIFACT_MIRROR";

/// A binding's downloads, after those of the machine's mirror if it has one.
pub(crate) fn with_mirror(context: &Context, downloads: &[Download]) -> Result<Vec<Download>> {
    let mirror = context.environment().get(MIRROR).unwrap_or_default().to_string_lossy();
    let mirror = match mirror.trim() {
        "" => return Ok(downloads.to_vec()),
        path if std::path::Path::new(path).is_absolute() => file_url(path)?,
        url => url.to_owned(),
    };
    url::check(&mirror).map_err(|error| error.within(MIRROR))?;
    // A signed link keeps its query. In a `file` URL, `?` is part of a name.
    let is_file = mirror.to_ascii_lowercase().starts_with("file:");
    let (base, query) = mirror.split_at(mirror.find(['?', '#']).filter(|_| !is_file).unwrap_or(mirror.len()));
    let mut sources = Vec::new();
    for download in downloads {
        let url = format!("{}/{}{query}", base.strip_suffix('/').unwrap_or(base), download.sha256);
        let mirrored = Download { url, ..download.clone() };
        if !sources.contains(&mirrored) {
            sources.push(mirrored);
        }
    }
    Ok([&sources, downloads].concat())
}

/// How one source has fared.
struct SourceAttempts<'a> {
    source: &'a Download,
    attempts: u32,
    /// `None` once it is given up.
    retries_left: Option<u32>,
    kind: ErrorKind,
    reason: String,
}

/// Returns what `attempt` made of the first source that worked, and that source. Every source is
/// tried before any is tried again, so a server that is down does not hold up its mirror.
///
/// `task` ends the phrase "cannot …" in the error.
pub(crate) fn first_that_works<'a, T>(
    task: &str,
    sources: &'a [Download],
    retries: u32,
    mut attempt: impl FnMut(&Download) -> AttemptResult<T>,
) -> Result<(T, &'a Download)> {
    let untried = |source| SourceAttempts {
        source,
        attempts: 0,
        retries_left: Some(retries),
        kind: ErrorKind::Download,
        reason: String::new(),
    };
    let mut candidates: Vec<_> = sources.iter().map(untried).collect();
    let is_hopeful = |candidate: &SourceAttempts<'_>| candidate.retries_left.is_some();
    let mut pause = FIRST_PAUSE;
    loop {
        let mut asked_for = Duration::ZERO;
        for index in 0..candidates.len() {
            let candidate = &mut candidates[index];
            let Some(left) = candidate.retries_left else { continue };
            candidate.attempts += 1;
            (candidate.retries_left, candidate.kind, candidate.reason) = match attempt(candidate.source) {
                Ok(result) => return Ok((result, candidate.source)),
                Err(AttemptFailure::Local(error)) => return Err(error),
                Err(AttemptFailure::Lasting(kind, reason)) => (None, kind, reason),
                Err(AttemptFailure::Passing { reason, retry_after }) => {
                    asked_for = asked_for.max(retry_after);
                    (left.checked_sub(1), ErrorKind::Download, reason)
                }
                Err(AttemptFailure::Advancing(reason)) => {
                    pause = FIRST_PAUSE;
                    ((retries > 0).then_some(left), ErrorKind::Download, reason)
                }
            };
            let line = format!("{} failed: {}", candidate.source, candidate.reason);
            // The last failure is told by the error.
            if candidates.iter().any(is_hopeful) {
                log::info!("{}", printable(&line.replace('\n', "\\n")));
            }
        }
        if !candidates.iter().any(is_hopeful) {
            return Err(all_failed(task, &candidates));
        }
        std::thread::sleep(pause.max(asked_for).min(LONGEST_PAUSE));
        pause = (pause * 2).min(LONGEST_PAUSE);
    }
}

fn all_failed(task: &str, candidates: &[SourceAttempts<'_>]) -> Error {
    let mut message = format!("cannot {task}:");
    for SourceAttempts { source, reason, attempts, .. } in candidates {
        let tries = if *attempts > 1 { format!(" (tried {attempts} times)") } else { String::new() };
        message += "\n  ";
        message += &format!("{source}: {reason}{tries}").replace('\n', "\\n");
    }
    let kinds = candidates.iter().map(|candidate| candidate.kind);
    let common = kinds.reduce(|kind, other| if kind == other { kind } else { ErrorKind::Download });
    Error::new(common.unwrap_or(ErrorKind::Download), message)
}
