fn main() {
    let name = "data";
    let _ = scratch::artifact!();
    let _ = scratch::artifact!(name);
    let _ = scratch::artifact!(7);
    let _ = scratch::artifact!("data", "more");
    let _ = scratch::artifact!("data", progress = |_| {}, progress = |_| {});
}
