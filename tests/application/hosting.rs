//! A program that keeps its own directory, files, variables and defaults.

use scratch::{AppBuilder, ErrorKind, Layer, Package, Result, Scope};
use scratch_manifest::Document;
use scratch_manifest::preferences::declared::Declared;
use serde::{Deserialize, Serialize};
use test_support::{assert_mentions, logs};

use crate::*;

#[derive(Debug, Deserialize, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    pager: Option<String>,
    hours: u32,
    style: Style,
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Style {
    command: String,
    text: String,
}

fn own() -> Package {
    Package::named("tool").unwrap()
}

fn app(sandbox: &Sandbox) -> AppBuilder {
    let defaults =
        Settings { pager: None, hours: 720, style: Style { command: "cyan".into(), text: "green".into() } };
    AppBuilder::new(own()).config_dir(sandbox.path("own")).defaults(&defaults)
}

fn load() -> Result<Settings> {
    scratch::load_preferences_as(&own())
}

#[test]
fn defaults_lie_beneath_the_users_keys_and_are_never_written() -> Result<()> {
    let sandbox = Sandbox::new();
    let context = sandbox.run(|| app(&sandbox).context())?;
    assert_eq!(context.run(load)?.hours, 720);
    assert!(sandbox.run(load).is_err());
    sandbox.write("own/config.toml", "[style]\ntext = 'red'\n");
    context.run(|| {
        assert_eq!(load()?.style, Style { command: "cyan".into(), text: "red".into() });
        scratch::save_preferences_as(
            &own(),
            Scope::Auto,
            &Settings { pager: Some("less".into()), ..load()? },
        )?;
        scratch::modify_preferences(&own(), Scope::Auto, |prefs| prefs.set("style.text", "blue"))?;
        scratch::edit_preferences(&own(), Scope::Auto, |it: &mut Settings| Result::Ok(it.pager.take()))
    })?;
    assert_eq!(sandbox.read("own/config.toml"), "[style]\ntext = \"blue\"\n");
    Ok(())
}

#[test]
fn further_files_win_in_their_order_and_may_be_absent() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write("first.toml", "hours = 2\npager = 'first'\n");
    sandbox.write("second.toml", "hours = 3\n");
    let files = ["first.toml", "absent.toml", "first.toml/beneath", "second.toml"].map(|it| sandbox.path(it));
    sandbox.run(|| files.iter().fold(app(&sandbox), AppBuilder::also_read).context())?.run(|| {
        let said = logs::warnings(|| scratch::set_preference(&own(), Scope::Auto, "hours", 1).unwrap());
        assert_mentions(said.concat(), &["overrides", "second.toml:1"]);
        assert_eq!((load()?.hours, load()?.pager.as_deref()), (3, Some("first")));
        assert_eq!(scratch::load_preferences(&own())?.origin("hours").unwrap().layer(), Layer::ExtraConfig);
        assert_eq!(
            [sandbox.read("own/config.toml"), sandbox.read("second.toml")],
            ["hours = 1\n", "hours = 3\n"]
        );
        Ok(())
    })
}

#[test]
fn the_program_chooses_its_variables() -> Result<()> {
    let sandbox = Sandbox::new();
    let variables =
        [("TOOL_HOURS", "1"), ("TLDR_HOURS", "2"), ("TOOL_STYLE", "stray"), ("TOOL_CONFIG_DIR", "/x")];
    let context =
        variables.iter().fold(sandbox.context(), |context, (name, value)| context.with_variable(name, value));
    let hours = |app: AppBuilder| Result::Ok(context.run(|| app.context())?.run(load)?.hours);
    assert_eq!(hours(app(&sandbox))?, 1);
    assert_eq!(hours(app(&sandbox).variable_prefix("TLDR_"))?, 2);
    assert_eq!(hours(app(&sandbox).without_variables())?, 720);
    assert_eq!(hours(app(&sandbox).variable_prefix("")).unwrap_err().kind(), ErrorKind::InvalidKey);

    let bare = AppBuilder::new(own()).config_dir(sandbox.path("own")).without_variables();
    let advice = hours(bare).unwrap_err().to_string();
    assert!(
        advice.contains("config.toml") && !advice.contains("HOURS") && !advice.contains("cargo"),
        "{advice}"
    );
    Ok(())
}

#[test]
fn a_table_called_dependencies_loads_if_it_is_declared_and_else_warns() -> Result<()> {
    #[derive(Deserialize)]
    struct Own {
        dependencies: Option<toml::Table>,
    }
    let sandbox = Sandbox::new();
    sandbox.write("own/config.toml", "[dependencies.left-pad]\nversion = '1'\n");
    let context =
        |package| sandbox.run(|| AppBuilder::new(package).config_dir(sandbox.path("own")).context());
    let load = |package| context(package)?.run(|| scratch::load_preferences_as::<Own>(&package));
    let said = logs::warnings(|| assert_eq!(load(own()).unwrap().dependencies, None));
    assert_mentions(said.concat(), &["`[dependencies]`", "unless the program declares it"]);

    let manifest = Document::parse(None, "package.metadata.scratch.declare.dependencies.type = 'table'")?;
    let declaring = own().declaring("1.0.0", &Declared::in_manifest(&manifest).declarations);
    context(declaring)?
        .run(|| scratch::set_preference(&declaring, Scope::Auto, "dependencies.other", "2"))?;
    assert_eq!(load(declaring)?.dependencies, "other = '2'\nleft-pad.version = '1'".parse().ok());
    let library =
        context(declaring)?.run(|| scratch::set_preference(&Package::named("lib")?, Scope::Auto, "a", 1));
    assert_eq!(library.unwrap_err().kind(), ErrorKind::Unrepresentable);
    Ok(())
}

#[test]
fn the_template_has_every_setting_and_replaces_no_file() -> Result<()> {
    if test_support::worker::role().is_none() {
        test_support::worker::run(&mut Sandbox::new().worker("installer"));
        return Ok(());
    }
    let sandbox = Sandbox::new();
    let app = app(&sandbox).install()?;
    let defaults = load()?;
    app.write_template()?;
    let template = sandbox.read("own/config.toml");
    assert_mentions(&template, &["\n# hours = 720\n", "\n# style.text = \"green\"\n", "\n## pager = "]);
    sandbox.write("own/config.toml", template.replace("\n# ", "\n"));
    assert_eq!(load()?, defaults);
    assert_mentions(app.write_template().unwrap_err(), &["config.toml exists already"]);
    assert_eq!(sandbox.read("own/config.toml"), template.replace("\n# ", "\n"));
    Ok(())
}

#[test]
fn the_template_shows_the_defaults_that_hold_with_a_line_for_each() -> Result<()> {
    #[derive(Serialize)]
    struct Defaults {
        wait: std::time::Duration,
        token: &'static str,
        style: Style,
    }
    let manifest = "[package.metadata.scratch.declare]
        wait = { type = 'duration', default = '1s' }
        token = { type = 'string', secret = true }
        style = { type = 'table', default = { title = 'red', text = 'blue' }, doc = 'Colours.' }";
    let package =
        own().declaring("1.0.0", &Declared::in_manifest(&Document::parse(None, manifest)?).declarations);
    if test_support::worker::role().is_none() {
        test_support::worker::run(&mut Sandbox::new().worker("installer"));
        return Ok(());
    }
    let (sandbox, style) = (Sandbox::new(), Style { command: "cyan".into(), text: "green".into() });
    let defaults = Defaults { wait: std::time::Duration::from_secs(90), token: "private", style };
    AppBuilder::new(package)
        .config_dir(sandbox.path("own"))
        .defaults(&defaults)
        .install()?
        .write_template()?;
    let template = sandbox.read("own/config.toml");
    let offered = Vec::from_iter(template.lines().filter_map(|line| line.strip_prefix("# ")));
    let expected =
        "wait = '1m 30s'; token = ''; style.command = 'cyan'; style.text = 'green'; style.title = 'red'";
    assert_eq!(offered.join("; "), expected.replace('\'', "\""));
    assert_mentions(template, &["## Colours.\n"]);
    Ok(())
}

#[test]
fn messages_name_no_flag_that_the_program_may_lack() {
    let sandbox = Sandbox::new();
    for text in ["hours", "hours=many"] {
        let error =
            sandbox.run(|| app(&sandbox).set_text(text).context()?.run(load)).unwrap_err().to_string();
        assert!(error.contains("`hours`") && !error.contains("--"), "{error}");
    }
}

fn declaring(package: Package, lines: &str) -> Package {
    let manifest = Document::parse(None, &format!("[package.metadata.scratch.declare]\n{lines}")).unwrap();
    package.declaring("1.0.0", &Declared::in_manifest(&manifest).declarations)
}

#[test]
fn the_defaults_may_have_a_table_for_a_library() -> Result<()> {
    let defaults: toml::Table = "hours = 1\ndependencies.lib = { threads = 2, depth = 3 }".parse().unwrap();
    let lib = declaring(Package::named("lib")?, "threads = { type = 'u8', default = 4 }\ndepth.type = 'u8'");
    let sandbox = Sandbox::new();
    sandbox.write("own/config.toml", "dependencies.lib.depth = 9\n");
    for package in [own(), declaring(own(), "hours.type = 'u32'")] {
        let app = AppBuilder::new(package).config_dir(sandbox.path("own")).defaults(&defaults);
        sandbox.run(|| app.context())?.run(|| {
            assert_eq!(scratch::load_preferences(&lib)?.to_string(), "depth = 9\nthreads = 2\n");
            assert_eq!(scratch::load_preferences(&package)?.warnings(), []);
            Result::Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn a_variable_that_names_a_file_for_a_key_that_is_no_secret_is_reported() -> Result<()> {
    let package =
        declaring(own(), "server.url.type = 'string'\nlog.type = 'string'\nlog_file.type = 'string'");
    let sandbox = Sandbox::new();
    let context = sandbox.context().with_variable("TOOL_LOG_FILE", "tool.log");
    for name in ["TOOL_SERVER__URL_FILE", "SCRATCH_PREFS_TOOL__SERVER__URL_FILE"] {
        let context = context.with_variable(name, "url.txt").run(|| AppBuilder::new(package).context())?;
        let prefs = context.run(|| scratch::load_preferences(&package))?;
        let [warning] = prefs.warnings() else { panic!("{:?}", prefs.warnings()) };
        assert_mentions(warning, &[name]);
    }
    Ok(())
}

#[test]
fn without_a_logger_an_application_prints_a_warning_once_and_a_library_does_not() -> Result<()> {
    let package = declaring(own(), "hours.type = 'u32'");
    if let Some(role) = test_support::worker::role() {
        let context = if role == "library" {
            scratch::Context::current()
        } else {
            AppBuilder::new(package).context()?
        };
        let load = || {
            context
                .run(|| scratch::load_preferences(&package).and(scratch::load_preferences(&package)))
                .map(drop)
        };
        if role == "logging" {
            assert_mentions(logs::warnings(|| load().unwrap()).concat(), &["`huors`"]);
        }
        return load();
    }
    let sandbox = Sandbox::new();
    sandbox.write("depot/preferences/tool.toml", "huors = 1\n");
    for (role, count) in [("application", 1), ("logging", 0), ("library", 0)] {
        let output = sandbox.worker(role).stderr(std::process::Stdio::piped()).output()?;
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{output:?}");
        assert_eq!(
            printed.matches("warning: tool has no preference `huors`").count(),
            count,
            "{role}: {printed}"
        );
    }
    Ok(())
}
