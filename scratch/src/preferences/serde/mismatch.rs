//! The error of a preference that does not fit its Rust type. It gathers the key on its way out.

use std::borrow::Cow;
use std::fmt;

use scratch_manifest::preferences::variable_name;
use scratch_manifest::spelling::{excerpt, nearest};
use scratch_manifest::{Node, Origin, render};
use serde_core::de::{self, Expected, Unexpected};

use crate::{Error, ErrorKind, Package};

/// One step from a value to a value inside it.
#[derive(Debug)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

/// `prefix`, then `steps`, which are innermost first, as in `servers[0].port`.
pub(crate) fn describe_path(prefix: &[Cow<'_, str>], steps: &[Step]) -> String {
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
enum Problem {
    Expected(String),
    Missing(&'static str),
    Other(String),
    /// Already worded in full.
    Whole(Error),
}

#[derive(Debug)]
pub(crate) struct Mismatch(Box<Details>);

#[derive(Debug)]
struct Details {
    problem: Problem,
    /// The innermost value, described, and where it was set.
    culprit: Option<(String, Origin)>,
    steps: Vec<Step>,
}

impl Mismatch {
    fn new(problem: Problem) -> Self {
        Self(Box::new(Details { problem, culprit: None, steps: Vec::new() }))
    }

    pub(crate) fn expected(what: String) -> Self {
        Self::new(Problem::Expected(what))
    }

    pub(crate) fn whole(error: Error) -> Self {
        Self::new(Problem::Whole(error))
    }

    /// Blames `node`, unless something inside it is blamed already.
    pub(crate) fn at(mut self, node: &Node) -> Self {
        self.0.culprit.get_or_insert_with(|| {
            let kind = node.value.type_name();
            // A table's other values may be secrets, and have nothing to do with the mistake.
            let value = if node.as_table().is_some() {
                kind.to_owned()
            } else {
                format!("{} ({kind})", node.excerpt())
            };
            (value, node.origin.clone())
        });
        self
    }

    pub(crate) fn inside(mut self, step: Step, node: &Node) -> Self {
        self.0.steps.push(step);
        self.at(node)
    }

    pub(crate) fn into_error(self, package: &Package, prefix: &[Cow<'_, str>]) -> Error {
        let Details { problem, culprit, mut steps } = *self.0;
        let problem = match problem {
            Problem::Whole(error) => return error,
            Problem::Missing(field) => {
                steps.insert(0, Step::Key(field.to_owned()));
                let key = describe_path(prefix, &steps);
                let remedy = match &culprit {
                    Some((_, origin)) => format!("add it to the table at {origin}"),
                    None => format!(
                        "set it with `cargo scratch prefs set {package} {key} VALUE` or {}, or give the field a default",
                        variable_name(package.name(), &[field])
                    ),
                };
                return Error::new(
                    ErrorKind::WrongType,
                    format!("preference `{key}` of {package} is not set; {remedy}"),
                );
            }
            Problem::Expected(what) => format!("expected {what}"),
            Problem::Other(message) => message,
        };
        let Some((value, origin)) = culprit else {
            return Error::new(
                ErrorKind::WrongType,
                format!("the preferences of {package} do not fit their type: {problem}"),
            );
        };
        let key = describe_path(prefix, &steps);
        let error = Error::new(
            ErrorKind::WrongType,
            format!("preference `{key}` of {package} is {value} at {origin}: {problem}"),
        );
        origin.path().into_iter().fold(error, Error::at)
    }
}

fn one_of(typed: &str, names: &[&str]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    let advice = nearest(typed, names.iter().copied()).map(|name| format!("; did you mean `{name}`?"));
    format!("one of {}{}", quoted.join(", "), advice.unwrap_or_default())
}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(Problem::Other(message.to_string().chars().take(400).collect()))
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::expected(expected.to_string())
    }

    fn invalid_value(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::expected(expected.to_string())
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        Self::expected(one_of(variant, expected))
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self::new(Problem::Other(format!(
            "there is no such preference; expected {}",
            one_of(field, expected)
        )))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(Problem::Missing(field))
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.problem {
            Problem::Expected(what) => write!(f, "expected {what}"),
            Problem::Missing(field) => write!(f, "missing field `{field}`"),
            Problem::Other(message) => f.write_str(message),
            Problem::Whole(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Mismatch {}
