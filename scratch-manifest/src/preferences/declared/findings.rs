//! What declarations have to say about the values that are set. No finding quotes a secret.

use super::declaration::{Declaration, Declarations, Meaning, overlap};
use super::kind::Scalar;
use super::paths;
use crate::preferences::merge::is_directive;
use crate::spelling::excerpt;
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
        for (name, node) in table.iter().filter(|(name, _)| !is_directive(name)) {
            let key = [prefix, &[name.to_owned()]].concat();
            let found = |concern, rest: &str| Finding::new(concern, package, &key, &node.origin, rest);
            let is_known = || self.iter().flat_map(Declaration::keys).any(|known| overlap(known, &key));
            match (self.meaning(&key), node.as_table()) {
                (Meaning::Key(declaration), _) => findings.extend(declaration.examine(package, &key, node)),
                (_, Some(nested)) if !nested.is_empty() => {
                    self.examine_group(package, nested, &key, findings)
                }
                (_, Some(_)) if is_known() => {}
                (Meaning::Group, _) => {
                    let rest = format!("is {}, but must be a table", node.value.type_name());
                    findings.push(found(Concern::BadValue, &rest));
                }
                // The program reads that file when it runs.
                _ if node.origin.variable().is_some() && self.secret_in_file(&key).is_some() => {}
                _ => findings.push(found(Concern::Unknown, &self.advice(&key))),
            }
        }
    }

    /// "; did you mean …?" for an unknown key, or nothing.
    pub fn advice(&self, key: &[String]) -> String {
        self.nearest(key).map(|near| format!("; did you mean `{}`?", near.name())).unwrap_or_default()
    }
}

impl Declaration {
    /// What is wrong with `node`, which stands at this one's key, spelled as `key`.
    fn examine(&self, package: &str, key: &[String], node: &Node) -> impl Iterator<Item = Finding> {
        let found = |concern, at: &Node, rest: &str| Finding::new(concern, package, key, &at.origin, rest);
        let bad = self.offender(node).map(|offender| {
            let at = if offender.origin.layer() == Layer::Unsaved { node } else { offender };
            found(Concern::BadValue, at, &self.complaint(node, offender))
        });
        let doubt = paths::doubt(node).filter(|_| self.kind.scalar == Scalar::Path);
        let doubt = doubt.map(|doubt| found(Concern::DoubtfulPath, node, doubt));
        let deprecated = |advice| found(Concern::Deprecated, node, &format!("is deprecated: {advice}"));
        let rule = "is a secret, and must not stand in a manifest; move it to your own file";
        let is_exposed = self.is_secret && node.origin.layer() == Layer::Project;
        let exposed = is_exposed.then(|| found(Concern::Exposed, node, rule));
        [bad, doubt, self.deprecated.as_ref().map(deprecated), exposed].into_iter().flatten()
    }
}
