fn main() {
    let _ = scratch::package!();
    let _ = scratch::package!();
    scratch::embed_preferences!();
}
