//! What a source sends.

use std::io::Read;

pub(super) struct SourceStream {
    pub(super) reader: Box<dyn Read>,
    /// Where in the whole its first byte belongs: at 0, or where it was asked to start.
    pub(super) start: u64,
    /// The length of the whole, if the source tells it.
    pub(super) total: Option<u64>,
    /// Whether its end could just as well be a connection that broke.
    pub(super) has_unsure_end: bool,
}
