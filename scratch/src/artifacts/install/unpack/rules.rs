//! The two ways to read an archive.

/// A tree hash is that of an archive as it was read when it was bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Every entry is installed under its name, or the archive is refused.
    Current,
    /// Those of earlier releases, which lost or misnamed some entries. Only their bindings need them.
    Former,
}
