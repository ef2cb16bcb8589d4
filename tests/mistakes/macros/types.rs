fn main() {
    let _ = scratch::clear_preferences!(scope = "local");
}
