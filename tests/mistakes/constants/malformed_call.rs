use scratch::const_preference;

fn main() {
    const_preference!();
    const_preference!(size: usize = 1);
    const_preference!("size");
    const_preference!("size" = 1);
    const_preference!("size": usize =);
    const_preference!("size": usize, 1);
    const_preference!("size": usize = 1, scope = Local);
    const_preference!("size": String);
    const_preference!("size": &[Option<u8>] = &[]);
    const_preference!("a..b": usize = 1);
    const_preference!("__clear__": usize = 1);
    scratch::embed_preferences!("codec");
    scratch::build::preferences!("backend");
    scratch::build::preferences!();
}
