//! What declarations have to say about the values that are set. No finding quotes a secret.

use super::declaration::{Declaration, Declarations, Meaning, overlap};
use super::kind::Scalar;
use crate::preferences::merge::is_directive;
use crate::spelling::{excerpt, nearest};
use crate::{Layer, Node, Origin, Table, printable, render};

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// A value that does not fit. It is an error.
    BadValue,
    /// A key that is not declared.
    Unknown,
    /// A key that has a new name.
    Former,
    /// A key that should no longer be set.
    Deprecated,
    /// A path that will not lead where its writer meant.
    DoubtfulPath,
    /// A secret in a manifest. It is an error too.
    Exposed,
    /// A secret that stands in a free-form table, and not at its own key.
    Misplaced,
    /// A key in a free-form table that may be a misplaced secret, or may be meant.
    Lookalike,
    /// A secret in a file that other users can read.
    Readable,
    /// An application's variable that looks meant for a key, and is not read.
    UnreadVariable,
}

/// One thing that is wrong with one key.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    /// What is wrong.
    pub concern: Concern,
    /// The key.
    pub key: Vec<String>,
    /// Where it is set. A value that is about to be written has no place yet.
    pub origin: Origin,
    /// The whole message.
    pub message: String,
}

impl Finding {
    /// `rest` continues a message that names the key and its place.
    pub fn new(concern: Concern, package: &str, key: &[String], origin: &Origin, rest: &str) -> Self {
        let name = render::dotted(key);
        let name = excerpt(&name);
        let place = if origin.layer() == Layer::Unsaved { String::new() } else { format!(" ({origin})") };
        let message = match concern {
            Concern::Unknown => format!("{package} has no preference `{name}`{place}{rest}"),
            _ => format!("preference `{name}` of {package}{place} {rest}"),
        };
        Self { concern, key: key.to_vec(), origin: origin.clone(), message: printable(&message) }
    }

    /// The message of a bad value that is a secret to another version of the package.
    pub fn without_value(&self, package: &str) -> String {
        Self::new(self.concern, package, &self.key, &self.origin, "does not fit its declaration").message
    }
}

impl Declarations {
    /// What is wrong in `table`, whose former keys have been renamed.
    pub fn examine(&self, package: &str, table: &Table) -> Vec<Finding> {
        let mut findings = Vec::new();
        if !self.is_empty() {
            self.examine_group(package, table, &[], &mut findings);
            self.find_misplaced(package, table, &mut findings);
        }
        findings
    }

    fn examine_group(&self, package: &str, table: &Table, prefix: &[String], findings: &mut Vec<Finding>) {
        let mut key = [prefix, &[String::new()]].concat();
        for (name, node) in table.iter().filter(|(name, _)| !is_directive(name)) {
            name.clone_into(&mut key[prefix.len()]);
            let mut found = |concern, node: &Node, rest: &str| {
                findings.push(Finding::new(concern, package, &key, &node.origin, rest));
            };
            match (self.meaning(&key), node.as_table()) {
                (Meaning::Key(declaration), _) => {
                    if let Some(offender) = declaration.offender(node) {
                        let at = if offender.origin.layer() == Layer::Unsaved { node } else { offender };
                        found(Concern::BadValue, at, &declaration.complaint(node, offender));
                    }
                    if let Some(doubt) = declaration.doubt(node) {
                        found(Concern::DoubtfulPath, node, doubt);
                    }
                    if let Some(advice) = &declaration.deprecated {
                        found(Concern::Deprecated, node, &format!("is deprecated: {advice}"));
                    }
                    if declaration.is_secret && node.origin.layer() == Layer::Project {
                        found(
                            Concern::Exposed,
                            node,
                            "is a secret, and must not stand in a manifest; move it to your own file",
                        );
                    }
                }
                (Meaning::Unknown, Some(nested)) if nested.is_empty() && !self.had_group(&key) => {
                    found(Concern::Unknown, node, &self.advice(&key));
                }
                (_, Some(nested)) => self.examine_group(package, nested, &key, findings),
                (Meaning::Group, None) => {
                    let rest = format!("is {}, but must be a table", node.value.type_name());
                    found(Concern::BadValue, node, &rest);
                }
                // The program reads that file when it runs.
                (_, None) if node.origin.variable().is_some() && self.secret_in_file(&key).is_some() => {}
                (_, None) => found(Concern::Unknown, node, &self.advice(&key)),
            }
        }
    }

    fn had_group(&self, key: &[String]) -> bool {
        self.iter().any(|it| it.was.iter().any(|former| overlap(former, key)))
    }

    /// "; did you mean …?" for an unknown key, or nothing.
    pub fn advice(&self, key: &[String]) -> String {
        self.nearest(key).map(|near| format!("; did you mean `{}`?", near.name())).unwrap_or_default()
    }
}

impl Declaration {
    /// What is odd about a path that was written as for a shell or for Windows.
    fn doubt(&self, node: &Node) -> Option<&'static str> {
        if let Some(elements) = node.as_array() {
            return elements.iter().find_map(|element| self.doubt(element));
        }
        let path = node.as_str().filter(|_| self.kind.scalar == Scalar::Path)?;
        if path.contains(char::is_control) {
            return Some("holds a control character; a path with `\\` needs 'single quotes' in TOML");
        }
        let is_expanded = std::path::Path::new(path).starts_with("~");
        (path.starts_with(['~', '$', '%']) && !is_expanded).then_some(
            "is taken as a relative path, since only a leading `~/` is expanded; write it in full, or start it with `./`",
        )
    }

    /// "is …, but must be …", where `offender` is `node` or an element of it.
    pub(super) fn complaint(&self, node: &Node, offender: &Node) -> String {
        let verb = if std::ptr::eq(node, offender) { "is" } else { "holds" };
        let kind = offender.value.type_name();
        // A table's values may be secrets, and have nothing to do with the mistake.
        let is_shown = !self.is_secret && offender.as_table().is_none();
        let found = if is_shown { format!("{} ({kind})", offender.excerpt()) } else { kind.to_owned() };
        let choices = self.choices.iter().filter_map(Node::as_str);
        let advice = offender.as_str().filter(|_| is_shown).and_then(|typed| nearest(typed, choices));
        let advice = advice.map(|choice| format!("; did you mean {choice:?}?")).unwrap_or_default();
        format!("{verb} {found}, but must be {}{advice}", self.expectation())
    }
}
