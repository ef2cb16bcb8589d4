use scratch::memoize;

struct Index;

impl Index {
    #[memoize]
    fn method(&self) -> u8 {
        0
    }
}

#[memoize]
fn generic<T>(_: T) {}

#[memoize]
fn hidden_generic(_: impl AsRef<str>) {}

#[memoize]
fn borrowed(text: &str) -> std::io::Result<&str> {
    Ok(text)
}

#[memoize]
fn unnamed() -> impl Sized {}

#[memoize]
fn changing(_list: &mut Vec<u8>) {}

#[memoize]
const fn constant() {}

#[memoize(ttl = "1d")]
fn unknown_option() {}

#[memoize(max_age = "soon")]
fn bad_age() {}

#[memoize(limit = "big")]
fn bad_limit() {}

#[memoize(version = 1, version = 2)]
fn twice() {}

#[memoize(skip = clint)]
fn unknown_argument(_client: u8) {}

#[memoize(file = "source")]
fn quoted(_source: u8) {}

#[memoize]
struct NoFunction;

fn main() {}
