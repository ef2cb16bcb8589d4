//! A preferences file in which every setting is a comment.
//!
//! Prose starts with `##` and a setting with `#`, so that taking one `#` off every line leaves TOML.

use scratch_manifest::preferences::declared::{Declaration, Scalar};
use scratch_manifest::render;

use super::subject::Section;
use super::value;
use crate::terminal::text;

pub(super) fn of(sections: &[Section<'_>]) -> String {
    let mut template = String::new();
    for Section { prefix, subject } in sections {
        let declarations = subject.declarations();
        if !prefix.is_empty() && !declarations.is_empty() {
            template += &format!("[{}]\n\n", text::one_line(render::dotted(prefix)));
        }
        for (index, (declaration, version)) in declarations.iter().enumerate() {
            let mut facts = vec![declaration.kind.to_string()];
            facts.extend(declaration.remarks());
            facts.extend(declaration.default.is_none().then(|| "no default".to_owned()));
            facts.extend(version.map(|version| format!("in version {version}")));
            for line in declaration.doc.trim().lines().chain([facts.join("; ").as_str()]) {
                template += format!("## {}", text::one_line(line)).trim_end();
                template.push('\n');
            }
            let is_repeated = declarations[..index].iter().any(|(earlier, _)| earlier.key == declaration.key);
            let mark = if is_repeated || declaration.deprecated.is_some() { "##" } else { "#" };
            template +=
                &format!("{mark} {} = {}\n\n", text::one_line(declaration.name()), sample(declaration));
        }
    }
    template.truncate(template.len().saturating_sub(1));
    template
}

/// The default, or else some value that is allowed.
fn sample(declaration: &Declaration) -> String {
    let Declaration { default, choices, min, max, kind, is_secret, .. } = declaration;
    let element = choices.first().or(min.as_ref()).or(max.as_ref()).filter(|_| kind.depth == 0);
    match (default.as_ref().filter(|_| !is_secret).or(element), kind.scalar) {
        (Some(node), _) => {
            let inline = render::inline(&node.value);
            // JSON's escapes are TOML's too, and Rust's are not.
            let is_plain = text::one_line(&inline) == inline || node.as_table().is_some();
            if is_plain { text::one_line(inline) } else { text::json(&value::node_to_json(node).to_string()) }
        }
        _ if kind.depth > 0 => "[]".to_owned(),
        (_, Scalar::Bool) => "false".to_owned(),
        (_, Scalar::Integer(_)) => "0".to_owned(),
        (_, Scalar::Float(_)) => "0.0".to_owned(),
        (_, Scalar::Table) => "{}".to_owned(),
        _ => "\"\"".to_owned(),
    }
}
