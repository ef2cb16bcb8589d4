//! Sizes and durations as people write them. Settings, variables, macros and commands all read them here.

use std::time::Duration;

const SECOND: u64 = 1_000_000_000;
const DAY: u64 = 86_400 * SECOND;

/// Nanoseconds, with the names that take no plural and those that may.
const TIME_UNITS: [(u64, &str, &str); 10] = [
    (1, "ns", "nsec nano nanosecond"),
    (1_000, "us µs μs", "usec micro microsecond"),
    (1_000_000, "ms", "msec milli millisecond"),
    (SECOND, "s", "sec second"),
    (60 * SECOND, "m", "min minute"),
    (3_600 * SECOND, "h", "hr hou hour"),
    (DAY, "d", "day"),
    (7 * DAY, "w", "wk wee week"),
    (30 * DAY, "mo", "mon month"),
    (365 * DAY, "y", "yr yea year"),
];

/// Bytes, from `4096`, `500MB` or `1.5 GiB`, in any letter case.
pub fn size(text: &str) -> Option<u64> {
    let (number, unit) = Decimal::split(text.trim())?;
    let unit = unit.to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = match unit.strip_suffix('i') {
        Some(prefix) if !prefix.is_empty() => (prefix, 1024_u64),
        _ => (unit, 1000),
    };
    let power = ["", "k", "m", "g", "t", "p", "e"].iter().position(|name| *name == prefix)?;
    number.times(base.pow(power as u32))?.try_into().ok()
}

/// From `30s`, `1.5d`, `2 weeks` or `1h 30m`. A month has 30 days, and a year 365.
pub fn duration(text: &str) -> Option<Duration> {
    let (mut rest, mut nanoseconds) = (text.trim(), 0_u128);
    loop {
        let (number, after) = Decimal::split(rest)?;
        let (unit, after) = after.split_at(
            after
                .find(|c: char| c.is_whitespace() || (c.is_ascii() && !c.is_ascii_alphabetic()))
                .unwrap_or(after.len()),
        );
        let singular = unit.strip_suffix('s').unwrap_or(unit);
        let has = |names: &str, name: &str| names.split(' ').any(|known| known == name);
        let (length, ..) =
            TIME_UNITS.iter().find(|(_, short, long)| has(short, unit) || has(long, singular))?;
        nanoseconds = nanoseconds.checked_add(number.times(*length)?)?;
        rest = after.trim_start();
        if rest.is_empty() {
            let seconds = (nanoseconds / u128::from(SECOND)).try_into().ok()?;
            return Some(Duration::new(seconds, (nanoseconds % u128::from(SECOND)) as u32));
        }
    }
}

/// `digits` times ten to the `exponent`. A float would round large sizes.
struct Decimal {
    digits: u64,
    exponent: i32,
}

impl Decimal {
    /// The number that `text` starts with, and what follows it and any blanks.
    fn split(text: &str) -> Option<(Self, &str)> {
        let digits_in = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let mut number = Self { digits: 0, exponent: 0 };
        let (mut rest, mut has_digit, mut is_fraction) = (text, false, false);
        loop {
            match rest.as_bytes().first() {
                Some(digit @ b'0'..=b'9') => {
                    has_digit = true;
                    number.push(digit - b'0', is_fraction)?;
                }
                Some(b'.') if !is_fraction => is_fraction = true,
                Some(b'_') if has_digit => {}
                // As in `1 000 kB`. Anywhere else a blank between digits is a lost unit.
                Some(b' ') if has_digit && digits_in(&rest[1..]) == 3 => {}
                _ => break,
            }
            rest = &rest[1..];
        }
        if let Some(signed) = rest.strip_prefix(['e', 'E'])
            && let sign = usize::from(signed.starts_with(['+', '-']))
            && let count @ 1.. = digits_in(&signed[sign..])
        {
            number.exponent = number.exponent.checked_add(signed[..sign + count].parse().ok()?)?;
            rest = &signed[sign + count..];
        }
        has_digit.then_some((number, rest.trim_start()))
    }

    /// Only a fraction may have more digits than fit.
    fn push(&mut self, digit: u8, is_fraction: bool) -> Option<()> {
        match self.digits.checked_mul(10).and_then(|shifted| shifted.checked_add(digit.into())) {
            Some(digits) => (self.digits, self.exponent) = (digits, self.exponent - i32::from(is_fraction)),
            None if is_fraction => {}
            None => return None,
        }
        Some(())
    }

    /// Rounded to the nearest whole number.
    fn times(&self, unit: u64) -> Option<u128> {
        let product = u128::from(self.digits) * u128::from(unit);
        let scale = 10_u128.checked_pow(self.exponent.unsigned_abs());
        match scale {
            _ if product == 0 => Some(0),
            _ if self.exponent >= 0 => product.checked_mul(scale?),
            Some(scale) => Some((product + scale / 2) / scale),
            None => Some(0),
        }
    }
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
    fn sizes_are_exact_however_they_are_written() {
        let sizes = ["1_000", "1 000 kB", "1e3", "2.5E-3 MB", "1EB", "15 EiB", "9007199254740993"].map(size);
        let expected = [1000, 1_000_000, 1000, 2500, 10_u64.pow(18), 15 << 60, (1 << 53) + 1];
        assert_eq!(sizes, expected.map(Some));
        assert_eq!(size("18446744073709551615"), Some(u64::MAX));
        assert_eq!(
            ["18446744073709551616", "16EiB", "1 5GB", ".", "1..5", "1e99999999999"].map(size),
            [None; 6]
        );
    }

    #[test]
    fn durations_add_up_their_parts() {
        let found = ["250ms", "30s", "5min", "1d", "2 weeks", "1h 30m", "0.5h", "1hr30mins"].map(duration);
        let expected = [250, 30_000, 300_000, 86_400_000, 1_209_600_000, 5_400_000, 1_800_000, 5_400_000];
        assert_eq!(found, expected.map(|milliseconds| Some(Duration::from_millis(milliseconds))));
        assert_eq!(["1mo", "1 month"].map(duration), [duration("30d"); 2]);
        assert_eq!(duration("1s 2us 3ns"), Some(Duration::new(1, 2003)));
        assert_eq!(["", "10", "d", "1 30m", "1d,", "-1s", "1H", "30M", "1e30y"].map(duration), [None; 9]);
    }

    #[test]
    fn a_duration_may_have_any_number_of_parts() {
        assert_eq!(duration(&"1s".repeat(100_000)), Some(Duration::from_secs(100_000)));
    }
}
