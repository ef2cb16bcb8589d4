fn main() -> scratch::Result<()> {
    // Unlike features, the choices exclude each other, and only the project makes the choice.
    scratch::build::preferences!()?.cfg_choice("backend", &["bitwise", "table"], "bitwise")?;
    Ok(())
}
