fn main() {
    let _ = scratch::set_preference!("two words", 1);
    let _ = scratch::set_preference!("a..b", 1);
    let _ = scratch::set_preference!(7, 1);
    let _ = scratch::delete_preference!("__clear__");
}
