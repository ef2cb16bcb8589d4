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
