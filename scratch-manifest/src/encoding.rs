//! The encodings that editors and shells save TOML in.

/// How a file's text is stored. A rewritten file keeps its encoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    /// Plain UTF-8.
    #[default]
    Utf8,
    /// UTF-8 after a byte-order mark.
    Utf8Marked,
    /// Little-endian UTF-16 after a byte-order mark, as PowerShell's `>` writes.
    Utf16Little,
    /// Big-endian UTF-16 after a byte-order mark.
    Utf16Big,
}

/// Where and why decoding stopped.
pub(crate) struct Undecodable {
    pub(crate) text_before: String,
    pub(crate) problem: String,
}

impl Encoding {
    pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<(Self, String), Undecodable> {
        let refuse =
            |problem: &str| Err(Undecodable { text_before: String::new(), problem: problem.to_owned() });
        match bytes.as_slice() {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => refuse("it is UTF-32"),
            [0xFF, 0xFE, rest @ ..] => Ok((Self::Utf16Little, utf16(rest, u16::from_le_bytes)?)),
            [0xFE, 0xFF, rest @ ..] => Ok((Self::Utf16Big, utf16(rest, u16::from_be_bytes)?)),
            [1..=127, 0, ..] | [0, 1..=127, ..] => refuse("it looks like UTF-16 without a byte-order mark"),
            [0xEF, 0xBB, 0xBF, ..] => Ok((Self::Utf8Marked, utf8(bytes.split_off(3))?)),
            _ => Ok((Self::Utf8, utf8(bytes)?)),
        }
    }

    /// The bytes of a file that holds `text` in this encoding.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let units = || std::iter::once(0xFEFF).chain(text.encode_utf16());
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Utf8Marked => format!("\u{FEFF}{text}").into_bytes(),
            Self::Utf16Little => units().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Big => units().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

fn utf8(bytes: Vec<u8>) -> Result<String, Undecodable> {
    String::from_utf8(bytes).map_err(|error| {
        let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        Undecodable {
            text_before: String::from_utf8_lossy(good).into_owned(),
            problem: format!("byte 0x{:02X} may be from a legacy code page", bad[0]),
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let broken = |text_before| Undecodable {
        text_before,
        problem: "it is UTF-16 with half a character here".to_owned(),
    };
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(broken(text)),
        }
    }
    if rest.is_empty() { Ok(text) } else { Err(broken(text)) }
}
