fn main() {
    let _ = scratch::load_preferences!("backend");
    let _ = scratch::load_preferences!(u8, u8);
    let _ = scratch::save_preferences!();
    let _ = scratch::save_preferences!(&1, &2);
    let _ = scratch::save_preferences!(scope = Scope::Local, &1);
    let _ = scratch::modify_preferences!(|_| Ok(()), scop = Scope::Local);
    let _ = scratch::clear_preferences!(Scope::Local);
    let _ = scratch::set_preference!("key");
    let _ = scratch::delete_preference!();
}
