//! The attributes that a pax archive puts ahead of an entry.

use std::io;

/// Keys and values, in the order written.
pub(super) struct Attributes<'a>(pub(super) Vec<(&'a [u8], &'a [u8])>);

impl<'a> Attributes<'a> {
    /// Each record is `LENGTH KEY=VALUE\n`. The tar crate splits at line ends instead, and so misses
    /// a value that holds one, as macOS's extended attributes do, and the size that follows it.
    pub(super) fn parse(mut records: &'a [u8]) -> io::Result<Self> {
        let mut pairs = Vec::new();
        // Zeros may pad the records, but must hide none.
        while records.iter().any(|byte| *byte != 0) {
            let pair = take_record(&mut records);
            pairs.push(pair.ok_or_else(|| io::Error::other("an entry's pax attributes are not valid"))?);
        }
        Ok(Self(pairs))
    }

    /// The last value counts, and an empty one takes the attribute back.
    pub(super) fn get(&self, key: &str) -> Option<&'a [u8]> {
        self.0.iter().rfind(|pair| pair.0 == key.as_bytes()).map(|pair| pair.1).filter(|it| !it.is_empty())
    }
}

fn take_record<'a>(records: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let space = records.iter().position(|byte| *byte == b' ')?;
    let (record, rest) = records.split_at_checked(number(&records[..space]).ok()?.try_into().ok()?)?;
    let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
    let equals = pair.iter().position(|byte| *byte == b'=')?;
    *records = rest;
    Some((&pair[..equals], &pair[equals + 1..]))
}

pub(super) fn number(digits: &[u8]) -> io::Result<u64> {
    let number = str::from_utf8(digits).ok().and_then(|text| text.parse().ok());
    number.ok_or_else(|| io::Error::other("a size or a sparse file's map has something that is no number"))
}
