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

/// Makes `values` load, for all keys but the `untouched`.
fn store(layers: &mut [ModelLayer], target: usize, scope: Scope, mut values: Leaves, untouched: &[&str]) {
    let mut below = merged(&layers[..target]);
    let layer = &mut layers[target];
    let must_inherit = untouched
        .iter()
        .any(|key| below.contains_key(key) && !layer.values.contains_key(key) && !layer.hidden.contains(key));
    below.retain(|key, _| !untouched.contains(key));
    values.retain(|key, _| !untouched.contains(key));
    values.extend(layer.values.iter().filter(|(key, _)| untouched.contains(key)));
    layer.stands_alone |= scope == Scope::Project && !must_inherit;
    layer.hidden.retain(|key| !values.contains_key(key));
    if !layer.stands_alone {
        layer.hidden.extend(below.keys().filter(|key| !values.contains_key(*key)));
    }
    layer.values = values;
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
            let (above, loaded) = (merged(&layers[target + 1..]), merged(layers));
            let is_decided_above = |key: &&str| match saved.get(key) {
                Some(value) => above.get(key) == Some(value),
                None => !loaded.contains_key(key),
            };
            let untouched = Vec::from_iter(KEYS.into_iter().filter(is_decided_above));
            store(layers, target, scope, saved, &untouched);
        }
        3 | 4 => {
            let dropped = rng.choice(KEYS).unwrap();
            modify_preferences(&lib(), scope, |prefs| {
                assert_eq!(leaves_of(prefs), view);
                prefs.remove(dropped).and(prefs.set(key, value))
            })?;
            let kept = view.into_iter().filter(|(key, _)| *key != dropped);
            // What stands beside a key of a higher layer may be an alias of that, and is not copied.
            let mut inherited = Vec::new();
            let _ = scratch::try_modify_preferences(&lib(), scope, |prefs| {
                let is_inherited = |key: &&str| prefs.origin(key).is_some_and(|it| it.path() != Some(file));
                inherited.extend(KEYS.into_iter().filter(is_inherited));
                Err::<(), _>(std::io::Error::other("only a look"))
            });
            let own = layers[target].values.clone();
            assert!(inherited.iter().all(|it| !own.contains_key(it)));
            store(layers, target, scope, kept.chain([(key, value)]).collect(), &inherited);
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
                step(&sandbox, rng, &mut layers)?;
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
