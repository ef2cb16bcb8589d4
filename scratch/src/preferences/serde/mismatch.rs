//! The error of a preference that does not fit its Rust type. It gathers the key on its way out.

use std::cell::Cell;
use std::fmt;

use scratch_manifest::preferences::declared::MASK;
use scratch_manifest::spelling::{excerpt, nearest, same_name};
use scratch_manifest::{Node, Value, render};
use serde_core::de::{self, Expected, Unexpected};

use crate::preferences::advice::{ways_to_set, with_way_to_edit};
use crate::preferences::tree;
use crate::{Error, ErrorKind, Package};

/// Bounds, in characters, what a type has to say.
const MAX_WORDS: usize = 400;

thread_local! {
    /// How many fields were refused for coming twice, and the last. An untagged enum drops such errors.
    static DUPLICATES: Cell<(usize, &'static str)> = const { Cell::new((0, "")) };
}

/// Those since this was last asked.
pub(super) fn take_duplicates() -> (usize, &'static str) {
    DUPLICATES.take()
}

/// One step from a value to a value inside it.
#[derive(Debug)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

impl Step {
    fn key(&self) -> Option<String> {
        if let Self::Key(key) = self { Some(key.clone()) } else { None }
    }
}

/// `prefix`, then `steps`, which are innermost first, as in `servers[0].port`.
pub(crate) fn describe_path(prefix: &[impl AsRef<str>], steps: &[Step]) -> String {
    let mut path = render::dotted(prefix);
    for step in steps.iter().rev() {
        path += &match step {
            Step::Key(key) if path.is_empty() => render::key(&excerpt(key)),
            Step::Key(key) => format!(".{}", render::key(&excerpt(key))),
            Step::Index(index) => format!("[{index}]"),
        };
    }
    path
}

#[derive(Debug)]
pub(super) enum Problem {
    Expected(String),
    Missing(&'static str),
    /// Two keys of one table are names of this field.
    Duplicate(&'static str),
    /// A key that is hidden from structs was offered to a type that turned out to have fields.
    OnlyForMaps,
    /// In the type's words, as an untagged enum gives them.
    Other(String),
    /// Already worded in full.
    Whole(Error),
}

#[derive(Debug)]
pub(crate) struct Mismatch(pub(super) Box<Details>);

#[derive(Debug)]
pub(super) struct Details {
    pub(super) problem: Problem,
    /// The innermost value.
    culprit: Option<Node>,
    steps: Vec<Step>,
    /// The value that the type turned down, if it said so.
    pub(super) found: Option<Value>,
    /// The name that the type misses, or would have taken for the one that it was given.
    pub(super) meant: Option<&'static str>,
    /// The field that came twice, here or in a variant that an untagged enum then gave up on.
    pub(super) duplicate: Option<&'static str>,
    pub(super) wants_array: bool,
}

impl Mismatch {
    pub(super) fn new(problem: Problem) -> Self {
        let duplicate = match (&problem, DUPLICATES.get()) {
            (Problem::Duplicate(field), _) => Some(*field),
            // An untagged enum drops its variants' errors for words of its own.
            (Problem::Other(_), (1.., field)) => Some(field),
            _ => None,
        };
        let meant = if let Problem::Missing(field) = problem { Some(field) } else { None };
        let (culprit, steps, found) = (None, Vec::new(), None);
        Self(Box::new(Details { problem, culprit, steps, found, meant, duplicate, wants_array: false }))
    }

    pub(crate) fn expected(what: String) -> Self {
        Self::new(Problem::Expected(what))
    }

    pub(super) fn whole(error: scratch_manifest::Error) -> Self {
        Self::new(Problem::Whole(error.into()))
    }

    /// The keys that lead to what is blamed. `None` if that lies in an array.
    pub(crate) fn path(&self) -> Option<Vec<String>> {
        self.0.steps.iter().rev().map(Step::key).collect()
    }

    pub(crate) fn wanting_array(mut self, wants_array: bool) -> Self {
        self.0.wants_array |= wants_array;
        self
    }

    /// Blames `node`, which `path` leads to, and nothing else.
    pub(crate) fn moved_to(mut self, path: &[String], node: &Node) -> Self {
        self.0.steps = path.iter().rev().cloned().map(Step::Key).collect();
        self.0.culprit = None;
        self.at(node)
    }

    fn turning_down(mut self, found: Unexpected<'_>) -> Self {
        self.0.found = match found {
            Unexpected::Bool(boolean) => Some(Value::Boolean(boolean)),
            Unexpected::Signed(integer) => Some(Value::Integer(integer)),
            Unexpected::Unsigned(integer) => integer.try_into().ok().map(Value::Integer),
            Unexpected::Float(float) => Some(Value::Float(float)),
            Unexpected::Str(text) => Some(Value::String(text.to_owned())),
            _ => None,
        };
        self
    }

    /// Blames `node`, unless something inside it is blamed already.
    pub(crate) fn at(mut self, node: &Node) -> Self {
        self.0.culprit.get_or_insert_with(|| node.clone());
        self
    }

    pub(crate) fn inside(mut self, step: Step, node: &Node) -> Self {
        self.0.steps.push(step);
        self.at(node)
    }

    /// The error of a type that was given `whole`, which stands at `prefix`.
    pub(crate) fn into_error(self, package: &Package, prefix: &[&str], whole: &Node) -> Error {
        let mut key = Vec::from_iter(prefix.iter().map(|part| (*part).to_owned()));
        key.extend(self.0.steps.iter().rev().filter_map(Step::key));
        let is_secret = package.all_declarations().iter().any(|it| it.touches_secret(&key));
        // Nothing says that a key which is not declared is no secret.
        let is_shown = !is_secret && package.declarations().knows(&key);
        let (words, Details { problem, culprit, mut steps, .. }) = (self.to_string(), *self.0);
        let wrong_type = |message: String| Error::new(ErrorKind::WrongType, message);
        let words = match problem {
            Problem::Whole(error) => return error,
            Problem::Missing(field) => {
                steps.insert(0, Step::Key(field.to_owned()));
                let key = describe_path(prefix, &steps);
                let remedy = match &culprit {
                    Some(table) => format!("add it to the table at {}", table.origin),
                    None => format!("set it {}, or give the field a default", ways_to_set(package, &key)),
                };
                return wrong_type(format!("preference `{key}` of {package} is not set; {remedy}"));
            }
            Problem::Expected(_) if is_secret => {
                words.split("; did you").next().unwrap_or_default().to_owned()
            }
            // A type's own words may quote the value.
            Problem::Other(_) if is_secret => {
                "its type refuses it, in words that may show a secret".to_owned()
            }
            Problem::Other(_) if !is_shown => {
                tree::texts(culprit.as_ref().unwrap_or(whole)).into_iter().fold(words, without)
            }
            _ => words,
        };
        let words = String::from_iter(words.chars().take(MAX_WORDS));
        let Some(node) = culprit else {
            return wrong_type(format!("the preferences of {package} do not fit their type: {words}"));
        };
        let (key, kind, origin) = (describe_path(prefix, &steps), node.value.type_name(), &node.origin);
        let is_quoted = is_shown && node.as_table().is_none();
        let value = if is_quoted { format!("{} ({kind})", node.excerpt()) } else { kind.to_owned() };
        let error = wrong_type(format!("preference `{key}` of {package} is {value} at {origin}: {words}"));
        with_way_to_edit(origin.path().into_iter().fold(error, Error::at))
    }
}

/// A type's own `words`, without the `text` that they may quote.
fn without(words: String, text: &str) -> String {
    let text = text.trim();
    // So short a text is a part of other words too.
    if text.chars().count() < 4 {
        return words;
    }
    words.replace(text, MASK).replace(&text.escape_debug().to_string(), MASK)
}

fn one_of(typed: &str, names: &[&str]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    let advice = nearest(typed, names.iter().copied()).map(|name| format!("; did you mean `{name}`?"));
    format!("one of {}{}", quoted.join(", "), advice.unwrap_or_default())
}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(Problem::Other(message.to_string()))
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        // Behind `flatten`, these words are all that serde's collections say of themselves.
        let expected = expected.to_string();
        let wants_array = expected == "a sequence";
        Self::expected(expected).turning_down(found).wanting_array(wants_array)
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        let mut mismatch = Self::expected(one_of(variant, expected)).turning_down(Unexpected::Str(variant));
        mismatch.0.meant = expected.iter().copied().find(|name| same_name(name, variant));
        mismatch
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self::custom(format_args!("there is no such preference; expected {}", one_of(field, expected)))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(Problem::Missing(field))
    }

    fn duplicate_field(field: &'static str) -> Self {
        DUPLICATES.set((DUPLICATES.get().0.saturating_add(1), field));
        Self::new(Problem::Duplicate(field))
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.problem {
            Problem::Expected(what) => write!(f, "expected {what}"),
            Problem::Missing(field) => write!(f, "missing field `{field}`"),
            Problem::Duplicate(field) => write!(f, "`{field}` is set twice, under different names; keep one"),
            Problem::OnlyForMaps => f.write_str("it is hidden"),
            Problem::Other(message) => f.write_str(message),
            Problem::Whole(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Mismatch {}
