fn main() {
    scratch::preference!("threads");
    scratch::const_preference!("threads");
    let _ = scratch::load_preferences!();
}
