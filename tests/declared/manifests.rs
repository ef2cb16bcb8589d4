//! Reading declarations, and carrying them into a program.

use scratch_manifest::preferences::declared::Declarations;
use test_support::assert_mentions;

use crate::*;

#[test]
fn a_bad_declaration_names_its_line_and_hides_no_other() {
    for (line, problem) in [
        ("a = 'u32'", "write a table such as"),
        ("a = {}", "needs `type` or `choices`"),
        ("a = { type = 'String' }", "did you mean `string`?"),
        ("a = { type = '[u8' }", "not \"[u8\""),
        ("a = { type = '?' }", "`type` must be"),
        ("a = { type = 'u8', default = 256 }", "`default` is 256"),
        ("a = { type = '[u8]', default = [1, 9], max = 5 }", "`default` holds 9"),
        ("a = { choices = ['x'], default = 'y' }", "one of \"x\""),
        ("a = { choices = [] }", "not empty"),
        ("a = { choices = [1] }", "a choice is 1"),
        ("a = { type = 'u8', min = 5, max = 1 }", "greater than"),
        ("a = { type = 'u8', min = -1 }", "`min` is -1"),
        ("a = { type = 'f64', max = nan }", "`max` must be a number"),
        ("a = { type = 'string', min = 1 }", "needs a type of number"),
        ("a = { type = 'string', secret = 'yes' }", "`true` or `false`"),
        ("a = { type = 'string', was = 1 }", "`was` must be"),
        ("a = { type = 'string', was = 'Good' }", "overlaps `good`"),
        ("a = { type = 'string', was = 'a' }", "only one meaning"),
        ("'good.part' = { type = 'u8' }", "overlaps `good`"),
        ("'a b' = { type = 'u8' }", "invalid preference key"),
        ("__clear__ = { type = 'u8' }", "reserved"),
    ] {
        let declared = declared(&format!("good = {{ type = 'u8' }}\n{line}\nlast = {{ type = 'u8' }}"));
        assert_eq!((declared.errors.len(), declared.declarations.0.len()), (1, 3), "{line}");
        assert_mentions(&declared.errors[0].1, &["Cargo.toml:3", problem]);
    }
}

#[test]
fn a_default_that_could_not_be_unpacked_is_refused() {
    let (header, key) = ("h.".repeat(40), "k.".repeat(60));
    let declared = declared(&format!(
        "a.type = 'table'\n[package.metadata.scratch.declare.a.default.{header}h]\n{key}k = 1"
    ));
    assert_mentions(&declared.errors[0].1, &["`default` is nested too deeply"]);
}

#[test]
fn an_unknown_field_is_a_warning() {
    let declared = declared("a = { type = 'u8', defualt = 1, unit = { of = 'time' } }");
    assert_eq!((declared.errors.len(), declared.warnings.len()), (0, 2));
    assert_mentions(&declared.warnings[0].1, &["Cargo.toml:2", "did you mean `default`?"]);
}

#[test]
fn packing_keeps_every_kind_of_value() {
    let default = "{ 's3:é' = \"\\u0000:\\n\", f = [-0.0, nan, 1e300], i = -9223372036854775808, d = 1979-05-27T07:32:00Z, t = {}, b = [true, false] }";
    let lines =
        format!("{DECLARATIONS}'x.\"a.b\"' = {{ type = 'table', default = {default}, doc = 'a1:図' }}");
    let declarations = declared(&lines).declarations;
    let last = declarations.0.last().unwrap();
    assert_eq!(last.default.as_ref(), Document::parse(None, &format!("v = {default}")).unwrap().get("v"));
    assert_eq!(
        (last.key.join("|"), last.doc.as_str(), declarations.0.len()),
        ("x|a.b".to_owned(), "a1:図", 15)
    );
    assert_eq!(Declarations::unpack(&declarations.pack()), declarations);
}
