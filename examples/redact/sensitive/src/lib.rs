//! Finds personal data in a text of any script. Whoever uses this need know nothing of its cache.

use std::ops::Range;
use std::sync::LazyLock;

use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::{Anchored, Input};
use scratch::MappedBytes;

/// Addresses, dates and card numbers.
const PATTERNS: [&str; 3] = [r"[\w.+-]+@[\w-]+(\.[\w-]+)+", r"\d{4}-\d{2}-\d{2}", r"\d{4}( \d{4}){3}"];

static BYTES: LazyLock<MappedBytes> = LazyLock::new(compile);

// `from_bytes` looks at each state. That is far quicker than making them, and needs no `unsafe`.
static AUTOMATON: LazyLock<dense::DFA<&[u32]>> =
    LazyLock::new(|| dense::DFA::from_bytes(&BYTES).expect("this build wrote these bytes").0);

/// A new build runs this again, so a change to the patterns or to regex-automata is never missed.
#[scratch::memoize]
fn compile() -> MappedBytes {
    let mut builder = dense::Builder::new();
    builder.configure(dense::Config::new().start_kind(StartKind::Anchored));
    let (bytes, padding) =
        builder.build_many(&PATTERNS).expect("the patterns are valid").to_bytes_native_endian();
    bytes[padding..].into()
}

/// The first piece of personal data in `text`.
pub fn find(text: &str) -> Option<Range<usize>> {
    text.char_indices().find_map(|(start, _)| {
        let found = AUTOMATON.try_search_fwd(&Input::new(text).range(start..).anchored(Anchored::Yes));
        Some(start..found.expect("no byte makes this automaton give up")?.offset())
    })
}
