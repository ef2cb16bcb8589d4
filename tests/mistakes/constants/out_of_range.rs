use scratch::const_preference;

const A: u8 = const_preference!("number": u8 = 1);
const B: i8 = const_preference!("number": i8);
const C: usize = const_preference!("negative": usize);
const D: f32 = const_preference!("huge": f32);
const E: &[u16] = const_preference!("ports": &[u16]);

fn main() {}
