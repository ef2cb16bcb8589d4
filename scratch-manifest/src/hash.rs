//! The one small hash. It is the same with every compiler, so it may be stored. Not for what strangers choose.

use std::hash::Hasher;

/// 64-bit FNV-1a.
#[derive(Clone, Copy, Debug)]
pub struct SmallHash(u64);

impl SmallHash {
    /// The hash of `bytes`.
    pub fn of(bytes: &[u8]) -> u64 {
        let mut hash = Self::default();
        hash.write(bytes);
        hash.finish()
    }
}

impl Default for SmallHash {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Hasher for SmallHash {
    fn write(&mut self, bytes: &[u8]) {
        for byte in bytes {
            self.0 = (self.0 ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
