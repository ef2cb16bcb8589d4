//! Looking into each layer, for tools.
