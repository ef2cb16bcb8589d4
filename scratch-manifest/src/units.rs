//! Sizes and periods as people write them, in a variable or a macro's option.

/// Bytes, from `4096`, `500MB` or `1.5 GiB`.
pub fn size(text: &str) -> Option<u64> {
    let (number, unit) = split(text.trim())?;
    let unit = unit.trim().to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = match unit.strip_suffix('i') {
        Some(prefix) if !prefix.is_empty() => (prefix, 1024_u64),
        _ => (unit, 1000),
    };
    let power = ["", "k", "m", "g", "t", "p"].iter().position(|name| *name == prefix)?;
    whole(number * base.pow(power as u32) as f64)
}

/// Milliseconds, from `30s`, `1d`, `2 weeks` or `1h 30m`.
pub fn period(text: &str) -> Option<u64> {
    const UNITS: [(&str, &str, u64); 8] = [
        ("ms", "millisecond", 1),
        ("s", "second", 1000),
        ("m", "minute", 60_000),
        ("h", "hour", 3_600_000),
        ("d", "day", 86_400_000),
        ("w", "week", 7 * 86_400_000),
        ("mo", "month", 30 * 86_400_000),
        ("y", "year", 365 * 86_400_000),
    ];
    let (number, rest) = split(text.trim())?;
    let rest = rest.trim_start();
    let (unit, rest) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
    let singular = unit.strip_suffix('s').unwrap_or(unit);
    let is_meant = |short: &str, long: &str| {
        unit == short || singular == long || singular == &long[..3] && short != "ms"
    };
    let (.., milliseconds) = UNITS.iter().find(|(short, long, _)| is_meant(short, long))?;
    whole(number * *milliseconds as f64)?.checked_add(if rest.is_empty() { 0 } else { period(rest)? })
}

fn split(text: &str) -> Option<(f64, &str)> {
    let (number, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    Some((number.parse().ok()?, rest))
}

fn whole(number: f64) -> Option<u64> {
    (number < u64::MAX as f64).then_some(number.round() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_decimal_or_binary() {
        let sizes = ["0", "4096", "12B", "500MB", "1.5 GiB", "10g", " 2kib "].map(size);
        assert_eq!(sizes, [0, 4096, 12, 500_000_000, 3 << 29, 10_000_000_000, 2048].map(Some));
        assert_eq!(["", "GiB", "-1", "1,5GB", "1iB", "1 parsec", "99999999PB"].map(size), [None; 7]);
    }

    #[test]
    fn periods_add_up_their_parts() {
        let periods = ["250ms", "30s", "5min", "1d", "2 weeks", "1h 30m", "0.5h"].map(period);
        assert_eq!(
            periods,
            [250, 30_000, 300_000, 86_400_000, 1_209_600_000, 5_400_000, 1_800_000].map(Some)
        );
        assert_eq!(["", "10", "d", "1M", "1d,", "-1s"].map(period), [None; 6]);
    }
}
