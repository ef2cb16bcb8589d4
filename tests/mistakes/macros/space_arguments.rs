fn main() {
    let _ = scratch::get_scratch!();
    let _ = scratch::get_scratch!(version = major);
    let _ = scratch::get_scratch!("a", "b");
    let _ = scratch::get_scratch!("a", major);
    let _ = scratch::get_scratch!("a", version = 1);
    let _ = scratch::get_scratch!("a", version = mayor);
    let _ = scratch::get_scratch!("a", verison = major);
    let _ = scratch::get_scratch!("a", version = major, version = minor);
    let _ = scratch::delete_scratch!();
    let _ = scratch::clear_scratchspaces!("a");
    let _ = scratch::package!("serde");
}
