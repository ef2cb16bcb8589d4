fn main() {
    scratch::preference!("threads");
    scratch::preferences_doc!();
}
