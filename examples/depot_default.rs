//! An administrator sets a default in a shared depot, and a project overrides it.
//! It all happens in throw-away directories.
//!
//! `cargo run --example depot_default`

use scratch::{Context, Scope, clear_preferences, load_preferences, modify_preferences, set_preference};

fn main() -> scratch::Result<()> {
    let machine = Context::temporary()?;
    let shared_depot = machine.run(scratch::scratch_dir)?.with_file_name("shared");

    // As with SCRATCH_DEPOT_PATH=/opt/shared, and SCRATCH_DEPOT_PATH=~/depot:/opt/shared.
    let administrator = machine.with_depot(&shared_depot).without_project();
    let user = machine.with_read_only_depot(&shared_depot);
    let set_default =
        |threads: u32| administrator.run(|| set_preference!("threads", threads, scope = Scope::Depot));

    user.run(|| {
        set_default(4)?;
        show("a new project:")?;
        set_default(8)?;
        show("the default changes:")?;
        modify_preferences!(|prefs| prefs.set("threads", 2), scope = Scope::Project)?;
        show("the project overrides it:")?;
        set_default(16)?;
        show("the default changes:")?;
        clear_preferences!(scope = Scope::Project)?;
        show("the project clears it:")
    })
}

fn show(event: &str) -> scratch::Result<()> {
    let prefs = load_preferences!()?;
    let layer = prefs.origin("threads").map_or("unset".to_owned(), |origin| origin.layer().to_string());
    println!("{event:<25} threads = {} ({layer})", prefs.get_or("threads", 1)?);
    Ok(())
}
