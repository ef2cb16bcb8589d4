//! A preferences file in which every setting is a comment.

use scratch_manifest::render;

use super::subject::Section;
use crate::terminal::text;

pub fn of(sections: &[Section<'_>]) -> String {
    let mut template = String::new();
    for Section { prefix, subject } in sections {
        let declarations = subject.declarations();
        if !prefix.is_empty() && !declarations.is_empty() {
            template += &format!("[{}]\n\n", text::one_line(render::dotted(prefix)));
        }
        for (index, (declaration, version)) in declarations.iter().enumerate() {
            let is_repeated = declarations[..index].iter().any(|(earlier, _)| earlier.key == declaration.key);
            let remark = version.map(|version| format!("in version {version}"));
            template += &(declaration.template(remark, !is_repeated) + "\n");
        }
    }
    template.truncate(template.len().saturating_sub(1));
    template
}
