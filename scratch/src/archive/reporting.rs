//! A reader that tells how far it is.

use std::io::{self, Read};

pub(super) struct ProgressReader<'a, R> {
    pub(super) inner: R,
    pub(super) done: u64,
    pub(super) report: &'a mut dyn FnMut(u64),
}

impl<R: Read> Read for ProgressReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done += count as u64;
        (self.report)(self.done);
        Ok(count)
    }
}
