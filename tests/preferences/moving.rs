//! Edits that move a value, or change an array, which is written whole.

use std::collections::BTreeMap;

use scratch_manifest::Document;
use scratch_manifest::preferences::declared::Declared;
use serde::{Deserialize, Serialize};
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Settings {
    list: Vec<String>,
    other_list: Vec<String>,
    env: BTreeMap<String, String>,
    servers: Vec<Server>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Server {
    host: String,
    port: u16,
}

const SERVER: &str = "[[servers]]\nhost = 'old.example'\nport = 22\npassword = 'old-password'\n";

fn edit(scope: Scope, change: impl FnOnce(&mut Settings)) -> Result<()> {
    scratch::edit_preferences(&lib(), scope, |settings: &mut Settings| {
        change(settings);
        Ok(())
    })
}

fn new_server() -> Server {
    Server { host: "new.example".into(), port: 23 }
}

#[test]
fn a_new_element_does_not_get_the_unknown_keys_of_the_one_that_it_replaces() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, SERVER);
    let error = sandbox.run(|| edit(Scope::Depot, |it| it.servers = vec![new_server()])).unwrap_err();
    assert_mentions(error, &["`servers`", "does not know"]);
    assert_eq!(sandbox.read(DEPOT_FILE), SERVER);
    sandbox.run(|| edit(Scope::Depot, |it| it.servers[0].port = 24))?;
    assert_eq!(sandbox.read(DEPOT_FILE), SERVER.replace("22", "24"));
    Ok(())
}

#[test]
fn the_manifest_gets_an_inherited_array_without_its_unknown_keys() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, SERVER);
    let push = || edit(Scope::Project, |it| it.servers.push(new_server()));
    assert_mentions(
        logs::warnings(|| sandbox.run(push).unwrap()).concat(),
        &["the new `servers`", "my_lib.toml"],
    );
    assert!(!sandbox.read(PROJECT_FILE).contains("old-password"));
}

#[test]
fn the_local_file_gets_no_part_of_a_value_from_the_users_file() {
    let changes: [fn(&mut Settings); 6] = [
        |it| it.other_list = std::mem::take(&mut it.list),
        |it| it.list.push("b".into()),
        |it| it.servers.push(new_server()),
        |it| it.servers[0].port = 24,
        |it| it.env = BTreeMap::from([("NEW".into(), it.env["OLD"].clone())]),
        |it| it.list = Vec::from_iter(it.env.remove("OLD")),
    ];
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, format!("list = ['a']\nenv.OLD = 'secret'\n{SERVER}"));
    sandbox.run(|| {
        let mut outcomes =
            vec![scratch::modify_preferences(&lib(), Scope::Auto, |it| it.set("list", ["a", "b"]))];
        for change in changes {
            let mut settings = scratch::load_preferences_as(&lib()).unwrap();
            change(&mut settings);
            outcomes.push(edit(Scope::Auto, change));
            outcomes.push(scratch::save_preferences_as(&lib(), Scope::Auto, &settings));
            outcomes.push(scratch::save_preferences(&lib(), Scope::Auto, &settings));
        }
        for outcome in outcomes {
            assert_mentions(outcome.unwrap_err(), &["my_lib.toml:", "`Scope::Depot`", "`set_preference!`"]);
        }
        assert!(!sandbox.path(LOCAL_FILE).exists());
        edit(Scope::Auto, |it| (it.list, it.servers) = (Vec::new(), vec![new_server()])).unwrap();
    });
    let expected = "my_lib = { list = [], servers = [{ host = 'new.example', port = 23 }] }";
    assert_eq!(table(&sandbox.read(LOCAL_FILE)), table(expected));
}

#[test]
fn a_new_text_that_only_resembles_the_users_own_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "env.color = 'blue'\n");
    sandbox.run(|| edit(Scope::Auto, |it| drop(it.env.insert("color".into(), "dark-blue".into())))).unwrap();
    assert_eq!(table(&sandbox.read(LOCAL_FILE)), table("my_lib.env.color = 'dark-blue'"));
}

#[test]
fn no_value_that_is_built_around_a_secret_reaches_a_projects_files() -> Result<()> {
    let declared = "package.metadata.scratch.declare.token = { type = 'string', secret = true }";
    let declared = Declared::in_manifest(&Document::parse(None, declared).unwrap()).declarations;
    let package = Package::named("tokens")?.declaring("1.0.0", &declared);
    let sandbox = Sandbox::new();
    sandbox.write("depot/preferences/tokens.toml", "token = 'hunter2'\n");
    let from_variable = sandbox.context().with_variable("SCRATCH_PREFS_TOKENS__TOKEN", "swordfish");
    for (context, token) in [(sandbox.context(), "hunter2"), (from_variable, "swordfish")] {
        for scope in [Scope::Auto, Scope::Local, Scope::Project] {
            let set = || scratch::set_preference(&package, scope, "proxy", [format!("https://{token}@host")]);
            let error = context.run(set).unwrap_err().to_string();
            assert!(error.contains("holds the secret `token`") && !error.contains(token), "{error}");
        }
    }
    assert!(!sandbox.path(LOCAL_FILE).exists());
    sandbox.run(|| scratch::set_preference(&package, Scope::Depot, "proxy", "https://hunter2@host"))
}

#[test]
fn the_local_file_gets_the_whole_of_an_array_from_the_manifest_or_the_defaults() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.append(PROJECT_FILE, &SERVER.replace("servers", "package.metadata.preferences.my_lib.servers"));
    let declared = "package.metadata.scratch.declare.list = { type = '[string]', default = ['first'] }";
    let declared = Declared::in_manifest(&Document::parse(None, declared).unwrap()).declarations;
    let package = Package::named("lists")?.declaring("1.0.0", &declared);
    let push = |it: &mut Settings| {
        it.list.push("next".into());
        Result::Ok(())
    };
    sandbox.run(|| edit(Scope::Auto, |it| it.servers.push(new_server())))?;
    sandbox.run(|| scratch::edit_preferences(&package, Scope::Auto, push))?;
    assert_mentions(sandbox.read(LOCAL_FILE), &["old-password", "new.example", r#"["first", "next"]"#]);
    Ok(())
}

#[test]
fn a_field_is_changed_under_the_name_that_won_between_two_depots() -> Result<()> {
    #[derive(Deserialize, Serialize)]
    struct Outer {
        #[serde(alias = "srv")]
        server: Server,
    }
    let sandbox = Sandbox::new();
    sandbox.write("admin/preferences/my_lib.toml", "server.host = 'admin'\n");
    sandbox.write(DEPOT_FILE, "srv = { host = 'mine', port = 2 }\n");
    sandbox.context().with_read_only_depot(sandbox.path("admin")).run(|| {
        let change = |it: &mut Outer| Result::Ok(std::mem::replace(&mut it.server.port, 1));
        scratch::edit_preferences(&lib(), Scope::Local, change)?;
        let Outer { server } = scratch::load_preferences_as(&lib())?;
        assert_eq!((&*server.host, server.port), ("mine", 1));
        Ok(())
    })
}

#[test]
fn a_variables_value_is_not_saved_under_another_key() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "env.OLD = 'file'\n");
    let rename = |it: &mut Settings| it.env = BTreeMap::from([("NEW".into(), it.env["OLD"].clone())]);
    let context = sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__ENV__OLD", "secret");
    assert_mentions(context.run(|| edit(Scope::Depot, rename)).unwrap_err(), &["cannot be separated"]);
    assert_eq!(sandbox.read(DEPOT_FILE), "env.OLD = 'file'\n");
}

#[test]
fn an_empty_variable_is_unset_to_a_write_too() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "list = ['a']\n");
    let context = sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__LIST", "");
    let warnings =
        logs::warnings(|| context.run(|| edit(Scope::Depot, |it| it.list.push("b".into()))).unwrap());
    assert_eq!((table(&sandbox.read(DEPOT_FILE)), warnings), (table("list = ['a', 'b']"), Vec::new()));
}
