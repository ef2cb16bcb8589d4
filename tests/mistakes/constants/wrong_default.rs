use scratch::const_preference;

const WHEN_SET: u16 = const_preference!("number": u16 = "many");
const WHEN_UNSET: u16 = const_preference!("unset": u16 = "many");

fn main() {}
