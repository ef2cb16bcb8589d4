//! The rule of a save, over random layers and a wide family of types. A trip is loading a value and
//! saving it unchanged. `TEST_CASES` runs more cases.

use std::fmt::Debug;

use fastrand::Rng;
use scratch::{Context, Scope, load_preferences_as, save_preferences, save_preferences_as};
use serde::Serialize;
use serde::de::DeserializeOwned;
use test_support::{MANIFEST, Sandbox, logs};

use crate::family::*;
use crate::*;

/// From the lowest. The variables come after these.
const FILES: [(&str, &str); 4] = [
    ("admin/preferences/my_lib.toml", ""),
    (DEPOT_FILE, ""),
    (PROJECT_FILE, "[package.metadata.preferences.my_lib]\n"),
    (LOCAL_FILE, "[my_lib]\n"),
];

/// Random layers, and a scope among them.
struct Case<'a> {
    sandbox: &'a Sandbox,
    seed: u64,
    layers: [Vec<String>; 5],
    scope: Scope,
    /// The scope's index in `layers`.
    level: usize,
    with_higher: Context,
}

fn marks(level: usize) -> [String; 2] {
    [format!("layer{level}text"), format!("77{level}77")]
}

fn random_lines<T: Member>(rng: &mut Rng, level: usize) -> Vec<String> {
    let ([text, number], share) = (marks(level), rng.u8(0..5));
    let mut lines = Vec::new();
    for ways in T::LINES {
        if rng.u8(0..6) < share {
            let way = rng.choice(*ways).unwrap().replace('@', &text).replace('%', &number);
            lines.extend(way.split("; ").map(str::to_owned));
        }
    }
    let ways = *rng.choice(T::LINES).unwrap();
    let hidden = rng.choice(ways).unwrap().split([' ', '.']).next().unwrap();
    match rng.u8(0..10) {
        _ if level == FILES.len() => {}
        0 => lines.push("__inherit__ = false".to_owned()),
        1 | 2 => lines.push(format!("__clear__ = ['{hidden}']")),
        _ => {}
    }
    lines
}

impl<'a> Case<'a> {
    fn new<T: Member>(sandbox: &'a Sandbox, base: &Context, seed: u64, rng: &mut Rng) -> Self {
        let layers = std::array::from_fn(|level| random_lines::<T>(rng, level));
        for ((file, header), lines) in FILES.iter().zip(&layers) {
            let start = if *file == PROJECT_FILE { MANIFEST } else { "" };
            sandbox.write(file, format!("{start}{header}{}\n", lines.join("\n")));
        }
        let with_higher = layers[4].iter().fold(base.clone(), |context, line| {
            let (key, value) = line.split_once(" = ").unwrap();
            let name = key.replace('.', "__").replace('-', "_").to_uppercase();
            context.with_variable(format!("SCRATCH_PREFS_MY_LIB__{name}"), value.trim_matches('\''))
        });
        let level = rng.usize(1..4);
        Self { sandbox, seed, layers, scope: SCOPES[level - 1].0, level, with_higher }
    }

    fn load<T: Member>(&self) -> Option<T> {
        self.with_higher.run(|| load_preferences_as(&lib())).ok()
    }

    fn load_without_higher<T: Member>(&self, base: &Context) -> Option<T> {
        let local = self.sandbox.path(LOCAL_FILE);
        let aside = local.with_extension("aside");
        let is_moved = self.scope == Scope::Project && std::fs::rename(&local, &aside).is_ok();
        let context = if self.scope == Scope::Depot { base.without_project() } else { base.clone() };
        let loaded = context.run(|| load_preferences_as(&lib())).ok();
        if is_moved {
            std::fs::rename(aside, local).unwrap();
        }
        loaded
    }

    /// Returns the warnings. `None` if the write was refused, which only a higher layer may cause, or the
    /// user's own file beneath the local one.
    fn try_write(&self, write: impl FnOnce() -> Result<()>) -> Option<String> {
        let (before, mut outcome) = (self.file(), Ok(()));
        let warnings = logs::warnings(|| outcome = self.with_higher.run(write));
        // A text of the user's own that the program has made longer is the program's.
        let file =
            self.file().to_lowercase().replace("layer0text-longer", "").replace("layer1text-longer", "");
        let private =
            if self.scope == Scope::Local { vec![0, 1, 4] } else { Vec::from_iter(self.level + 1..5) };
        let leak = private.into_iter().flat_map(marks).find(|mark| file.contains(mark));
        assert_eq!(leak, None, "{self}");
        if let Err(error) = &outcome {
            let has_higher = self.layers[self.level + 1..].iter().any(|lines| !lines.is_empty());
            assert!((has_higher || self.is_copy(error)) && self.file() == before, "{error}\n{self}");
        }
        outcome.ok().map(|()| warnings.concat())
    }

    fn is_copy(&self, error: &scratch::Error) -> bool {
        self.scope == Scope::Local
            && error.to_string().contains("my_lib.toml:")
            && error.to_string().contains("Scope::Depot")
    }

    fn write(&self, write: impl FnOnce() -> Result<()>) -> String {
        self.try_write(|| write().inspect_err(|error| panic!("{error}\n{self}"))).unwrap()
    }

    fn file(&self) -> String {
        std::fs::read_to_string(self.sandbox.path(FILES[self.level].0)).unwrap_or_default()
    }

    fn higher_touches(&self, names: &[&str]) -> bool {
        self.layers[self.level + 1..].iter().flatten().map(|line| line.to_lowercase()).any(|line| {
            let is_cleared = |name: &str| line.contains(&format!("['{}", name.split('.').next().unwrap()));
            line.starts_with("__inherit__")
                || names.iter().any(|name| line.starts_with(name) || is_cleared(name))
        })
    }
}

impl std::fmt::Display for Case<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "seed {}, to {:?} (layer {})", self.seed, self.scope, self.level)?;
        self.layers.iter().try_for_each(|lines| writeln!(f, "  layer: {}", lines.join("; ")))?;
        write!(f, "the file is now:\n{}", self.file())
    }
}

/// Calls `check` with each case that loads, the value that it loads as, and the context without variables.
fn for_cases<T: Member>(check: impl Fn(&Case<'_>, T, &Context, &mut Rng)) {
    let count = std::env::var("TEST_CASES")
        .map_or(if cfg!(windows) { 15 } else { 100 }, |cases| cases.parse().unwrap());
    let sandbox = Sandbox::new();
    let base = sandbox.context().with_read_only_depot(sandbox.path("admin"));
    let mut checked = 0;
    for seed in 0..count {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::new::<T>(&sandbox, &base, seed, rng);
        if let Some(value) = case.load() {
            check(&case, value, &base, rng);
            checked += 1;
        }
    }
    assert!(checked * 2 > count, "only {checked} of {count} cases load");
}

macro_rules! for_family {
    ($check:ident($($argument:expr),*)) => {
        $check::<Fields>($($argument),*);
        $check::<Enums>($($argument),*);
        $check::<Required>($($argument),*);
        $check::<Flattened>($($argument),*);
    };
}

#[test]
fn a_trip_changes_nothing_that_loads_and_leaks_nothing() {
    fn check<T: Member>() {
        for_cases::<T>(|case, value, base, _| {
            let alone = case.load_without_higher::<T>(base);
            let warnings = case.write(|| save_preferences_as(&lib(), case.scope, &value));
            assert!(!warnings.contains("was saved, but"), "{warnings}\n{case}");
            assert_eq!(case.load().as_ref(), Some(&value), "{case}");
            assert_eq!(case.load_without_higher::<T>(base), alone, "{case}");
            let file = case.file();
            case.write(|| save_preferences_as(&lib(), case.scope, &value));
            assert_eq!(case.file(), file, "a second trip wrote; {case}");
        });
    }
    for_family!(check());
}

#[test]
fn a_change_loads_unless_a_higher_layer_touches_it_and_a_warning_or_an_error_says_so() {
    fn check<T: Member>() {
        for_cases::<T>(|case, mut value, base, rng| {
            let (mut is_touched, loaded_alone) = (false, case.load_without_higher::<T>(base).is_some());
            for _ in 0..rng.usize(1..4) {
                let (names, change) = rng.choice(T::CHANGES).unwrap();
                change(&mut value);
                is_touched |= case.higher_touches(names);
            }
            let save = || {
                let saved = save_preferences_as(&lib(), case.scope, &value);
                saved.inspect_err(|error| assert!(is_touched || case.is_copy(error), "{error}\n{case}"))
            };
            let Some(warnings) = case.try_write(save) else { return };
            let after = case.load::<T>().unwrap_or_else(|| panic!("nothing loads; {case}"));
            if !is_touched || !warnings.contains("was saved, but") {
                assert_eq!(after, value, "{warnings}\n{case}");
            }
            assert!(!loaded_alone || case.load_without_higher::<T>(base).is_some(), "{case}");
        });
    }
    for_family!(check());
}

#[test]
fn a_trip_of_a_type_that_only_serializes_changes_nothing_that_loads_and_leaks_nothing() {
    fn check<T: Member>() {
        // What a type does not serialize, such a save cannot know of.
        let serialized = |value: Option<T>| {
            value.map(|value| toml::Table::try_from(value).unwrap().try_into::<T>().unwrap())
        };
        for_cases::<T>(|case, value, base, _| {
            let alone = serialized(case.load_without_higher(base));
            case.try_write(|| save_preferences(&lib(), case.scope, &value));
            assert_eq!(serialized(case.load()), serialized(Some(value)), "{case}");
            if alone.is_some() {
                assert_eq!(serialized(case.load_without_higher(base)), alone, "{case}");
            }
        });
    }
    for_family!(check());
}

#[test]
fn a_key_that_is_set_loads_as_that_value_unless_a_warning_says_otherwise() {
    fn check<V: Serialize + DeserializeOwned + PartialEq + Debug>(
        case: &Case<'_>,
        key: &str,
        value: Option<V>,
    ) {
        let warnings = case.write(|| set(case.scope, key, &value));
        let loaded = case.with_higher.run(|| load()?.get::<V>(key));
        if !case.higher_touches(&[key]) || warnings.is_empty() {
            assert_eq!(loaded.unwrap(), value, "{case}");
        }
    }
    for_cases::<Enums>(|case, _, _, rng| {
        check(case, "external", rng.bool().then_some(External::Gpu { device: "new".into(), fast: true }));
        check(case, "internal", Some(Internal::Remote { url: "new".into(), timeout: 0 }));
        check(case, "adjacent", Some(Adjacent::Nothing));
        check(case, "untagged", rng.bool().then_some(Untagged::Remote { url: "new".into(), retries: 0 }));
    });
    for_cases::<Fields>(|case, _, _, _| {
        check(case, "login", Some(Account { name: "new".into(), ..Account::default() }));
        check(case, "hosts", Some(Table::new()));
        check(case, "server.host", None::<String>);
    });
}
