//! What the compiler says about each use of a macro, and that the right ones compile and run.

mod every_form;

#[test]
fn mistakes_are_errors_on_the_users_tokens() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/fail/*.rs");
    #[cfg(feature = "cache")]
    cases.compile_fail("tests/ui/cache/*.rs");
}
