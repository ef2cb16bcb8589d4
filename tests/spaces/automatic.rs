use scratch::Context;
use test_support::Sandbox;

use crate::*;

const STATE: &str = "depot/bookkeeping-v1/collection.toml";

fn collecting(sandbox: &Sandbox) -> Context {
    sandbox.context().with_variable("SCRATCH_AUTO_GC", "")
}

fn let_a_day_pass(sandbox: &Sandbox) {
    let mut state: Table = sandbox.read(STATE).parse().unwrap();
    state["started"] = days_ago(1);
    sandbox.write(STATE, state.to_string());
}

#[test]
fn only_creating_a_space_collects_and_at_most_daily() {
    let sandbox = Sandbox::new();
    aged(&sandbox, "existing", 1, 1, &[]);
    let abandoned = aged(&sandbox, "abandoned", 100, 1, &[]);
    sandbox.run(|| open("turned-off"));
    collecting(&sandbox).run(|| open("existing"));
    assert!(abandoned.exists());
    collecting(&sandbox).run(|| open("new"));
    assert!(!abandoned.exists());

    aged(&sandbox, "abandoned", 100, 1, &[]);
    collecting(&sandbox).run(|| open("same-day"));
    assert!(abandoned.exists());
    sandbox.write(STATE, "damaged");
    collecting(&sandbox).run(|| open("after-damage"));
    assert!(!abandoned.exists());
}

#[test]
fn a_collection_resumes_where_the_last_one_stopped() {
    let sandbox = Sandbox::new();
    let [before, after] = ["a", "c"].map(|key| aged(&sandbox, key, 100, 1, &[]));
    sandbox.write(STATE, format!("format = 1\nstarted = 0\nresume = '{}/b'\nnovel = 1\n", lib().uuid()));
    collecting(&sandbox).run(|| open("new"));
    assert!(before.exists() && !after.exists());
    assert!(sandbox.read(STATE).contains("novel = 1"));
}

#[test]
fn short_collections_add_up_to_a_whole_one() {
    let sandbox = Sandbox::new();
    let count = if cfg!(windows) { 30 } else { 600 };
    (0..count).for_each(|number| drop(aged(&sandbox, &format!("old-{number}"), 100, 1, &[])));
    let is_finished = (0..2 * count).any(|day| {
        collecting(&sandbox).run(|| open(&format!("a-new-{day}")));
        let_a_day_pass(&sandbox);
        sandbox.run(keys).iter().all(|key| key.starts_with("a-new"))
    });
    assert!(is_finished);
}
