fn main() {
    let _ = scratch::app!("my-app");
    let _ = scratch::watch_preferences!();
}
