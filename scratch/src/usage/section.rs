//! The TOML of the bookkeeping: headers, and one `key = value` on a line.
//!
//! Only this library writes these files, and a parser for all of TOML would double what a space adds to a program.

use std::str::Chars;
use std::time::{Duration, SystemTime};

/// The lines from one header up to the next. They stay as they were written, so fields of later releases survive.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Section(pub(crate) String);

impl Section {
    /// The lines before the first header, and the other sections. `None` for a damaged file.
    pub(crate) fn split(bytes: &[u8]) -> Option<(Self, Vec<Self>)> {
        let (mut top, mut sections) = (Self::default(), Vec::new());
        for line in str::from_utf8(bytes).ok()?.split_inclusive('\n').filter(|line| !line.trim().is_empty()) {
            if !line.ends_with('\n') || !(line.starts_with(['[', '#']) || line.contains('=')) {
                return None;
            }
            sections.extend(line.starts_with('[').then(Self::default));
            sections.last_mut().unwrap_or(&mut top).0.push_str(line);
        }
        Some((top, sections))
    }

    pub(crate) fn under(header: &str) -> Self {
        Self(format!("{header}\n"))
    }

    pub(crate) fn is_under(&self, header: &str) -> bool {
        self.0.starts_with(header)
    }

    /// What follows `key =`.
    pub(crate) fn value(&self, key: &str) -> Option<&str> {
        self.0.lines().find_map(|line| value_in(line, key))
    }

    pub(crate) fn text(&self, key: &str) -> Option<String> {
        next_string(&mut self.value(key)?.chars())
    }

    pub(crate) fn number(&self, key: &str) -> Option<u64> {
        self.value(key)?.split_whitespace().next()?.parse().ok()
    }

    /// Times are milliseconds since 1970.
    pub(crate) fn time(&self, key: &str) -> Option<SystemTime> {
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(self.number(key)?))
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.0 = self.0.split_inclusive('\n').filter(|line| value_in(line, key).is_none()).collect();
    }

    pub(crate) fn set_text(&mut self, key: &str, text: &str) {
        self.remove(key);
        self.0 += &format!("{key} = \"");
        for character in text.chars() {
            match character {
                '"' | '\\' => self.0.extend(['\\', character]),
                '\0'..' ' | '\x7f' => self.0 += &format!("\\u{:04X}", u32::from(character)),
                _ => self.0.push(character),
            }
        }
        self.0 += "\"\n";
    }

    pub(crate) fn set_time(&mut self, key: &str, time: SystemTime) {
        self.remove(key);
        let milliseconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis();
        self.0 += &format!("{key} = {}\n", i64::try_from(milliseconds).unwrap_or(i64::MAX));
    }
}

pub(super) fn value_in<'l>(line: &'l str, key: &str) -> Option<&'l str> {
    line.strip_prefix(key)?.trim_start().strip_prefix('=')
}

/// The strings of an array.
pub(crate) fn strings_in(value: &str) -> impl Iterator<Item = String> {
    let mut rest = value.chars();
    std::iter::from_fn(move || next_string(&mut rest))
}

#[inline(never)]
fn next_string(rest: &mut Chars<'_>) -> Option<String> {
    let (quote, mut text) = (rest.find(|character| matches!(character, '"' | '\''))?, String::new());
    loop {
        text.push(match rest.next()? {
            character if character == quote => return Some(text),
            '\\' if quote == '"' => match rest.next()? {
                'u' => char::from_u32(
                    rest.take(4).try_fold(0, |code, digit| Some(16 * code + digit.to_digit(16)?))?,
                )?,
                letter => b"\x08\t\n\x0c\r\"\\"[r#"btnfr"\"#.chars().position(|it| it == letter)?].into(),
            },
            character => character,
        });
    }
}
