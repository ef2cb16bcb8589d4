//! From the arguments of one call to its entry.

use std::any::type_name;
use std::path::{Path, PathBuf};

use serde_core::Serialize;

use super::function::{Code, Memoized, Resolved};
use super::shown::Shown;
use crate::context::layout::entries::EntryId;
use crate::entries::builder::EntryBuilder;
use crate::entries::canonical::Maps;
use crate::entries::fingerprint::mix;
use crate::entries::request::Function;
use crate::entries::{codec, inputs};
use crate::{Context, Error, ErrorKind, Result, Space, space_calls};

/// A larger input has its digest kept, under its times.
const SMALL_INPUT_BYTES: u64 = 64 << 10;
/// How many bytes of `Debug` a call reads. A skipped field may be vast, and a hit must stay quick.
const SHOWN_FOR_EACH_WRITTEN: usize = 64;
const SHOWN_BESIDES: usize = 64 << 10;

/// The key of one call, in the making.
#[derive(Debug)]
pub struct Call {
    function: &'static Memoized,
    parts: Result<Parts>,
}

#[derive(Debug)]
struct Parts {
    resolved: &'static Resolved,
    space: Space,
    scope: &'static str,
    /// The function and its arguments, as every release has encoded them.
    base: Vec<u8>,
    /// The arguments alone.
    portable: Vec<u8>,
    added: Vec<u8>,
    /// A hash of the arguments and keys as `Debug` shows them.
    shown: u64,
    /// Where each `file` leads, unless its argument says so.
    places: Vec<u8>,
    files: Vec<PathBuf>,
    contents: Vec<PathBuf>,
}

impl Memoized {
    /// `path` tells the function from others of its name, and `scope` names the types of the `impl` around it.
    pub fn begin(
        &'static self,
        path: &str,
        scope: &'static str,
        is_shared: bool,
        arguments: impl Serialize,
    ) -> Call {
        let parts = self.resolve(path).map_err(|cause| {
            Error::new(
                ErrorKind::Io,
                format!("its compiled code cannot be identified, since {cause}; give it a `version`"),
            )
        });
        let parts = parts.and_then(|resolved| {
            let it = &self.definition;
            // A unit test's stand-ins must not answer for the program. These builds take turns, so they are keys.
            let build = [it.is_test, it.is_debug];
            let build = &build[..if matches!(it.code, Code::Version(_)) { 1 } else { 2 }];
            let (mut base, mut portable) = (Vec::with_capacity(256), Vec::new());
            codec::append(
                &mut base,
                &(it.program, &resolved.release, build, scope, &arguments),
                Maps::KeepOwnOrder,
                "an argument",
            )?;
            if is_shared {
                codec::append(&mut portable, &arguments, Maps::KeepOwnOrder, "an argument")?;
            }
            let space = space_calls::open_at(&resolved.site, &it.package)?;
            let (added, shown, places, files, contents) = Default::default();
            Ok(Parts { resolved, space, scope, base, portable, added, shown, places, files, contents })
        });
        Call { function: self, parts }
    }
}

impl Call {
    fn with(self, change: impl FnOnce(&mut Parts) -> Result<()>) -> Self {
        Self { parts: self.parts.and_then(|mut parts| change(&mut parts).map(|()| parts)), ..self }
    }

    /// For `key = …`.
    pub fn key<T: Serialize + ?Sized>(self, key: Shown<'_, T>) -> Self {
        self.with(|parts| codec::append(&mut parts.added, &key.value, Maps::KeepOwnOrder, "a `key`"))
            .shown(key)
    }

    /// For each part of the key, once that has been added.
    pub fn shown<T: ?Sized>(self, part: Shown<'_, T>) -> Self {
        self.with(|parts| {
            let written = parts.base.len() + parts.added.len();
            let most_bytes = written.saturating_mul(SHOWN_FOR_EACH_WRITTEN).saturating_add(SHOWN_BESIDES);
            let digest = part.digest(most_bytes).ok_or_else(|| holds_too_much(type_name::<T>()))?;
            parts.shown = if digest == 0 { parts.shown } else { mix(parts.shown, digest) };
            Ok(())
        })
    }

    /// For `file = …`.
    pub fn file(self, path: impl AsRef<Path>, is_in_key: bool) -> Self {
        self.with(|parts| {
            let (path, place) = (path.as_ref(), where_it_leads(path.as_ref()));
            if !is_in_key || place != path {
                parts.places.extend(place.as_os_str().as_encoded_bytes());
                parts.places.extend([0, parts.files.len() as u8]);
            }
            parts.files.push(path.to_owned());
            Ok(())
        })
    }

    /// For `contents = …`. The digest stands in the key in the place of the path.
    pub fn contents(self, path: impl AsRef<Path>) -> Self {
        self.with(|parts| {
            let path = path.as_ref();
            let read = || inputs::contents_digest(path);
            let is_large = path.metadata().is_ok_and(|it| it.is_dir() || it.len() > SMALL_INPUT_BYTES);
            let kept = || {
                parts.space.entry(where_it_leads(path)).depends_on_file(path).value(read).or_else(|_| read())
            };
            parts.added.extend(if is_large { kept() } else { read() }?.to_le_bytes());
            parts.contents.push(path.to_owned());
            Ok(())
        })
    }

    /// The entry, with its inputs.
    pub fn finish(self) -> EntryBuilder {
        let (function, parts) = match self.parts {
            Ok(parts) => (self.function, parts),
            Err(error) => return EntryBuilder(Err(error)),
        };
        let Parts { resolved, space, scope, mut base, portable, added, shown, places, files, contents } =
            parts;
        let it = &function.definition;
        let had_results = matches!(it.code, Code::Version(_)) && added.is_empty() && !places.is_empty();
        let former_id = had_results.then(|| EntryId(codec::hash_bytes(&base)));
        let portable_id = if portable.is_empty() {
            0
        } else {
            let name = format!(
                "{} {} {} {} {} {:x} {:x}\0",
                it.program,
                it.module,
                it.name,
                it.is_test,
                bare_names(scope),
                resolved.namesake,
                resolved.code
            );
            codec::hash_bytes(&[name.as_bytes(), &portable, &added, &shown.to_le_bytes()].concat())
        };
        base.extend(added.iter().chain(&places));
        let function = Function {
            name: it.name,
            code: resolved.code,
            shown_arguments: shown,
            has_warned: &function.has_warned,
            former_id,
            portable_id,
        };
        let entry = EntryBuilder::new(&space, Ok(codec::hash_bytes(&base)), Context::current(), None);
        let entry = contents
            .iter()
            .fold(files.iter().fold(entry, EntryBuilder::depends_on_file), EntryBuilder::depends_on_contents);
        entry.with(|request| request.function = Some(function))
    }
}

fn holds_too_much(type_name: &str) -> Error {
    let message = format!(
        "a `{type_name}` holds far more than serde writes of it, or is nested too deeply; `skip` that argument, \
         and name what counts of it with `key =`"
    );
    Error::new(ErrorKind::InvalidKey, message)
}

/// The path without links, as far as it exists.
fn where_it_leads(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = |start: &Path| {
        Some(start.canonicalize().ok()?.join(whole.strip_prefix(start).ok()?).components().collect())
    };
    whole.ancestors().find_map(real).unwrap_or_else(|| whole.clone())
}

/// The types around a method, without the paths that compilers spell differently. Empty for a plain function.
fn bare_names(scope: &str) -> String {
    let is_type = |word: &&str| word.starts_with(char::is_uppercase);
    let arguments = scope.split_inclusive(['<', '>', ',', ' ']).skip(1).filter(|part| !part.contains("::"));
    scope.split(|it: char| !it.is_alphanumeric() && it != '_').filter(is_type).chain(arguments).collect()
}
