use scratch::memoize;

struct Index;

impl Index {
    #[memoize]
    fn method(&mut self) -> u8 {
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

#[memoize(patience = "long")]
fn bad_patience() {}

#[memoize(skip = self)]
fn no_method() {}

#[memoize(key)]
fn no_key() {}

#[memoize(key = async { 1 }.await)]
async fn awaiting_key() {}

#[memoize(file = _source, contents = _source)]
fn both(_source: &str) {}

#[memoize(name = _source, contents = _source)]
fn named_contents(_source: &str) {}

#[memoize(shared)]
fn shared_without_version() {}

#[memoize(shared, version = scratch::release!())]
fn shared_release() {}

#[memoize(serde = _client, skip = _client)]
fn skipped_and_serialized(_client: u8) {}

#[memoize(keep_for = 7)]
fn bad_period() {}

#[memoize(shared, version = 1, file = _source)]
fn shared_file(_source: &str) {}

#[memoize]
struct NoFunction;

fn main() {}
