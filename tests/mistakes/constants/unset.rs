use scratch::const_preference;

const A: &[&str] = const_preference!("download.mirrors": &[&str]);
const B: u16 = const_preference!("numbr": u16);

fn main() {}
