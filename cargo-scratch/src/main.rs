//! The `cargo scratch` command.

fn main() {}
