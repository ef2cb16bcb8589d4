//! Sizes, ages and counts, as people read them.

use std::time::SystemTime;

use super::{messages, style};

pub const DAY_IN_SECONDS: u64 = 24 * 60 * 60;

pub fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().iec().to_string()
}

/// Uses are recorded once a day, so nothing finer than days would be true.
pub fn age(time: Option<SystemTime>) -> String {
    let Some(time) = time else { return "unknown".to_owned() };
    let days = match time.elapsed() {
        Ok(age) => age.as_secs() / DAY_IN_SECONDS,
        Err(ahead) if ahead.duration().as_secs() < DAY_IN_SECONDS => 0,
        Err(_) => return "in the future".to_owned(),
    };
    match days {
        0 => "today".to_owned(),
        // Days for long enough to compare with the 90 of a collection.
        1..120 => count(days as usize, "day") + " ago",
        120..730 => format!("{} months ago", days / 30),
        _ => format!("{} years ago", days / 365),
    }
}

/// RFC 3339, which cannot hold every time that a damaged record can.
pub fn timestamp(time: SystemTime) -> Option<String> {
    const YEAR_10000: u64 = 253_402_300_800;
    let seconds = time.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
    (seconds < YEAR_10000).then(|| humantime::format_rfc3339_seconds(time).to_string())
}

pub fn count(number: usize, noun: &str) -> String {
    match (number, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "entry") => format!("{number} entries"),
        _ => format!("{number} {noun}s"),
    }
}

pub fn total(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}

/// What stands under a table, such as `total: 2 spaces, 3 B`.
pub fn total_line(label: &str, counts: &str, bytes: u64) -> String {
    messages::labelled(style::STRONG, label, format!("{counts}, {}", size(bytes)))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn ages_go_from_days_to_years() {
        let now = SystemTime::now();
        let days = |days| Duration::from_secs(days * DAY_IN_SECONDS);
        let ages = [0, 1, 119, 120, 730].map(|ago| age(Some(now - days(ago))));
        assert_eq!(ages, ["today", "1 day ago", "119 days ago", "4 months ago", "2 years ago"]);
        assert_eq!(age(Some(now + days(2))), "in the future");
    }
}
