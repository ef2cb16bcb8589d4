//! What each layer holds, for `crate::inspect`.

pub(crate) mod mentions;
pub(crate) mod settings;
