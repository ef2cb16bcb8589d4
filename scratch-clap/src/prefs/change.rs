//! Reading and checking the KEY and VALUE of `set`.

use clap::Args;
use scratch::{Layer, Package, inspect};
use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{Concern, Meaning, Scalar, node_at, put, same_path};
use scratch_manifest::{Node, Table, Value, render};

use super::subject::Subject;
use super::value::{self, key_of};
use crate::terminal::{self, Error, Result};

#[derive(Args, Clone, Copy)]
pub struct Switches {
    /// Take VALUE as a string, whatever it looks like
    #[arg(long)]
    pub string: bool,
    /// Write it even if a check refuses it, as for an unknown key or a bad value
    #[arg(long, short)]
    pub force: bool,
}

/// A value that is ready to be written.
pub struct Change {
    /// With the declarations that the write goes by, which are none if `--force` has overruled them.
    pub(super) writer: Package,
    pub(super) key: Vec<String>,
    pub(super) node: Node,
    /// The declared type, or that of its elements.
    pub(super) scalar: Option<Scalar>,
    /// What was typed, unless `--string` left no doubt about its type.
    pub(super) typed: Option<String>,
    pub(super) is_forced: bool,
    pub has_secret: bool,
}

impl Change {
    /// Refuses an unknown key or a bad value, unless it is forced.
    pub fn new(subject: &Subject, typed_key: &[String], typed: &str, switches: Switches) -> Result<Self> {
        let (mut writer, key) = subject.current(typed_key);
        if key != typed_key {
            terminal::note(format!(
                "`{}` is now called `{}`",
                render::dotted(typed_key),
                render::dotted(&key)
            ));
        }
        let (mut node, mut scalar) = (if switches.string { typed.into() } else { value::parse(typed) }, None);
        if let Meaning::Key(declaration) = writer.declarations().meaning(&key) {
            declaration.read(&mut node);
            scalar = Some(declaration.kind.scalar);
        } else if stays_a_string(&writer, &key, &node) {
            node = typed.into();
        }
        // From here on it is the value alone, as if a program had made it.
        node.visit_mut(&mut |it| *it = it.value.clone().into());
        let mut table = Table::default();
        put(&mut table, &key, node.clone());
        let findings = subject.findings(|version| {
            let mut tables = [LayerTable { layer: Layer::Unsaved, table: table.clone() }];
            version.declarations().adapt(version.name(), &mut tables);
            version.declarations().examine(version.name(), &tables[0].table)
        });
        for finding in findings {
            if matches!(finding.concern, Concern::BadValue | Concern::Unknown) {
                if !switches.force {
                    let help = "nothing was written; --force writes it regardless";
                    return Err(Error::new(finding.message).help(help));
                }
                writer = writer.declaring("", &Default::default());
            }
            terminal::warning(finding.message);
        }
        let has_secret = !subject.package.declarations().secrets_in(&table).is_empty();
        let typed = (!switches.string).then(|| typed.to_owned());
        Ok(Self { writer, key, node, scalar, typed, is_forced: switches.force, has_secret })
    }
}

/// Whether `typed` is meant as text, since `key` holds a string. Read as a number, 3.10 would become 3.1.
fn stays_a_string(package: &Package, key: &[String], typed: &Node) -> bool {
    let mut stored = inspect::settings(package).unwrap_or_default();
    stored.retain(|it| it.origin.variable().is_none() && it.origin.flag().is_none());
    let (own, mut defaults) = (stored.iter().find(|it| same_path(&key_of(it), key)), Table::default());
    package.declarations().add_defaults(&mut defaults);
    let loses_digits = matches!(typed.value, Value::Integer(_) | Value::Float(_))
        && typed.variable_text.as_deref().map(str::trim) != Some(&render::inline(&typed.value));
    let Some(old) = own.map(|it| value::parse(&it.value)).or(node_at(&defaults, key).cloned()) else {
        // A new key goes by those beside it.
        let table = &key[..key.len() - 1];
        stored.retain(|it| key_of(it).split_last().is_some_and(|(_, above)| same_path(above, table)));
        let are_strings = stored.iter().all(|it| matches!(value::parse(&it.value).value, Value::String(_)));
        return loses_digits && !table.is_empty() && !stored.is_empty() && are_strings;
    };
    let Value::String(old) = old.value else { return false };
    match typed.value {
        Value::String(_) | Value::Array(_) | Value::Table(_) => false,
        _ if package.declarations().knows(key)
            || own.is_some_and(|it| it.origin.layer() == Layer::Default) =>
        {
            true
        }
        // With nothing to go by, the string may be the mistake that this write mends.
        Value::Integer(_) => loses_digits || old.parse::<f64>().is_ok(),
        Value::Float(_) => true,
        Value::Boolean(_) | Value::Datetime(_) => false,
    }
}
