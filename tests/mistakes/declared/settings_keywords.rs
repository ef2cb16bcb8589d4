scratch::settings!(pub mod settings);

fn main() {}
