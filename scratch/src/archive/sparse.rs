//! Files with holes, in GNU tar's own format and in its formats 0.0, 0.1 and 1.0 for pax archives.
//!
//! Each has a *map*: the start and the length of every piece that is stored, in turn.

use std::collections::VecDeque;
use std::io::{self, Read, Take};

use tar::{GnuExtSparseHeader, GnuHeader, GnuSparseHeader, Header};

use super::pax::{Attributes, number};

/// The map stays in memory.
const MAX_PIECES: usize = 1 << 20;

/// The length and the contents of the file whose entry holds `data`, with zeros for any holes.
pub(super) fn expand<'a>(
    header: &Header,
    attributes: &Attributes<'_>,
    data: &'a mut Take<&mut dyn Read>,
) -> io::Result<(u64, impl Read + 'a)> {
    let (length, map) = match (header.entry_type().is_gnu_sparse(), header.as_gnu()) {
        (true, Some(header)) => (header.real_size()?, gnu_map(header, data.get_mut())?),
        (true, None) => return Err(invalid()),
        (false, _) => pax_map(attributes, data)?,
    };
    // Each piece is a hole up to its start, and then its stored bytes.
    let (mut runs, mut end, mut stored) = (VecDeque::new(), 0, 0);
    for piece in map.chunks(2) {
        let &[start, count] = piece else { return Err(invalid()) };
        runs.extend([(true, start.checked_sub(end).ok_or_else(invalid)?), (false, count)]);
        end = start.checked_add(count).ok_or_else(invalid)?;
        stored += count;
    }
    runs.push_back((true, length.checked_sub(end).ok_or_else(invalid)?));
    if stored == data.limit() { Ok((length, Expanded { runs, data })) } else { Err(invalid()) }
}

/// The header has room for four pieces, and blocks between it and the data have the rest.
fn gnu_map(header: &GnuHeader, stream: &mut dyn Read) -> io::Result<Vec<u64>> {
    let numbers = |piece: &GnuSparseHeader| (!piece.is_empty()).then(|| [piece.offset(), piece.length()]);
    // Empty places count too, so that blocks of them cannot go on for ever.
    let mut pieces = Vec::from_iter(header.sparse.iter().map(numbers));
    let mut more = GnuExtSparseHeader::new();
    let mut goes_on = header.is_extended();
    while goes_on && pieces.len() < MAX_PIECES {
        stream.read_exact(more.as_mut_bytes())?;
        pieces.extend(more.sparse().iter().map(numbers));
        goes_on = more.is_extended();
    }
    if goes_on { Err(invalid()) } else { pieces.into_iter().flatten().flatten().collect() }
}

/// The file's length and its map. An ordinary file is one piece.
fn pax_map(attributes: &Attributes<'_>, data: &mut Take<&mut dyn Read>) -> io::Result<(u64, Vec<u64>)> {
    let (mut length, mut major, mut map) = (None, 0, Vec::new());
    for &(key, value) in &attributes.0 {
        match key.strip_prefix(b"GNU.sparse.") {
            Some(b"size" | b"realsize") => length = Some(number(value)?),
            Some(b"major") => major = number(value)?,
            Some(b"offset" | b"numbytes") => map.push(number(value)?),
            Some(b"map") => map = value.split(|byte| *byte == b',').map(number).collect::<Result<_, _>>()?,
            _ => {}
        }
    }
    match (length, major) {
        (None, 0) if map.is_empty() => Ok((data.limit(), vec![0, data.limit()])),
        (Some(length), 0) => Ok((length, map)),
        (Some(length), 1) => Ok((length, leading_map(data)?)),
        _ => Err(invalid()),
    }
}

/// In format 1.0 the data starts with lines of one number: a count, then that many pairs. They fill whole blocks.
fn leading_map(data: &mut Take<&mut dyn Read>) -> io::Result<Vec<u64>> {
    let size = data.limit();
    #[allow(clippy::unbuffered_bytes, reason = "a buffer would take bytes of the file too")]
    let mut next = || {
        let line = data.by_ref().bytes().take(21).take_while(|byte| !matches!(byte, Ok(b'\n')));
        number(&line.collect::<io::Result<Vec<u8>>>()?)
    };
    let count = Some(next()?).filter(|count| *count <= MAX_PIECES as u64).ok_or_else(invalid)?;
    let map = (0..2 * count).map(|_| next()).collect::<io::Result<_>>()?;
    let padding = (size - data.limit()).wrapping_neg() % 512;
    data.read_exact(&mut vec![0; padding as usize]).map(|()| map)
}

fn invalid() -> io::Error {
    io::Error::other("the map of a sparse file is not valid, or too long")
}

struct Expanded<'a> {
    /// Whether each is a hole, and how many of its bytes are left.
    runs: VecDeque<(bool, u64)>,
    data: &'a mut dyn Read,
}

impl Read for Expanded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.runs.front().is_some_and(|(_, left)| *left == 0) {
            self.runs.pop_front();
        }
        let Some((is_hole, left)) = self.runs.front_mut() else { return Ok(0) };
        let source: &mut dyn Read = if *is_hole { &mut io::repeat(0) } else { self.data };
        source.take(*left).read(buffer).inspect(|count| *left -= *count as u64)
    }
}
