//! Files with holes, in GNU tar's formats 0.0, 0.1 and 1.0 for pax archives, which the tar crate does not read.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

use super::pax::{self, Attributes};

/// The map stays in memory.
const MAX_PIECES: u64 = 1 << 20;

pub(super) struct SparseMap {
    /// The entry's own name is a made-up one, if this is there.
    pub(super) name: Option<Vec<u8>>,
    pub(super) length: u64,
    /// Where the stored bytes belong, in order.
    pieces: VecDeque<Range<u64>>,
}

impl SparseMap {
    /// `None` for an ordinary file. Afterwards `data`, of `stored` bytes, is at the first of the file's own.
    pub(super) fn of(
        attributes: &Attributes<'_>,
        mut stored: u64,
        data: &mut impl Read,
    ) -> io::Result<Option<Self>> {
        let (mut name, mut length, mut major, mut map) = (None, None, 0, Vec::new());
        for &(key, value) in &attributes.0 {
            match key.strip_prefix(b"GNU.sparse.") {
                Some(b"name") => name = Some(value.to_vec()),
                Some(b"size" | b"realsize") => length = Some(number(value)?),
                Some(b"major") => major = number(value)?,
                Some(b"offset" | b"numbytes") => map.push(number(value)?),
                Some(b"map") => {
                    map = value.split(|byte| *byte == b',').map(number).collect::<Result<_, _>>()?
                }
                _ => {}
            }
        }
        let Some(length) = length else {
            return if name.is_none() && major == 0 && map.is_empty() { Ok(None) } else { Err(invalid()) };
        };
        match major {
            0 => {}
            1 => map = leading_map(data, &mut stored)?,
            _ => return Err(io::Error::other("a sparse file is in an unknown format")),
        }
        Self::new(name, length, &map, stored).map(Some)
    }

    /// `map` has the start and the length of each piece.
    fn new(name: Option<Vec<u8>>, length: u64, map: &[u64], mut stored: u64) -> io::Result<Self> {
        let (mut pieces, mut end) = (VecDeque::new(), 0);
        for pair in map.chunks(2) {
            let &[start, count] = pair else { return Err(invalid()) };
            end = start
                .checked_add(count)
                .filter(|next| start >= end && *next <= length)
                .ok_or_else(invalid)?;
            stored = stored.checked_sub(count).ok_or_else(invalid)?;
            pieces.push_back(start..end);
        }
        if stored == 0 { Ok(Self { name, length, pieces }) } else { Err(invalid()) }
    }

    /// The whole file, with zeros for its holes.
    pub(super) fn filled_from(self, stored: impl Read) -> impl Read {
        ExpandedFile { sparse: self, stored, position: 0 }
    }
}

/// In format 1.0 the data starts with lines of one number: a count, then that many pairs. They are
/// padded to a whole block, and `stored` is reduced by all of that.
fn leading_map(data: &mut impl Read, stored: &mut u64) -> io::Result<Vec<u64>> {
    let (mut numbers, mut line, mut block) = (Vec::new(), Vec::new(), [0; 512]);
    loop {
        data.read_exact(&mut block)?;
        *stored -= block.len() as u64;
        for byte in block {
            if byte != b'\n' && line.len() < 20 {
                line.push(byte);
                continue;
            }
            numbers.push(number(&line).and_then(|it| if byte == b'\n' { Ok(it) } else { Err(invalid()) })?);
            line.clear();
            if numbers[0] > MAX_PIECES {
                return Err(io::Error::other("a sparse file has too many holes"));
            } else if numbers.len() as u64 > 2 * numbers[0] {
                return Ok(numbers.split_off(1));
            }
        }
    }
}

fn number(digits: &[u8]) -> io::Result<u64> {
    pax::number(digits).ok_or_else(invalid)
}

fn invalid() -> io::Error {
    io::Error::other("the map of a sparse file is not valid")
}

struct ExpandedFile<R> {
    sparse: SparseMap,
    stored: R,
    position: u64,
}

impl<R: Read> Read for ExpandedFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let SparseMap { pieces, length, .. } = &mut self.sparse;
        while pieces.front().is_some_and(|piece| piece.end <= self.position) {
            pieces.pop_front();
        }
        let piece = pieces.front().cloned().unwrap_or(*length..*length);
        let count = match piece.start.checked_sub(self.position) {
            Some(hole @ 1..) => io::repeat(0).take(hole).read(buffer)?,
            _ => (&mut self.stored).take(piece.end - self.position).read(buffer)?,
        };
        self.position += count as u64;
        Ok(count)
    }
}
