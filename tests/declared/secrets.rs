//! A secret reaches no manifest and no message, and is not lost either.

use scratch::{Package, Scope, inspect};
use test_support::{Sandbox, assert_mentions, logs};

use crate::writing::{Server, Settings, change};
use crate::*;

const SECRET: &str = "s3cret-value";

fn token(sandbox: &Sandbox) -> Option<String> {
    get(sandbox, "token")
}

#[test]
fn a_write_without_a_scope_goes_to_the_users_file_and_outlives_the_projects_save() {
    for way in 0..3 {
        let sandbox = Sandbox::new();
        let said = logs::warnings(|| {
            change(&sandbox, way, Scope::Auto, |it| (it.token, it.threads) = (Some(SECRET.into()), 8))
                .unwrap();
            change(&sandbox, way, Scope::Auto, |it| it.server.password = Some(SECRET.into())).unwrap();
            change(&sandbox, way, Scope::Project, |it| it.threads = 9).unwrap();
        });
        let manifest = sandbox.read(PROJECT_FILE);
        assert!(manifest.contains("__inherit__ = false") && !manifest.contains(SECRET), "{manifest}");
        assert_eq!(said, [""; 0]);
        assert_eq!(
            [token(&sandbox), get(&sandbox, "server.password")],
            [Some(SECRET.into()), Some(SECRET.into())]
        );

        sandbox.run(|| scratch::set_preference(&solver(), Scope::Auto, "token", "newer")).unwrap();
        assert_eq!((token(&sandbox), sandbox.read(PROJECT_FILE)), (Some("newer".into()), manifest));
        sandbox.run(|| scratch::delete_preference(&solver(), Scope::Auto, "token")).unwrap();
        assert_eq!(token(&sandbox), None);
    }
}

#[test]
fn only_a_caller_that_removes_a_secret_loses_it() {
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Part {
        threads: u32,
    }
    for way in [0, 2] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, format!("token = '{SECRET}'\nserver.password = '{SECRET}'\n"));
        sandbox.run(|| scratch::save_preferences_as(&solver(), Scope::Auto, &Part { threads: 2 })).unwrap();
        sandbox.run(|| scratch::save_preferences(&solver(), Scope::Auto, &Part { threads: 3 })).unwrap();
        assert_eq!(token(&sandbox), Some(SECRET.into()));
        change(&sandbox, way, Scope::Auto, |it| it.token = None).unwrap();
        assert_eq!((token(&sandbox), get(&sandbox, "server.password")), (None, Some(SECRET.to_owned())));
    }
}

#[test]
fn a_write_to_the_manifest_is_refused() {
    let sandbox = Sandbox::new();
    let manifest = sandbox.read(PROJECT_FILE);
    let set = |key| sandbox.run(|| scratch::set_preference(&solver(), Scope::Project, key, SECRET));
    let saves = (0..3).map(|way| change(&sandbox, way, Scope::Project, |it| it.token = Some(SECRET.into())));
    for outcome in saves.chain(["token", "api_key", "Server.Password", "tokne"].map(set)) {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains("is a secret") && !message.contains(SECRET), "{message}");
    }
    assert_eq!((sandbox.read(PROJECT_FILE), sandbox.path(DEPOT_FILE).exists()), (manifest, false));
}

#[test]
fn a_table_that_is_set_takes_its_secret_along_or_hides_the_old_one() {
    let sandbox = Sandbox::new();
    let set = |host: &str, password: Option<&str>| {
        let server = Server { port: 1, host: Some(host.into()), password: password.map(Into::into) };
        sandbox.run(|| scratch::set_preference(&solver(), Scope::Auto, "server", server)).unwrap();
        assert!(!sandbox.read(PROJECT_FILE).contains(SECRET));
        get::<String>(&sandbox, "server.password")
    };
    assert_eq!(set("one", Some(SECRET)), Some(SECRET.into()));
    assert_eq!(set("two", None), None);
    assert_eq!(set("three", Some(SECRET)), Some(SECRET.into()));
}

#[test]
fn nothing_that_is_shown_holds_a_secret() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(try_from = "String")]
    struct Quoting;
    impl TryFrom<String> for Quoting {
        type Error = String;
        fn try_from(text: String) -> Result<Self, String> {
            Err(format!("bad token {text}"))
        }
    }
    let sandbox = Sandbox::new();
    for line in [
        "token = '@'",
        "api_key = '@'",
        "tokne = '@'",
        "token = ['@']",
        "token.a = '@'",
        "server = '@'",
        "server = [{ password = '@' }]",
    ] {
        sandbox.write(PROJECT_FILE, format!("{HEADER}{}", line.replace('@', SECRET)));
        let mut shown = String::new();
        let logged = logs::notes(|| {
            shown += &match load(&sandbox) {
                Ok(it) => format!(
                    "{it} {it:?} {:?} {:?} {:?}",
                    it.warnings(),
                    it.get::<u8>("token"),
                    it.get::<Quoting>("token")
                ),
                Err(error) => format!("{error:?}"),
            };
            shown += &format!(
                "{:?}",
                sandbox.run(|| (inspect::settings(&solver()).unwrap(), inspect::findings(&solver())))
            );
        });
        assert!(
            shown.contains("********") && !(shown.clone() + &logged.join("")).contains(SECRET),
            "{line}: {shown}"
        );
    }
    sandbox.write(PROJECT_FILE, format!("{HEADER}token = '{SECRET}'"));
    assert_mentions(&load(&sandbox).unwrap().warnings()[0], &["must not stand in a manifest"]);
}

#[test]
fn a_tool_without_the_declarations_masks_what_was_written_as_a_secret() {
    let sandbox = Sandbox::new();
    change(&sandbox, 0, Scope::Depot, |it| (it.token, it.threads) = (Some(SECRET.into()), 8)).unwrap();
    let settings = sandbox.run(|| inspect::settings(&Package::named("solver")?)).unwrap();
    assert_eq!(Vec::from_iter(settings.iter().map(|it| it.value.as_str())), ["8", "\"********\""]);
}

#[test]
fn a_secret_is_not_copied_to_the_local_file_unasked() {
    for way in 0..3 {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, format!("token = '{SECRET}'"));
        change(&sandbox, way, Scope::Local, |it| it.threads = 2).unwrap();
        assert_eq!(
            (sandbox.read(LOCAL_FILE).as_str(), token(&sandbox)),
            ("[solver]\nthreads = 2\n", Some(SECRET.into()))
        );
        let set = |scope| sandbox.run(|| scratch::set_preference(&solver(), scope, "token", SECRET));
        assert!(
            set(Scope::Project).is_err()
                && set(Scope::Local).is_ok()
                && sandbox.read(LOCAL_FILE).contains(SECRET)
        );
    }
}

/// Each step saves, in a scope and a way that are chosen at random, over what the last one left.
#[test]
fn any_run_of_saves_loads_what_was_saved_and_keeps_secrets_and_defaults_out_of_the_manifest() {
    for seed in 0..24 {
        let (mut rng, sandbox) = (fastrand::Rng::with_seed(seed), Sandbox::new());
        let starts = [
            "",
            "engine = 'gpu'\napi_key = 'SECRET-0'",
            "data = '~/x'\nport = 1\nserver.password = 'SECRET-0'",
        ];
        sandbox.write(DEPOT_FILE, rng.choice(starts).unwrap());
        let mut scope = Scope::Depot;
        for step in 0..8 {
            // Only upward, so that no higher layer overrides a save.
            scope = match (scope, rng.u8(..4)) {
                (Scope::Depot, 0) => Scope::Auto,
                (Scope::Auto, 0) => Scope::Local,
                _ => scope,
            };
            let (field, is_default, secret) = (rng.u8(..6), rng.bool(), format!("SECRET-{step}"));
            let edit = |it: &mut Settings| match field {
                0 => it.threads = if is_default { 4 } else { 9 },
                1 => it.backend = if is_default { "native" } else { "gpu" }.into(),
                2 => it.token = (!is_default).then(|| secret.clone()),
                3 => it.server.password = (!is_default).then(|| secret.clone()),
                4 => it.data = sandbox.path(if is_default { "home/data" } else { "elsewhere" }),
                _ => it.server.port = if is_default { 8080 } else { 2 },
            };
            let mut expected: Settings = load(&sandbox).unwrap().deserialize().unwrap();
            edit(&mut expected);
            change(&sandbox, rng.choice([0, 2]).unwrap(), scope, edit).unwrap();
            let manifest = sandbox.read(PROJECT_FILE);
            assert_eq!(
                load(&sandbox).unwrap().deserialize::<Settings>().unwrap(),
                expected,
                "seed {seed}, step {step}: {manifest}"
            );
            assert!(
                !["SECRET", "verbose", "threads = 4", "8080", "native"]
                    .iter()
                    .any(|it| manifest.contains(it)),
                "seed {seed}: {manifest}"
            );
        }
    }
}

#[test]
fn a_secret_that_is_misplaced_or_whose_declaration_is_misspelt_stays_one() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, format!("[server]\ntoken = '{SECRET}'\n[log]\npasword = '{SECRET}'\n"));
    let misspelt =
        solver_with("token = { type = 'string', secrets = true }\npassword = { type = 'u8', Secret = true }");
    for package in [solver(), misspelt] {
        let shown = format!("{:?}", sandbox.run(|| inspect::settings(&package).unwrap()));
        assert!(!shown.contains(SECRET), "{shown}");
    }
    assert_mentions(&load(&sandbox).unwrap().warnings()[0], &["did you mean `token`?"]);
    let error =
        sandbox.run(|| scratch::set_preference(&solver(), Scope::Auto, "token", u64::MAX)).unwrap_err();
    assert!(!error.to_string().contains(&u64::MAX.to_string()), "{error}");
}

#[test]
fn a_version_that_lacks_a_secret_neither_shows_nor_copies_nor_removes_it() {
    // No other version of this package runs in this process.
    let package =
        Package::named("lonely").unwrap().declaring("2.0.0", &declared("n = { type = 'u8' }").declarations);
    let sandbox = Sandbox::new();
    let file = sandbox.write("depot/preferences/lonely.toml", format!("token = '{SECRET}'\n"));
    sandbox.write("depot/preferences/.lonely.secrets", "token\n");
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Part {
        n: u8,
    }
    sandbox.run(|| {
        assert!(!format!("{:?}", scratch::load_preferences(&package).unwrap()).contains(SECRET));
        scratch::save_preferences_as(&package, Scope::Depot, &Part { n: 1 }).unwrap();
        scratch::modify_preferences(&package, Scope::Auto, |prefs| prefs.set("n", 2)).unwrap();
    });
    assert!(sandbox.read(file).contains(SECRET) && !sandbox.read(PROJECT_FILE).contains(SECRET));
}

#[test]
fn removing_a_secret_warns_only_if_it_stays() {
    for way in [0, 2] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, format!("token = '{SECRET}'"));
        sandbox.write(LOCAL_FILE, "[solver]\nverbose = true");
        let remove = |scope| logs::warnings(|| change(&sandbox, way, scope, |it| it.token = None).unwrap());
        assert_mentions(remove(Scope::Project).concat(), &["`token`", "not removed"]);
        assert!(!remove(Scope::Auto).concat().contains("token") && token(&sandbox).is_none());
    }
}

#[test]
fn a_listing_masks_what_may_be_a_secret_and_nothing_else() {
    let lines = r#"
        "db.password" = { type = "string", secret = true }
        headers = { type = "table", secret = true }
        backend = { type = "string" }
        aliases = { type = "table" }
        rules = { type = "[table]" }"#;
    let package = Package::named("hist").unwrap().declaring("1.0.0", &declared(lines).declarations);
    let sandbox = Sandbox::new();
    for stray in ["db.pw", "database.pwd", "header.auth", "aliases.headers.auth", "db.headers.auth"] {
        let text =
            format!("{stray} = '{SECRET}'\nbakend = 'gpu'\naliases.l = 'ls'\n[[rules]]\nname = 'first'");
        sandbox.write("depot/preferences/hist.toml", text);
        let listed = format!("{:?}", sandbox.run(|| inspect::settings(&package).unwrap()));
        let loaded = sandbox.run(|| scratch::load_preferences(&package).unwrap());
        assert!(!format!("{listed}{loaded:?}").contains(SECRET), "{listed}{loaded:?}");
        assert_mentions(listed, &["gpu", "ls", "first"]);
        assert_mentions(&loaded, &["ls", "first"]);
        assert_mentions(format!("{:?}", loaded.warnings()), &[stray]);
    }
}
