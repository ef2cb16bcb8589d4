//! The code that a result belongs to.
//!
//! A program is known by the hash of its bytes, since a build id is not always there, and the linker can be told to
//! fix it.

use std::cell::Cell;
use std::panic::Location;
use std::path::Path;
use std::sync::Mutex;
use std::time::SystemTime;
use std::{fs, io};

use scratch_manifest::build_directory::has_cargos_hash;

use super::key::writer::hash_bytes;
use super::store::{checking, head};
use crate::Space;
use crate::fs::program::{self, Image};
use crate::fs::{draft, imp, locked, watch};

/// What [`version`](crate::EntryBuilder::version) takes: a whole number, or [`release!()`](crate::release!).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no version",
    label = "write a whole number, such as `1`, or `scratch::release!()`"
)]
pub trait Version {
    #[doc(hidden)]
    fn code(self) -> Code;
}

/// What a result belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Code {
    /// The program or library that was compiled.
    #[default]
    Build,
    /// Whatever code its author gave this number.
    Number(u64),
    /// A published package as Cargo built it.
    Release(u64),
}

impl Version for Code {
    fn code(self) -> Code {
        self
    }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Version for $type {
            fn code(self) -> Code {
                Code::Number(self as u64)
            }
        }
    )*};
}
numbers!(u8, u16, u32, u64, usize, i32, i64);

/// The place of a call. It is a static of the caller's, so its address tells the program from a library that it loads.
pub(super) type CallSite = &'static Location<'static>;

/// The compiled program or library that is calling.
#[derive(Clone, Copy, Default)]
pub(crate) struct Program {
    /// The hash of its path.
    pub(crate) place: u128,
    /// The hash of its bytes, or else of its file's stamp. 0 if it is not known.
    pub(crate) build: u64,
    /// Whether its bytes had to be read, so that an earlier build may have left results.
    pub(crate) is_new: bool,
    /// Whether this is a package's own code, running in a test program.
    pub(crate) is_under_test: bool,
}

impl Program {
    /// With `by_bytes`, equal files are one build. The hash is then noted in the books of `space`.
    #[inline]
    pub(super) fn calling(site: CallSite, by_bytes: bool, space: &Space) -> io::Result<Self> {
        type Question = (usize, bool);
        static KNOWN: Mutex<Vec<(Question, Program)>> = Mutex::new(Vec::new());
        thread_local!(static LAST: Cell<Option<(Question, Program)>> = const { Cell::new(None) });
        let question = (std::ptr::from_ref(site).addr(), by_bytes);
        if let Some((_, program)) = LAST.get().filter(|(asked, _)| *asked == question) {
            return Ok(program);
        }
        let mut known = locked(&KNOWN);
        let position = known.iter().position(|(asked, _)| *asked == question).unwrap_or(known.len());
        if position == known.len() {
            let (path, image) = program::containing(site)?;
            // Each run of a doctest lies in a new folder, and would leave its results behind.
            let doctest = path.file_stem().filter(|name| *name == "rust_out");
            let place = hash_bytes(doctest.unwrap_or(path.as_os_str()).as_encoded_bytes());
            let same = known.iter().find(|(asked, other)| asked.1 == by_bytes && other.place == place);
            let note = by_bytes.then(|| space.paths().program_note(place));
            let (build, is_new) = match same {
                Some((_, same)) => (same.build, same.is_new),
                None => build_of(&path, image, note.as_deref())?,
            };
            known.push((question, Self { place, build, is_new, is_under_test: is_under_test(&path, site) }));
        }
        LAST.set(Some(known[position]));
        Ok(known[position].1)
    }
}

/// The hash of the bytes is kept in `note`, under the file's stamp. Also says whether they had to be read.
fn build_of(path: &Path, image: Image, note: Option<&Path>) -> io::Result<(u64, bool)> {
    let file = match image {
        Image::Headers(headers) => return Ok((hash_bytes(headers) as u64, false)),
        Image::File(file) => file,
    };
    let (metadata, now) = (file.metadata()?, SystemTime::now());
    let changed = imp::change_time_at(path, &metadata).unwrap_or(now);
    let (identity, length) = (imp::identity(path, &metadata), metadata.len());
    let stamp = format!("{identity} {length} {} ", head::nanoseconds(changed));
    let Some(note) = note else { return Ok((hash_bytes(stamp.as_bytes()) as u64, false)) };
    let text = fs::read_to_string(note).unwrap_or_default();
    let digits = text.strip_prefix(&stamp).filter(|digits| digits.len() == 32);
    if let Some(hash) = digits.and_then(|digits| u128::from_str_radix(digits, 16).ok()) {
        return Ok((hash as u64, false));
    }
    // A program that was built this moment would else be hashed again at its next start.
    if !watch::has_settled(changed, now) && watch::has_settled(changed, now + watch::TICK) {
        std::thread::sleep(watch::TICK);
    }
    let (now, hash) = (SystemTime::now(), checking::hash_of(file)?);
    if watch::has_settled(changed, now) {
        let _ = draft::write_unsynced(note, &format!("{stamp}{hash:032x}"));
    }
    Ok((hash as u64, true))
}

/// Cargo runs only tests and benchmarks under a name that ends in its hash. A call from their own folders is an
/// outsider's. Any other may have been handed a mock, also in a dependency, which `cfg(test)` would not show.
fn is_under_test(program: &Path, site: CallSite) -> bool {
    let is_in = |folder| site.file().split(['/', '\\']).any(|name| name == folder);
    has_cargos_hash(program) && (is_in("src") || !(is_in("tests") || is_in("benches")))
}
