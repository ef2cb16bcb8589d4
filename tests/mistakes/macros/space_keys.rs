fn main() {
    let _ = scratch::get_scratch!("");
    let _ = scratch::get_scratch!("../up");
    let _ = scratch::get_scratch!("two words");
    let _ = scratch::get_scratch!(".hidden");
    let _ = scratch::get_scratch!("nul.txt");
    let _ = scratch::get_scratch!(42);
    let _ = scratch::get_scratch!(b"bytes");
    let _ = scratch::delete_scratch!("a/b");
    let _ = scratch::get_scratch!("kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk", version = patch);
}
