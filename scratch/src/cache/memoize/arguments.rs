//! Finding out, where the function stands, which arguments are paths, under whatever alias.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::{borrow, rc, sync};

use crate::cache::key::writer::Key;

/// A path, or a list or option of paths.
pub trait Paths {
    /// All of them, in order.
    fn paths(&self) -> Vec<&Path>;
}

macro_rules! paths {
    ($value:ident: $($([$($parameters:tt)*] $type:ty),+ => $paths:expr;)*) => {$($(
        impl<$($parameters)*> Paths for $type {
            fn paths(&self) -> Vec<&Path> {
                let $value = self;
                $paths
            }
        }
    )+)*};
}

paths! { it:
    [] Path, [] PathBuf => vec![Path::new(it)];
    [T: Paths + ?Sized] &T, [T: Paths + ?Sized] Box<T>, [T: Paths + ?Sized] rc::Rc<T>, [T: Paths + ?Sized] sync::Arc<T>,
    [T: Paths + ToOwned + ?Sized] borrow::Cow<'_, T> => T::paths(it);
    [T: Paths] Option<T>, [T: Paths] [T], [T: Paths, const N: usize] [T; N], [T: Paths] Vec<T>, [T: Paths] VecDeque<T>,
    [T: Paths] BTreeSet<T>, [T: Paths, S] HashSet<T, S> => it.iter().flat_map(T::paths).collect();
}

/// Asks about an argument. An inherent method wins over a trait's if it applies.
#[derive(Debug)]
pub struct Argument<'a, T>(pub &'a T);

impl<'a, T: Paths> Argument<'a, T> {
    /// For `file` and `contents`.
    pub fn paths(self) -> Vec<&'a Path> {
        self.0.paths()
    }

    /// For [`require_no_path`].
    pub fn kind(self) -> Self {
        self
    }
}

/// What an [`Argument`] answers when it is no path.
pub trait AnyArgument<'a, T>: Sized {
    /// Text can name a file too.
    fn paths(self) -> Vec<&'a Path>
    where
        T: AsRef<Path>;

    /// For [`require_no_path`].
    fn kind(self) {}
}

impl<'a, T> AnyArgument<'a, T> for Argument<'a, T> {
    fn paths(self) -> Vec<&'a Path>
    where
        T: AsRef<Path>,
    {
        vec![self.0.as_ref()]
    }
}

/// Only what [`AnyArgument::kind`] returns has it.
#[diagnostic::on_unimplemented(
    message = "a memoized argument that is a path must say what counts of it",
    label = "the function may read what lies there",
    note = "add `file = ARGUMENT` (its place and times), `contents = ARGUMENT` (its bytes), `name = ARGUMENT` (only its \
            text) or `skip = ARGUMENT` (nothing) to `#[memoize(…)]`"
)]
pub trait NoPath {}

#[diagnostic::do_not_recommend]
impl NoPath for () {}

/// Makes a path that no option names an error on its type.
pub fn require_no_path(_kind: impl NoPath) {}

/// Makes an argument that cannot be part of a key an error on its type.
pub fn key_part<T: Key>(argument: &T) -> &dyn Key {
    argument
}
