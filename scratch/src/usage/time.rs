//! Times, as the bookkeeping counts and stores them.

use std::time::{Duration, SystemTime};

pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// What is unused for this long has been abandoned.
pub(crate) const LIFETIME: Duration = Duration::from_secs(90 * DAY.as_secs());

/// A time as bookkeeping files hold it: milliseconds since 1970.
pub(crate) fn time_to_node(time: SystemTime) -> scratch_manifest::Node {
    let milliseconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis();
    scratch_manifest::Value::Integer(milliseconds.try_into().unwrap_or(i64::MAX)).into()
}

pub(crate) fn time_from_node(node: &scratch_manifest::Node) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(node.as_integer()?.try_into().ok()?))
}
