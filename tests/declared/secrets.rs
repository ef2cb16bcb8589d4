//! A secret reaches no manifest and no message, and is not lost either.

use scratch::{Package, Scope, inspect};
use test_support::{Sandbox, assert_mentions, logs, worker};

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
            change(&sandbox, way, Scope::Project, |it| it.verbose = true).unwrap();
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
fn a_write_to_the_manifest_or_the_local_file_is_refused() {
    for scope in [Scope::Project, Scope::Local] {
        let sandbox = Sandbox::new();
        let manifest = sandbox.read(PROJECT_FILE);
        let set = |key| sandbox.run(|| scratch::set_preference(&solver(), scope, key, SECRET));
        let saves = (0..3).map(|way| change(&sandbox, way, scope, |it| it.token = Some(SECRET.into())));
        for outcome in saves.chain(["token", "api_key", "Server.Password", "tokne"].map(set)) {
            let message = outcome.unwrap_err().to_string();
            assert!(message.contains("is a secret") && !message.contains(SECRET), "{message}");
        }
        assert_eq!(sandbox.read(PROJECT_FILE), manifest);
        assert_eq!(test_support::files_beneath(&sandbox.path("")), [PROJECT_FILE]);
    }
}

#[test]
fn a_table_that_is_set_takes_its_secret_along_or_hides_the_old_one() {
    let sandbox = Sandbox::new();
    let set = |host: &str, password: Option<&str>| {
        let server = Server { port: 1, host: Some(host.into()), password: password.map(Into::into) };
        sandbox.run(|| scratch::set_preference(&solver(), Scope::Auto, "server", server)).unwrap();
        assert!(!sandbox.read(LOCAL_FILE).contains(SECRET));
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
        sandbox.write(DEPOT_FILE, line.replace('@', SECRET));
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
    assert_mentions(load(&sandbox).unwrap_err(), &["must not stand in a manifest", "Cargo.toml:2"]);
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
    }
}

/// Each step saves, in a scope and a way that are chosen at random, over what the last one left.
#[test]
fn any_run_of_saves_loads_what_was_saved_and_keeps_secrets_out_of_the_project() {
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
            let local = std::fs::read_to_string(sandbox.path(LOCAL_FILE)).unwrap_or_default();
            let manifest = sandbox.read(PROJECT_FILE) + &local;
            assert_eq!(
                load(&sandbox).unwrap().deserialize::<Settings>().unwrap(),
                expected,
                "seed {seed}, step {step}: {manifest}"
            );
            assert!(!["SECRET", "verbose"].iter().any(|it| manifest.contains(it)), "seed {seed}: {manifest}");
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
        scratch::modify_preferences(&package, Scope::Project, |prefs| prefs.set("n", 2)).unwrap();
    });
    assert!(sandbox.read(file).contains(SECRET) && !sandbox.read(PROJECT_FILE).contains(SECRET));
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

#[test]
fn removing_a_secret_in_a_projects_scope_hides_it_and_leaves_the_users_file() {
    for (way, scope) in [(0, Scope::Project), (2, Scope::Project), (0, Scope::Local), (2, Scope::Local)] {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, format!("token = '{SECRET}'"));
        change(&sandbox, way, scope, |it| it.token = None).unwrap();
        assert!(token(&sandbox).is_none() && sandbox.read(DEPOT_FILE).contains(SECRET));
    }
}

#[test]
fn a_new_secret_ends_an_older_one_in_the_local_file() {
    let sandbox = Sandbox::new();
    sandbox.write(LOCAL_FILE, "[solver]\napi_key = 'old'\nthreads = 2\n");
    sandbox.run(|| scratch::set_preference(&solver(), Scope::Auto, "token", SECRET)).unwrap();
    assert_eq!(
        (token(&sandbox), sandbox.read(LOCAL_FILE)),
        (Some(SECRET.into()), "[solver]\nthreads = 2\n".into())
    );
}

#[test]
fn one_in_a_manifest_fails_every_load_until_it_is_deleted() {
    let sandbox = Sandbox::new();
    sandbox.append(PROJECT_FILE, &format!("\n{HEADER}api_key = '{SECRET}'\n"));
    context(&sandbox).with_variable("SCRATCH_PREFS_SOLVER__TOKEN", "other").run(|| {
        let error = scratch::__private::preference::<u32>(&solver(), &["threads"]).unwrap_err();
        assert!(error.to_string().contains("Cargo.toml:6") && !error.to_string().contains(SECRET), "{error}");
        scratch::delete_preference(&solver(), Scope::Project, "token").unwrap();
    });
    assert_eq!((token(&sandbox), sandbox.read(PROJECT_FILE)), (None, test_support::MANIFEST.into()));
}

#[test]
fn eight_processes_that_edit_a_secret_in_a_project_lose_no_update() {
    let add = |it: &mut Settings| {
        it.token.get_or_insert_default().push('x');
        it.server.port += 1;
        scratch::Result::Ok(())
    };
    if worker::role().is_some() {
        return (0..25).for_each(|_| scratch::edit_preferences(&solver(), Scope::Auto, add).unwrap());
    }
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "data = 'here'\n");
    // Half of them are in another project, so only the user's file can keep them apart.
    sandbox.write("other/Cargo.toml", test_support::MANIFEST);
    let projects = ["project", "other"].repeat(4).into_iter().map(|it| sandbox.path(it));
    let workers =
        Vec::from_iter(projects.map(|it| worker::spawn(sandbox.worker("editor").env("SCRATCH_PROJECT", it))));
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!((token(&sandbox), get(&sandbox, "server.port")), (Some("x".repeat(200)), Some(8180)));
}

#[test]
fn hiding_a_table_in_a_project_leaves_its_secret_in_the_users_file() {
    let sandbox = Sandbox::new();
    let declared =
        "'account.user' = { type = 'string' }\n'account.token' = { type = 'string', secret = true }";
    let (package, own) = (solver_with(declared), "[account]\nuser = 'u'\ntoken = 't'\n");
    sandbox.write(DEPOT_FILE, own);
    sandbox.run(|| {
        scratch::set_preference(&package, Scope::Auto, "account", None::<u8>).unwrap();
        assert!(scratch::load_preferences(&package).unwrap().is_empty());
    });
    assert_eq!(sandbox.read(DEPOT_FILE), own);
}

#[test]
fn a_write_that_one_file_refuses_changes_neither() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "token = 'old'\n");
    let local = sandbox.write(LOCAL_FILE, "[solver]\n");
    let mut permissions = local.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&local, permissions).unwrap();
    let outcome = change(&sandbox, 0, Scope::Auto, |it| (it.token, it.threads) = (Some(SECRET.into()), 8));
    assert_eq!(
        (outcome.unwrap_err().kind(), token(&sandbox)),
        (scratch::ErrorKind::ReadOnly, Some("old".into()))
    );
}

#[test]
fn an_empty_variable_never_hides_a_secret() {
    let package = solver_with(
        "token = { type = 'string', secret = true, was = 'key' }\nauth = { type = 'table', secret = true }",
    );
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, format!("token = '{SECRET}'\nauth.user = '{SECRET}'\n"));
    let empty = sandbox.write("empty", "\n");
    for (name, value) in [
        ("TOKEN", ""),
        ("KEY", " "),
        ("TOKEN_FILE", ""),
        ("TOKEN_FILE", empty.to_str().unwrap()),
        ("AUTH", ""),
        ("AUTH__USER", ""),
    ] {
        let context = sandbox.context().with_variable(format!("SCRATCH_PREFS_SOLVER__{name}"), value);
        let prefs = context.run(|| scratch::load_preferences(&package)).unwrap();
        for key in ["token", "auth.user"] {
            assert_eq!(prefs.get::<String>(key).unwrap().as_deref(), Some(SECRET), "{name}");
        }
    }
}
