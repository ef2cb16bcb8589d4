use scratch::const_preference;

const A: usize = const_preference!("text": usize = 1);
const B: bool = const_preference!("number": bool);
const C: &str = const_preference!("number": &str);
const D: u8 = const_preference!("fraction": u8);
const E: f64 = const_preference!("text": f64);
const F: &[u16] = const_preference!("number": &[u16]);
const G: &str = const_preference!("server": &str);
const H: u8 = const_preference!("text.length": u8 = 1);
const I: u8 = const_preference!("two_ways": u8 = 1);

fn main() {}
