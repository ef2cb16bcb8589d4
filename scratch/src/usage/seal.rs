//! Learning from one `stat` that a user's use is in a record already.
//!
//! Whoever notes a use sets the file's time to it, with a hash of the user and of the file's length in place of
//! the fraction of a second. Any other write undoes that, and so does a file system with coarse times. The
//! record is then read.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::user::User;

pub(super) fn set(record: &Path, user: &User, used: SystemTime) {
    let seconds = used.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
    let _ = File::options().write(true).open(record).and_then(|file| {
        file.set_modified(
            SystemTime::UNIX_EPOCH + Duration::new(seconds, fraction(user, file.metadata()?.len())),
        )
    });
}

pub(super) fn last_use_by(record: &Path, user: &User) -> Option<SystemTime> {
    let metadata = fs::metadata(record).ok()?;
    let time = metadata.modified().ok()?;
    (time.duration_since(SystemTime::UNIX_EPOCH).ok()?.subsec_nanos() == fraction(user, metadata.len()))
        .then_some(time)
}

/// Never 0, and in the steps of 100 ns that Windows keeps.
fn fraction(user: &User, length: u64) -> u32 {
    const FNV_PRIME: u64 = 0x100_0000_01b3;
    let mut hash = 0xcbf2_9ce4_8422_2325 ^ length;
    for field in user.likeness() {
        for byte in field.as_bytes() {
            hash = (hash ^ u64::from(*byte)).wrapping_mul(FNV_PRIME);
        }
        hash = (hash ^ 0xFF).wrapping_mul(FNV_PRIME);
    }
    (hash % 9_999_999 + 1) as u32 * 100
}
