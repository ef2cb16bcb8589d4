scratch::settings!(pub mod settings);
scratch::settings!(pub struct Settings);
scratch::settings!(mod);
scratch::settings!(mod settings {});

fn main() {
    scratch::edit_preferences!(|settings| Ok(()));
    scratch::edit_preferences!(String);
}
