//! Writing tar entries that have no time or owner, under exactly their names.

use std::io::{self, Read, Write};

use tar::{Builder, EntryType, Header};

/// The length of a header's fields for the name and for a link's target.
const FIELD_BYTES: usize = 100;

pub(crate) fn header(kind: EntryType, mode: u32, size: u64) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_size(size);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    header
}

pub(crate) fn append(
    archive: &mut Builder<impl Write>,
    mut header: Header,
    name: &[u8],
    data: impl Read,
) -> io::Result<()> {
    header.as_old_mut().name = field(archive, EntryType::GNULongName, name)?;
    header.set_cksum();
    archive.append(&header, data)
}

pub(crate) fn append_link(archive: &mut Builder<impl Write>, name: &[u8], target: &[u8]) -> io::Result<()> {
    let mut header = header(EntryType::Symlink, 0o777, 0);
    header.as_old_mut().linkname = field(archive, EntryType::GNULongLink, target)?;
    append(archive, header, name, io::empty())
}

/// As much of `text` as a header holds. The whole of a longer one goes ahead, in an entry of `kind`.
///
/// The tar crate's own setters tidy paths, and `a//b` tidied is another link with another hash.
fn field(archive: &mut Builder<impl Write>, kind: EntryType, text: &[u8]) -> io::Result<[u8; FIELD_BYTES]> {
    if text.len() > FIELD_BYTES {
        let mut header = header(kind, 0o644, text.len() as u64 + 1);
        header.as_old_mut().name = padded(b"././@LongLink");
        header.set_cksum();
        archive.append(&header, text.chain(&[0][..]))?;
    }
    Ok(padded(text))
}

fn padded(text: &[u8]) -> [u8; FIELD_BYTES] {
    std::array::from_fn(|index| text.get(index).copied().unwrap_or(0))
}
