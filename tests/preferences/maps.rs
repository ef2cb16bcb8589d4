//! A map's keys are exact, and a struct's fields are not.

use std::collections::BTreeMap;

use scratch::{edit_preferences, load_preferences_as};
use serde::{Deserialize, Serialize};
use test_support::Sandbox;

use crate::*;

#[derive(Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default)]
struct Settings {
    max_depth: u32,
    env: BTreeMap<String, String>,
    hosts: BTreeMap<String, BTreeMap<String, u32>>,
}

#[derive(Deserialize)]
struct Behind {
    #[serde(flatten)]
    settings: Settings,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Untagged {
    Only(Settings),
}

fn layers() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        DEPOT_FILE,
        "max_depth = 1\nenv = { HTTP_PROXY = 'upper', a-b = 'dash' }\nhosts.Main = { x = 1 }\n",
    );
    sandbox.append(
        PROJECT_FILE,
        "[package.metadata.preferences.my_lib]\nEnv.http_proxy = 'lower'\nhosts.main.y = 2\n",
    );
    sandbox.write(LOCAL_FILE, "[my_lib]\nMax-Depth = 2\nenv.a_b = 'bar'\nhosts.Main.z = 3\n");
    sandbox
}

const MERGED: &str = "max_depth = 2
    env = { HTTP_PROXY = 'upper', http_proxy = 'lower', a-b = 'dash', a_b = 'bar' }
    hosts = { Main = { x = 1, z = 3 }, main = { y = 2 } }";

#[test]
fn keys_of_a_map_that_differ_in_case_or_dashes_all_load() -> Result<()> {
    let expected: Settings = table(MERGED).try_into().unwrap();
    layers().run(|| {
        assert_eq!(load_preferences_as::<Settings>(&lib())?, expected);
        assert_eq!(load_preferences_as::<Behind>(&lib())?.settings, expected);
        assert!(matches!(load_preferences_as(&lib())?, Untagged::Only(settings) if settings == expected));
        assert_eq!(load()?.get::<Table>("env")?.as_ref(), table(MERGED)["env"].as_table());
        assert_eq!(load()?.get("max_depth")?, Some(2));
        assert_eq!(
            serde_json::to_value(load()?).unwrap()["hosts"],
            serde_json::to_value(&expected.hosts).unwrap()
        );
        Ok(())
    })
}

#[test]
fn an_edit_of_one_key_of_a_map_leaves_its_other_spellings() -> Result<()> {
    let changes: [fn(&mut Settings); 6] = [
        |it| _ = it.env.remove("HTTP_PROXY"),
        |it| _ = it.env.remove("http_proxy"),
        |it| _ = it.env.remove("a_b"),
        |it| _ = it.env.insert("A_B".into(), "new".into()),
        |it| _ = it.env.insert("a-b".into(), "new".into()),
        |it| _ = it.hosts.get_mut("main").unwrap().insert("y".into(), 9),
    ];
    for change in changes {
        let mut expected: Settings = table(MERGED).try_into().unwrap();
        change(&mut expected);
        layers().run(|| {
            edit_preferences(&lib(), Scope::Auto, |it: &mut Settings| {
                change(it);
                Result::Ok(())
            })?;
            assert_eq!(load_preferences_as::<Settings>(&lib())?, expected);
            Result::Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn the_callers_key_changes_what_it_reads_and_an_exact_one_wins() -> Result<()> {
    type Way = fn(&str, Option<&str>) -> Result<()>;
    let ways: [Way; 2] = [
        |key, value| set(Scope::Depot, key, value),
        |key, value| scratch::modify_preferences(&lib(), Scope::Depot, |prefs| prefs.set(key, value)),
    ];
    for set in ways {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, "Max-Depth = '1'\nenv.http_proxy = 'a'\nenv.HTTP_PROXY = 'b'\n");
        sandbox.run(|| set("max_depth", Some("2")).and_then(|()| set("env.HTTP_PROXY", None)))?;
        assert_eq!(table(&sandbox.read(DEPOT_FILE)), table("Max-Depth = '2'\nenv.http_proxy = 'a'"));
    }
    Ok(())
}

#[test]
fn clearing_a_key_of_a_map_hides_just_that_spelling() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox
        .write(DEPOT_FILE, "max_depth = 1\nenv = { http_proxy = 'lower', no_proxy = 'a', NO_PROXY = 'b' }\n");
    let hidden = "env.__clear__ = ['HTTP_PROXY', 'no_proxy', 'NO_PROXY']";
    sandbox.write(LOCAL_FILE, format!("[my_lib]\n__clear__ = ['Max-Depth']\n{hidden}\n"));
    sandbox.run(|| {
        scratch::delete_preference(&lib(), Scope::Local, "env.NO_PROXY")?;
        let expected: Settings = table("env = { http_proxy = 'lower', NO_PROXY = 'b' }").try_into().unwrap();
        assert_eq!(load_preferences_as::<Settings>(&lib())?, expected);
        // Where serde names no fields, every spelling is hidden, also the only key of a table.
        sandbox.write(DEPOT_FILE, "max_depth = 1\n");
        sandbox.write(LOCAL_FILE, "my_lib.__clear__ = ['Max-Depth']");
        assert_eq!(load_preferences_as::<Behind>(&lib())?.settings, Settings::default());
        Ok(())
    })
}

#[test]
fn a_modification_copies_nothing_from_a_table_in_another_spelling() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "Server.token = 'secret'\n");
    sandbox.write(LOCAL_FILE, "[my_lib]\nserver.port = 1\n");
    sandbox.run(|| scratch::modify_preferences(&lib(), Scope::Local, |prefs| prefs.set("server.port", 2)))?;
    assert_eq!(sandbox.read(LOCAL_FILE), "[my_lib]\nserver.port = 2\n");
    Ok(())
}
