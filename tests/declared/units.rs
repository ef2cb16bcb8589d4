//! Durations, sizes, lists and files in variables, and paths whose meaning moves.

use std::path::PathBuf;
use std::time::Duration;

use scratch::{ErrorKind, Scope};
use serde::{Deserialize, Serialize};
use test_support::{assert_mentions, worker};

use crate::*;

const UNITS: &str = r#"
timeout = { type = "duration", default = "90s", min = "1s", max = "1d" }
limit = { type = "size", default = "10MiB", max = "1GiB" }
ports = { type = "[u16]", default = [] }
names = { type = "[string]", default = [] }
"#;

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Units {
    timeout: Duration,
    limit: u64,
}

#[test]
fn durations_and_sizes_load_as_what_they_measure_and_stay_as_written() -> scratch::Result<()> {
    let (sandbox, package) = (Sandbox::new(), solver_with(UNITS));
    sandbox.run(|| {
        let mut units: Units = scratch::load_preferences_as(&package)?;
        assert_eq!(units, Units { timeout: Duration::from_secs(90), limit: 10 << 20 });
        scratch::save_preferences_as(&package, Scope::Depot, &units)?;
        assert!(!sandbox.path(DEPOT_FILE).exists());

        sandbox.write(DEPOT_FILE, "limit = '1.5 kB'\n");
        units = scratch::load_preferences_as(&package)?;
        units.timeout = Duration::from_secs(5400);
        scratch::save_preferences_as(&package, Scope::Depot, &units)?;
        assert_eq!(sandbox.read(DEPOT_FILE), "limit = '1.5 kB'\ntimeout = \"1h 30m\"\n");
        scratch::set_preference(&package, Scope::Depot, "timeout", Duration::from_millis(1500))?;
        let expected = Units { timeout: Duration::from_millis(1500), limit: 1500 };
        assert_eq!(scratch::load_preferences_as::<Units>(&package)?, expected);
        Ok(())
    })
}

#[test]
fn a_duration_needs_its_unit_and_both_keep_to_their_limits() {
    let (sandbox, package) = (Sandbox::new(), solver_with(UNITS));
    for (line, advice) in [
        ("timeout = 90", "with a unit"),
        ("timeout = '90'", "with a unit"),
        ("timeout = '25h'", "\"1d\""),
        ("timeout = '10ms'", "\"1s\""),
        ("limit = '2GB'", "\"1GiB\""),
        ("limit = -1", "a size"),
        (
            "limit = 18446744073709551615",
            ":1:9: this integer is beyond TOML's signed 64 bits; put it in quotes",
        ),
    ] {
        sandbox.write(DEPOT_FILE, line);
        assert_mentions(
            sandbox.run(|| scratch::load_preferences(&package)).unwrap_err(),
            &["solver.toml:1", advice],
        );
    }
}

#[test]
fn a_variable_for_an_array_takes_commas() -> scratch::Result<()> {
    let context = Sandbox::new().context().with_variable("SCRATCH_PREFS_SOLVER__PORTS", "80, 443");
    for (text, names) in [
        ("a,1.10", &["a", "1.10"][..]),
        ("one", &["one"]),
        ("['a,b']", &["a,b"]),
        ("'a,b','c'", &["a,b", "c"]),
    ] {
        let context = context.with_variable("SCRATCH_PREFS_SOLVER__NAMES", text);
        let loaded = context.run(|| scratch::load_preferences(&solver_with(UNITS)))?;
        assert_eq!(loaded.get::<Vec<u16>>("ports")?.unwrap(), [80, 443]);
        assert_eq!(loaded.get::<Vec<String>>("names")?.unwrap(), names);
    }
    Ok(())
}

#[test]
fn a_secret_may_come_from_a_file() -> scratch::Result<()> {
    let sandbox = Sandbox::new();
    let context = context(&sandbox).with_variable("SCRATCH_PREFS_SOLVER__TOKEN_FILE", sandbox.path("secret"));
    let load = |context: &Context| context.run(|| scratch::load_preferences(&solver()));
    assert_mentions(
        load(&context).unwrap_err(),
        &["cannot read the file that SCRATCH_PREFS_SOLVER__TOKEN_FILE names"],
    );
    for (contents, token) in [("abc\n", "abc"), ("\"1.10\" \r\n", "\"1.10\" "), ("a\n\n", "a\n")] {
        sandbox.write("secret", contents);
        let loaded = load(&context)?;
        assert_eq!(loaded.get::<String>("token")?.unwrap(), token);
        assert!(loaded.warnings().is_empty() && loaded.to_string().contains("token = \"********\""));
    }
    let both = load(&context.with_variable("SCRATCH_PREFS_SOLVER__TOKEN", "x")).unwrap_err();
    assert_eq!(both.kind(), ErrorKind::Ambiguous);
    assert_mentions(both, &["SOLVER__TOKEN and", "TOKEN_FILE"]);
    Ok(())
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Paths {
    data: PathBuf,
    includes: Vec<PathBuf>,
}

#[test]
fn a_default_that_needs_a_home_is_not_saved_as_empty() -> scratch::Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        scratch::save_preferences_as(
            &solver(),
            Scope::Depot,
            &scratch::load_preferences_as::<Paths>(&solver())?,
        )
    })?;
    assert!(!sandbox.path(DEPOT_FILE).exists());
    Ok(())
}

#[test]
fn a_change_of_directory_is_no_change_of_a_variables_path() -> scratch::Result<()> {
    if worker::role().is_some() {
        let paths: Paths = scratch::load_preferences_as(&solver())?;
        std::env::set_current_dir("project")?;
        scratch::save_preferences_as(&solver(), Scope::Depot, &paths)?;
        return scratch::edit_preferences(&solver(), Scope::Depot, |_: &mut Paths| {
            Ok(std::env::set_current_dir("..")?)
        });
    }
    let sandbox = Sandbox::new();
    let variables = [("SCRATCH_PREFS_SOLVER__DATA", "../here"), ("SCRATCH_PREFS_SOLVER__INCLUDES", "a,b")];
    worker::run(sandbox.worker("mover").envs(variables));
    assert!(!sandbox.path(DEPOT_FILE).exists(), "{}", sandbox.read(DEPOT_FILE));
    Ok(())
}

#[test]
fn the_other_elements_of_an_array_keep_their_units_and_comments() -> scratch::Result<()> {
    #[derive(Deserialize, Serialize)]
    struct Steps {
        delays: Vec<Duration>,
        sizes: Vec<u64>,
    }
    let package = solver_with("delays = { type = '[duration]' }\nsizes = { type = '[size]' }");
    let sandbox = Sandbox::new();
    sandbox.write(
        DEPOT_FILE,
        "delays = [\n  '1000ms', # first\n  '0.5 min', # then\n]\nsizes = ['1kB', '1KiB']\n",
    );
    let change = |steps: &mut Steps| {
        steps.delays.push(Duration::from_secs(90));
        scratch::Result::Ok(steps.sizes.remove(0))
    };
    sandbox.run(|| scratch::edit_preferences(&package, Scope::Depot, change))?;
    let expected =
        "delays = [\n  '1000ms', # first\n  '0.5 min', # then\n  \"1m 30s\",\n]\nsizes = ['1KiB']\n";
    assert_eq!(sandbox.read(DEPOT_FILE), expected);
    Ok(())
}

#[test]
fn a_path_that_was_written_for_a_shell_or_for_windows_is_pointed_out() {
    let sandbox = Sandbox::new();
    for (line, advice) in [
        ("data = '~bob/x'", "cannot be used: a `~` with a login name"),
        ("data = '~bob'", "only a leading `~/`"),
        ("includes = ['a', '$HOME/x']", "only a leading `~/`"),
        ("data = '%APPDATA%'", "only a leading `~/`"),
        (r#"data = "C:\temp\new""#, "single quotes"),
        (r#"data = "C:\Users""#, "single quotes"),
        (r#"data = "d:\data""#, "single quotes"),
    ] {
        sandbox.write(DEPOT_FILE, line);
        let said = load(&sandbox).map_or_else(|error| error.to_string(), |it| it.warnings()[0].to_string());
        assert_mentions(said, &["solver.toml:1", advice]);
    }
    sandbox.write(DEPOT_FILE, "includes = ['~', '~/x', './~bob', 'a$']");
    assert!(load(&sandbox).unwrap().warnings().is_empty());
}

#[test]
fn a_secrets_file_in_a_variable_with_one_underscore_is_pointed_out() -> scratch::Result<()> {
    let sandbox = Sandbox::new();
    let app = scratch::AppBuilder::new(solver()).config_dir(sandbox.path("own"));
    let context =
        context(&sandbox).with_variable("SOLVER_SERVER_PASSWORD_FILE", "x").run(|| app.context())?;
    let findings = context.run(|| scratch::inspect::findings(&solver()));
    assert_mentions(&findings[0].message, &["did you mean SOLVER_SERVER__PASSWORD_FILE?"]);
    Ok(())
}
