use scratch::{const_preference, preference, set_preference};

fn main() {
    preference!("thraeds");
    preference!("colour");
    preference!("engine");
    preference!("server");
    preference!("threads.count");
    preference!("a..b");
    preference!(threads);
    preference!("threads", 4);
    set_preference!("thraeds", 8);
    const_preference!("thraeds");
    const_preference!("server");
    const_preference!("keys");
    const_preference!("token");
    const_preference!("token": &str = "");
    const_preference!("threads");
    const_preference!("backend");
    scratch::preferences_doc!("threads");
}
