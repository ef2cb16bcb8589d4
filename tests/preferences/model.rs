//! Any sequence of operations on any layers obeys the rules of writing. The model keeps each layer as a
//! flat map of leaves, and knows nothing of files.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use scratch::{Scope, clear_preferences, delete_preference, modify_preferences, save_preferences_as};
use test_support::Sandbox;

use crate::*;

const KEYS: [&str; 5] = ["a", "b", "t.x", "t.y", "t.u.z"];

type Leaves = BTreeMap<&'static str, i64>;

#[derive(Clone, Default)]
struct ModelLayer {
    values: Leaves,
    hidden: BTreeSet<&'static str>,
    stands_alone: bool,
}

fn merged(layers: &[ModelLayer]) -> Leaves {
    layers.iter().fold(Leaves::new(), |mut merged, layer| {
        merged.retain(|key, _| !layer.stands_alone && !layer.hidden.contains(key));
        merged.extend(&layer.values);
        merged
    })
}

fn leaves_of(prefs: &scratch::Preferences) -> Leaves {
    KEYS.iter().filter_map(|key| Some((*key, prefs.get(key).unwrap()?))).collect()
}

/// Each table is always saved, so that what is hidden is a leaf, as in the model.
fn as_table(leaves: &Leaves) -> Table {
    let pairs: String = leaves.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
    table(&if leaves.contains_key("t.u.z") { pairs } else { pairs + "t.u = {}" })
}

fn random_leaves(rng: &mut Rng) -> Leaves {
    KEYS.iter().map(|key| (*key, rng.i64(-3..3))).filter(|(_, value)| *value >= 0).collect()
}

/// Makes each key load as its value or as nothing, if no layer were above.
fn change(layers: &mut [ModelLayer], target: usize, changes: &[(&'static str, Option<i64>)]) {
    for (key, value) in changes {
        layers[target].values.remove(key);
        layers[target].values.extend(value.map(|value| (*key, value)));
        if value.is_some() {
            layers[target].hidden.remove(key);
        } else if merged(&layers[..=target]).contains_key(key) {
            layers[target].hidden.insert(key);
        }
    }
}

fn differences(before: &Leaves, after: &Leaves) -> Vec<(&'static str, Option<i64>)> {
    KEYS.into_iter()
        .filter(|key| before.get(key) != after.get(key))
        .map(|key| (key, after.get(key).copied()))
        .collect()
}

/// A project that saves gets each inherited key that it may, and stands alone unless it still needs others.
fn copy_inherited(sandbox: &Sandbox, layers: &mut [ModelLayer], copied: &dyn Fn(&str) -> bool) {
    let manifest = table(&sandbox.read(PROJECT_FILE));
    let own =
        ["metadata", "preferences", "my_lib"].iter().try_fold(&manifest["package"], |it, key| it.get(key));
    let alone = merged(&layers[..=2]);
    layers[2].values.extend(alone.iter().filter(|(key, _)| copied(key)));
    layers[2].stands_alone = own.is_some_and(|own| own.get("__inherit__").is_some());
    assert_eq!(merged(&layers[..=2]), alone, "standing alone lost a key");
}

fn seen_by_project() -> scratch::Preferences {
    let mut seen = None;
    let _ = scratch::try_modify_preferences(&lib(), Scope::Project, |prefs| {
        seen = Some(prefs.clone());
        Err::<(), _>(std::io::Error::other("only a look"))
    });
    seen.unwrap()
}

fn step(sandbox: &Sandbox, rng: &mut Rng, layers: &mut [ModelLayer]) -> Result<()> {
    let index = rng.usize(0..3);
    let (scope, target) = (SCOPES[index].0, index + 1);
    let file = &*sandbox.path(SCOPES[index].1);
    let (key, value) = (rng.choice(KEYS).unwrap(), rng.i64(0..3));
    let view = merged(&layers[..=target]);
    match rng.u8(0..8) {
        0..=2 => {
            let mut saved = if rng.bool() { random_leaves(rng) } else { leaves_of(&load()?) };
            saved.insert(key, value);
            save_preferences_as(&lib(), scope, &as_table(&saved))?;
            let (above, changes) = (layers[target + 1..].to_vec(), differences(&merged(layers), &saved));
            change(layers, target, &changes);
            if scope == Scope::Project {
                let has_say =
                    |it: &ModelLayer, key: &str| it.values.contains_key(key) || it.hidden.contains(key);
                copy_inherited(sandbox, layers, &|key| !above.iter().any(|it| has_say(it, key)));
            }
        }
        3 | 4 => {
            let (dropped, mut after) = (rng.choice(KEYS).unwrap(), view.clone());
            modify_preferences(&lib(), scope, |prefs| {
                assert_eq!(leaves_of(prefs), view);
                prefs.remove(dropped).and(prefs.set(key, value))
            })?;
            after.remove(dropped);
            after.insert(key, value);
            change(layers, target, &differences(&view, &after));
            if scope == Scope::Project {
                // What stands beside a key of a higher layer may be an alias of that, and is not copied.
                let prefs = seen_by_project();
                copy_inherited(sandbox, layers, &|key| {
                    prefs.origin(key).is_some_and(|it| it.path() == Some(file))
                });
            }
        }
        5 => {
            set(scope, key, value)?;
            layers[target].values.insert(key, value);
            layers[target].hidden.remove(key);
        }
        6 => {
            delete_preference(&lib(), scope, key)?;
            layers[target].values.remove(key);
            layers[target].hidden.remove(key);
        }
        _ => {
            clear_preferences(&lib(), scope)?;
            layers[target] = ModelLayer::default();
        }
    }
    Ok(())
}

#[test]
fn every_sequence_obeys_the_rules() -> Result<()> {
    for seed in 0..std::env::var("TEST_CASES")
        .map_or(if cfg!(windows) { 5 } else { 40 }, |cases| cases.parse().unwrap())
    {
        let rng = &mut Rng::with_seed(seed);
        let sandbox = Sandbox::new();
        let mut layers = vec![ModelLayer::default(); 5];
        layers[0].values = random_leaves(rng);
        sandbox.write("admin/preferences/my_lib.toml", as_table(&layers[0].values).to_string());
        let mut context = sandbox.context().with_read_only_depot(sandbox.path("admin"));
        for (key, value) in random_leaves(rng).into_iter().take(rng.usize(0..2)) {
            layers[4].values.insert(key, value);
            let name = format!("SCRATCH_PREFS_MY_LIB__{}", key.replace('.', "__").to_uppercase());
            context = context.with_variable(name, value.to_string());
        }
        context.run(|| -> Result<()> {
            for number in 0..25 {
                step(&sandbox, rng, &mut layers).unwrap_or_else(|error| {
                    let files = SCOPES
                        .map(|(_, file)| std::fs::read_to_string(sandbox.path(file)).unwrap_or_default());
                    panic!("seed {seed}, step {number}: {error}\n{files:#?}")
                });
                assert_eq!(leaves_of(&load()?), merged(&layers), "seed {seed}, step {number}");
            }
            // Peeling the layers off shows what each really holds.
            for (index, (scope, _)) in SCOPES.iter().enumerate().rev() {
                assert_eq!(leaves_of(&load()?), merged(&layers), "seed {seed}, down to {scope:?}");
                clear_preferences(&lib(), *scope)?;
                layers[index + 1] = ModelLayer::default();
            }
            Ok(())
        })?;
        assert_eq!(sandbox.read(PROJECT_FILE), test_support::MANIFEST, "seed {seed}");
    }
    Ok(())
}
