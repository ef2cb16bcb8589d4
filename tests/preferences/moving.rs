//! Edits that move a value, or change an array, which is written whole.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Settings {
    list: Vec<String>,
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
fn an_inherited_array_stays_whole_in_the_local_file_and_its_unknown_keys_out_of_the_manifest() {
    for (scope, file, has_password) in
        [(Scope::Auto, LOCAL_FILE, true), (Scope::Project, PROJECT_FILE, false)]
    {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, SERVER);
        let warnings =
            logs::warnings(|| sandbox.run(|| edit(scope, |it| it.servers.push(new_server()))).unwrap());
        assert_mentions(warnings.concat(), &["the new `servers`", "my_lib.toml"]);
        assert_eq!(sandbox.read(file).contains("old-password"), has_password);
    }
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
