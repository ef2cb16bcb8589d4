//! Telling, with one `stat` each, that files have not changed since they were read.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::imp;

/// Longer than any kernel's clock tick.
pub(crate) const TICK: Duration = Duration::from_millis(50);
/// Longer than the resolution of FAT, and of the file systems that keep whole seconds.
pub(crate) const COARSE_TICK: Duration = Duration::from_millis(2050);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Stamp {
    identity: imp::Identity,
    length: u64,
    changed: Option<SystemTime>,
}

fn stamp(path: &Path) -> Result<Stamp, io::ErrorKind> {
    let metadata = &fs::metadata(path).map_err(|error| error.kind())?;
    Ok(Stamp {
        identity: imp::identity(path, metadata),
        length: metadata.len(),
        changed: imp::change_time_at(path, metadata),
    })
}

/// The state of some paths, each noted before it was read.
#[derive(Debug, Default)]
pub(crate) struct Watch {
    stamps: Vec<(PathBuf, Result<Stamp, io::ErrorKind>)>,
    is_too_recent: bool,
}

impl Watch {
    /// Notes the state of `path`, which the caller is about to read. Fails as `stat` did.
    pub(crate) fn add(&mut self, path: &Path) -> Result<(), io::ErrorKind> {
        if !imp::HAS_FILES {
            self.is_too_recent = true;
            return Err(io::ErrorKind::Unsupported);
        }
        let now = SystemTime::now();
        let stamp = stamp(path);
        self.stamps.push((path.to_owned(), stamp));
        self.is_too_recent |= !stamp?.changed.is_some_and(|changed| has_settled(changed, now));
        Ok(())
    }

    /// Takes back the last [`add`](Self::add), when another path stands in for it.
    pub(crate) fn forget_last(&mut self) {
        self.stamps.pop();
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        !self.is_too_recent && self.stamps.iter().all(|(path, noted)| stamp(path) == *noted)
    }
}

/// A second edit within the tick of the first would get the same time, so until that tick is over
/// a stamp proves nothing.
pub(crate) fn has_settled(changed: SystemTime, now: SystemTime) -> bool {
    let is_coarse = changed.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|time| time.subsec_nanos() == 0);
    now.duration_since(changed).is_ok_and(|age| age > if is_coarse { COARSE_TICK } else { TICK })
}

#[cfg(test)]
mod tests {
    use super::*;

    // Recent kernels give each edit its own time once the file has been looked at, so no test
    // with real files can reach this rule there.
    #[test]
    fn a_stamp_is_trusted_only_after_its_tick() {
        let whole = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000);
        let fine = whole + Duration::from_micros(1);
        assert!(!has_settled(fine, fine + Duration::from_millis(10)));
        assert!(has_settled(fine, fine + Duration::from_millis(60)));
        assert!(!has_settled(whole, whole + Duration::from_millis(1900)));
        assert!(has_settled(whole, whole + Duration::from_secs(3)));
        assert!(!has_settled(fine, whole - Duration::from_secs(60)));
    }
}
