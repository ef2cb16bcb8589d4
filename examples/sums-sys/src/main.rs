use std::ffi::{CStr, c_char, c_int};

unsafe extern "C" {
    safe fn sums_platform() -> *const c_char;
    safe fn sums_add(left: c_int, right: c_int) -> c_int;
    safe fn glue_double(number: c_int) -> c_int;
}

fn main() {
    // SAFETY: the library returns a string literal.
    let platform = unsafe { CStr::from_ptr(sums_platform()) };
    println!("{} from the library for {}", glue_double(sums_add(20, 1)), platform.to_string_lossy());
}
