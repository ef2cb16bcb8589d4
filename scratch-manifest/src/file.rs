//! Reading a small file, and its text.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

/// The largest file that is read or written.
pub const MAX_FILE_BYTES: u64 = 16 << 20;

/// Whether an error means that there is no such file.
pub fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

/// The bytes of a regular file of at most [`MAX_FILE_BYTES`].
pub fn read_limited(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    let too_large = || io::Error::new(io::ErrorKind::FileTooLarge, "it is larger than 16 MiB");
    // Opening a named pipe would wait for ever.
    if !metadata.is_file() {
        let cause = metadata.is_dir().then(|| fs::read(path).err()).flatten().map(|it| format!(": {it}"));
        return Err(io::Error::other(format!("it is not a regular file{}", cause.unwrap_or_default())));
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// A file's text: UTF-8, or UTF-16 after a byte-order mark. Fails with the text before what is neither.
///
/// encoding_rs has this as one call, but would link 217 kB of other encodings into every program.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit));
        let text = String::from_iter(units.map_while(Result::ok));
        (2 * text.encode_utf16().count(), text)
    };
    let (decoded_bytes, text) = match bytes {
        [0xFF, 0xFE, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(u16::from_be_bytes),
        _ => bytes.utf8_chunks().next().map(|it| (it.valid().len(), it.valid().into())).unwrap_or_default(),
    };
    // A tool that adds a byte-order mark does not always look for one first.
    let text = text.trim_start_matches('\u{FEFF}').to_owned();
    if decoded_bytes == bytes.len() { Ok(text) } else { Err(text) }
}
