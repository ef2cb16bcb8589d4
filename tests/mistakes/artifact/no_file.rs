fn main() {
    let _ = scratch::artifact!("data");
}
