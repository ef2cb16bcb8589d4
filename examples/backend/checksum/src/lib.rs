//! CRC-32 with two back ends: `bitwise` is small, and `table` is fast but takes a kilobyte.

#![no_std]
#![deny(warnings)]

/// The back end that was compiled in.
pub const BACKEND: &str = if cfg!(backend = "table") { "table" } else { "bitwise" };

/// The checksum of `bytes`.
pub fn crc32(bytes: &[u8]) -> u32 {
    !bytes.iter().fold(!0, |crc, byte| (crc >> 8) ^ remainder(crc as u8 ^ byte))
}

#[cfg(backend = "bitwise")]
fn remainder(byte: u8) -> u32 {
    divide(byte)
}

#[cfg(backend = "table")]
fn remainder(byte: u8) -> u32 {
    static TABLE: [u32; 256] = {
        let (mut table, mut index) = ([0; 256], 0);
        while index < table.len() {
            table[index] = divide(index as u8);
            index += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

const fn divide(byte: u8) -> u32 {
    let (mut rest, mut bit) = (byte as u32, 0);
    while bit < 8 {
        rest = if rest & 1 == 1 { (rest >> 1) ^ 0xEDB8_8320 } else { rest >> 1 };
        bit += 1;
    }
    rest
}
