//! A reader that tells how many bytes each read brings.

use std::io::{self, Read};

pub(super) type Report<'a> = &'a mut dyn FnMut(u64);

pub(super) struct Reporting<'a, R>(pub(super) R, pub(super) Report<'a>);

impl<R: Read> Read for Reporting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|count| (self.1)(*count as u64))
    }
}
