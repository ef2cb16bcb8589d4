//! The program of the manual, installed and driven with no Cargo. It is built once, so its promises are
//! the steps of one test.

use std::fs;

use serde_json::Value;
use test_support::consumer::dependency;
use test_support::{assert_mentions, failure_of, repository};

use crate::*;

const SOLVER: &str = r#"
pub fn solve() -> scratch::Result<String> {
    std::fs::write(scratch::get_scratch!("tables")?.join("table"), "x")?;
    scratch::preference!("backend")
}
"#;

/// Takes the place of the manual's `run` in a second program, which uses a library.
const WORK: &str = r#"{
    scratch::load_preferences!()?;
    let _held = scratch::get_scratch!("index")?;
    println!("{} {}", solver::solve()?, scratch::preference!("data")?.display());
    if let Ok(arguments) = std::env::var("THEN") {
        std::process::Command::new("my-app").args(arguments.split(' ')).status()?;
    }
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Settings { threads: u32, token: String }
    if std::env::var_os("SAVE").is_some() {
        std::thread::spawn(|| scratch::save_preferences!(&scratch::load_preferences!(Settings)?)).join().unwrap()?;
        scratch::set_preference!("server.port", 81)?;
    }
}"#;

/// Global options of a third program, with the names of the commands' own and other types.
const OWN_OPTIONS: &str = "
    #[arg(long, short, global = true, action = clap::ArgAction::Count)] quiet: u8,
    #[arg(long, global = true, default_value = \"text\")] format: String,
    #[arg(long = \"color\", global = true)] paint: Option<u8>,
    #[arg(long, short, global = true)] package: Vec<std::path::PathBuf>,
    #[arg(long, global = true)] key: Option<u32>,
    #[arg(long, global = true, action = clap::ArgAction::Count)] force: u8,
    #[arg(long)]
";

fn block(page: &str, language: &str) -> String {
    page.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap().to_owned()
}

fn build(crates: &Consumers) {
    let page = fs::read_to_string(repository().join("docs/applications.md")).unwrap().replace("\r\n", "\n");
    let (manifest, program) = (block(&page, "toml"), block(&page, "rust,no_run"));
    let clap = format!("scratch-clap = {{ path = '{}' }}", repository().join("scratch-clap").display());
    let from_git = r#"{ git = "file:///path/to/this/repository" }"#;
    let manifest = manifest
        .replace(&format!("scratch-clap = {from_git}"), &clap)
        .replace(&format!("scratch-spaces = {from_git}\n"), &dependency(""));
    crates.write(
        "app/Cargo.toml",
        manifest + "solver.path = '../solver'\nserde = { version = '1', features = ['derive'] }\n",
    );
    crates.write("app/src/bin/as-written.rs", &program);
    let run = r#"println!("{}", scratch::preference!("threads")?)"#;
    crates.write("app/src/main.rs", program.replace(run, WORK));
    crates.write("app/src/bin/clashing.rs", program.replace("    #[arg(long)]\n", OWN_OPTIONS));
    let with_defaults = |defaults: &str| {
        program
            .replace("app!()", &format!("app!().defaults(&std::collections::BTreeMap::from([{defaults}]))"))
    };
    crates.write("app/src/bin/with-defaults.rs", with_defaults(r#"("threads", 7)"#));
    let undeclared = "AppBuilder::new(scratch::Package::named(\"my-app\")?)";
    crates
        .write("app/src/bin/undeclared.rs", with_defaults(r#"("width", 80)"#).replace("app!()", undeclared));
    let declared =
        "[package.metadata.scratch.declare]\nbackend = { choices = ['cpu', 'gpu'], default = 'cpu' }\n";
    crates.package("solver", "solver", "1.0.0", declared);
    crates.write("solver/src/lib.rs", format!("#![forbid(unsafe_code)] #![deny(warnings)]{SOLVER}"));
}

struct User<'a>(&'a Sandbox);

impl User<'_> {
    fn command(&self, arguments: &str) -> Command {
        let mut command = installed(self.0, "my-app");
        command.args(arguments.split(' '));
        command
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        stdout_of(&mut self.command(arguments))
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --json")).parse().unwrap()
    }

    /// All that a command prints, which must end with `status`.
    #[track_caller]
    fn output(&self, command: &mut Command, status: i32) -> String {
        let output = command.output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{printed}");
        assert!(!printed.contains("cargo"), "{printed}");
        printed
    }

    fn write(&self, text: impl AsRef<[u8]>) {
        self.0.write(config_file("my-app"), text);
    }

    fn file(&self) -> String {
        self.0.read(config_file("my-app"))
    }
}

#[test]
fn an_installed_program_has_its_own_settings_and_commands() {
    let crates = consumers();
    build(&crates);
    crates.pin_versions("app");
    a_write_under_cargo_run_leaves_the_manifest_alone(&crates);
    install(&crates, "app");
    let user = User(&crates);
    for step in [
        each_layer_wins_over_the_one_before,
        the_commands_change_the_file,
        a_library_is_configured_by_its_declarations,
        a_broken_file_locks_nobody_out,
        the_programs_own_global_options_take_the_place_of_the_commands,
        a_slip_is_pointed_out_and_shows_no_secret,
        a_variable_for_someone_else_is_left_alone,
        variables_and_flags_are_never_saved,
        the_commands_know_the_programs_defaults,
        #[cfg(unix)]
        it_minds_the_files_that_people_have,
        the_cache_is_what_this_program_used,
    ] {
        let _ = fs::remove_dir_all(crates.path("home"));
        step(&user);
    }
}

fn a_write_under_cargo_run_leaves_the_manifest_alone(crates: &Consumers) {
    let manifest = crates.read("app/Cargo.toml");
    let mut cargo = crates.cargo("app", &["run", "--bin", "my-app", "--", "config", "set", "threads", "7"]);
    stdout_of(
        cargo
            .env("SCRATCH_CONFIG_HOME", crates.path("settings"))
            .env("CARGO_TARGET_DIR", crates.path("target")),
    );
    assert_eq!(
        (crates.read("settings/my-app/config.toml"), crates.read("app/Cargo.toml")),
        ("threads = 7\n".into(), manifest)
    );
}

fn each_layer_wins_over_the_one_before(user: &User<'_>) {
    let mut program = installed(user.0, "as-written");
    let threads = |program: &mut Command| {
        let mut run = installed(user.0, "as-written");
        stdout_of(
            run.envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))))
                .args(program.get_args())
                .arg("run"),
        )
    };
    assert_eq!(threads(&mut program), "4\n");
    user.write(Vec::from_iter("\u{FEFF}threads = 5\r\n".encode_utf16().flat_map(u16::to_le_bytes)));
    assert_eq!(threads(&mut program), "5\n");
    user.0.write("other.toml", "threads = 6");
    assert_eq!(threads(program.args(["--config", "other.toml"])), "6\n");
    assert_eq!(threads(program.env("SCRATCH_PREFS_MY_APP__THREADS", "7")), "7\n");
    assert_eq!(threads(program.env("MY_APP_THREADS", "8")), "8\n");
    assert_eq!(threads(program.args(["--set", "threads=9"])), "9\n");
    assert_eq!(threads(program.args(["--threads", "10"])), "10\n");

    assert_mentions(failure_of(&mut user.command("--threads 0 run")), &["`threads`", "--threads"]);
    assert_mentions(failure_of(&mut user.command("run --set threads=many")), &["--set threads"]);
    assert_mentions(
        failure_of(user.command("run").env("MY_APP_SERVER__PORT", "x")),
        &["MY_APP_SERVER__PORT"],
    );
    assert_mentions(
        failure_of(&mut user.command("run --config absent.toml")),
        &["absent.toml", "does not exist"],
    );
    assert_mentions(user.output(&mut user.command("run --set threads"), 2), &["KEY=VALUE"]);
    assert_mentions(user.run("run --set data=here"), &[&user.0.path("here").display().to_string()]);
    assert_eq!(user.run("--set threads=2 config --set token=t get threads --set data=x"), "2\n");
    assert_eq!(user.run("--set threads=2 config --set threads=3 get --set threads=5 threads"), "5\n");
    let listed = user.run("--threads 2 config list --set server.port=1");
    assert_mentions(listed, &["--threads", "--set server.port", "config.toml:1", "shadowed"]);
}

fn the_commands_change_the_file(user: &User<'_>) {
    assert_eq!(user.run("config path").trim_end(), user.0.path(config_file("my-app")).display().to_string());
    user.run("config set threads 8");
    assert_eq!(user.json("config set token 1234")["changed"], true);
    assert_eq!(user.file(), "threads = 8\ntoken = \"1234\"\n");
    assert_eq!(
        (user.run("config get token"), user.run("config get server.port")),
        ("1234\n".into(), "8080\n".into())
    );
    assert!(!user.run("config list").contains("1234"));
    assert_mentions(user.output(&mut user.command("config set thraeds 8"), 1), &["did you mean `threads`?"]);
    assert_mentions(user.output(&mut user.command("config set threads 999"), 1), &["256"]);
    user.run("config unset token");
    user.run("config set threads 3 --config new/file.toml");
    assert_eq!((user.file(), user.0.read("new/file.toml")), ("threads = 8\n".into(), "threads = 3\n".into()));
    user.run("config unset threads --config new/file.toml");
    user.run("run --config new/file.toml");
    assert!(user.run("config list --color always").contains('\u{1b}'));
    assert_mentions(
        user.output(&mut user.command("config set --help"), 0),
        &["my-app", "config set", "--json"],
    );
    assert_mentions(user.run("--help"), &["See and change the settings", "--cache-dir"]);

    #[cfg(unix)]
    {
        let file = user.0.path(config_file("my-app"));
        fs::remove_file(&file).unwrap();
        std::os::unix::fs::symlink(user.0.write("dotfiles/app.toml", "# mine\n"), &file).unwrap();
        user.run("config set threads 2");
        assert!(file.is_symlink() && user.0.read("dotfiles/app.toml") == "# mine\nthreads = 2\n");
    }
}

fn a_library_is_configured_by_its_declarations(user: &User<'_>) {
    assert_mentions(user.run("config describe"), &["threads", "solver", "backend"]);
    assert_mentions(user.output(&mut user.command("config set --package solver backend tpu"), 1), &["gpu"]);
    assert_mentions(
        user.output(&mut user.command("config set --package sovler backend gpu"), 1),
        &["`solver`"],
    );
    user.run("config set --package solver backend gpu");
    user.run("config set threads 2");
    assert_eq!(user.file(), "threads = 2\n\n[dependencies.solver]\nbackend = \"gpu\"\n");
    assert!(
        user.run("run").starts_with("gpu ")
            && user.run("run --set dependencies.solver.backend=cpu").starts_with("cpu ")
    );
    assert_mentions(user.run("config list"), &["backend", "config.toml:4"]);
    user.run("config check");
    let schema = user.run("config describe --format json-schema").parse::<Value>().unwrap();
    let libraries = &schema["properties"]["dependencies"];
    assert!(
        libraries["properties"]["solver"]["properties"]["backend"].is_object()
            && libraries["additionalProperties"] != false
    );
    user.run("config unset dependencies.solver.backend");
    assert_eq!(user.file(), "threads = 2\n");
    user.write("[dependencies.sovler]\n[dependencies.solver]\nbakend = 1");
    assert_mentions(user.output(&mut user.command("config check"), 1), &["`sovler`", "`bakend`"]);
}

fn a_broken_file_locks_nobody_out(user: &User<'_>) {
    user.write("threads = 'many'\nserver = 1\ndata = []\n");
    assert_mentions(user.output(&mut user.command("run"), 1), &["config.toml:", "`my-app config edit`"]);
    assert_mentions(user.output(&mut user.command("config check"), 1), &["config.toml:1", "config.toml:3"]);
    user.run("config set threads 2");
    user.run("config set server.port 80");
    user.run("config unset data");
    user.run("config check");

    user.write("threads = = 2");
    user.run("config path");
    user.run("cache clean");
    assert_mentions(user.output(&mut user.command("config check"), 1), &["config.toml:1"]);
    assert_mentions(
        user.output(&mut user.command("config set threads 1"), 1),
        &["config.toml:1", "`my-app config edit`"],
    );
    assert_eq!(user.file(), "threads = = 2");
    if cfg!(unix) {
        user.output(user.command("config edit").env("EDITOR", "echo 'threads = 0' >"), 1);
        user.output(user.command("config edit").env("EDITOR", "echo 'threads = 3' >"), 0);
        assert_eq!(user.run("config get threads"), "3\n");
    }
}

fn the_programs_own_global_options_take_the_place_of_the_commands(user: &User<'_>) {
    let run = |arguments: &str| user.output(installed(user.0, "clashing").args(arguments.split(' ')), 0);
    assert_eq!(run("config set threads 2 -qq --color 1"), "");
    assert_mentions(run("config describe"), &["PACKAGE"]);
    assert_mentions(run("--format toml config describe"), &["# threads = 4"]);
    assert_mentions(run("cache list --json"), &["\"spaces\""]);
    run("config set threads 999 --force --key 1 -p solver");
    run("config set --library other n 1");
    run("cache clean index --key 1 --package other");
    assert_eq!(user.file(), "threads = 999\n\n[dependencies.other]\nn = 1\n");
}

fn a_slip_is_pointed_out_and_shows_no_secret(user: &User<'_>) {
    let printed = |arguments: &str, status| {
        let printed = user.output(&mut user.command(arguments), status);
        assert!(!printed.contains("private"), "{printed}");
        printed
    };
    assert_mentions(printed("run --set thraeds=1", 0), &["no effect", "`threads`"]);
    assert_mentions(printed("run --set dependencies.sovler.backend=gpu", 0), &["no effect", "`solver`"]);
    printed("run --set token:private", 2);
    printed("run --set token:private==", 1);
    printed("config set token=private x", 1);
    assert_eq!(stdout_of(user.command("config get token").args(["--set", "token = a"])), "a\n");

    user.write("[dependencies.my-app]\n[dependencies.solver]\ntoken = 'private'\n[dependencies.x]\ntoken = 'private'");
    printed("config list", 0);
    assert_mentions(printed("config check", 1), &["`[dependencies.my-app]` is ignored"]);
    user.write("[dependencies]\nsolver = '1.0'\n");
    user.run("config set --package solver backend gpu");
    user.run("config check");
}

fn a_variable_for_someone_else_is_left_alone(user: &User<'_>) {
    for arguments in ["run", "config list", "config list --json", "config check"] {
        let names = [
            "MY_APP_LOG",
            "MY_APP_",
            "MY_APP_A____B",
            "MY_APP_SERVER",
            "MY_APP_THREADS__X",
            "MY_APP_THRAEDS",
        ];
        let printed = user.output(user.command(arguments).envs(names.map(|name| (name, "private"))), 0);
        assert!(!printed.contains("private") && !printed.contains("MY_APP_"), "{printed}");
    }
}

fn the_commands_know_the_programs_defaults(user: &User<'_>) {
    let run = |name, arguments: &str| user.output(installed(user.0, name).args(arguments.split(' ')), 0);
    assert_mentions(
        run("with-defaults", "config describe --format toml"),
        &["# threads = 7\n", "port = 8080"],
    );
    assert_mentions(run("undeclared", "config describe"), &["without a declared type"]);
    assert!(!run("undeclared", "config set width 100").contains("warning"));
    assert_mentions(run("undeclared", "config set widht 100"), &["did you mean `width`?"]);
    assert_mentions(run("undeclared", "config set width wide"), &["may refuse", "is 80"]);
    assert_mentions(run("undeclared", "config check"), &["not checked"]);
}

fn variables_and_flags_are_never_saved(user: &User<'_>) {
    user.write("threads = 2\n\n[dependencies.solver]\nbackend = 'gpu'\n");
    stdout_of(user.command("--threads 9 run").env("SAVE", "1").env("MY_APP_TOKEN", "secret"));
    assert_eq!(user.file(), "threads = 2\n\n[dependencies.solver]\nbackend = 'gpu'\n\n[server]\nport = 81\n");
}

fn the_cache_is_what_this_program_used(user: &User<'_>) {
    let keys = |spaces: &Value| {
        Vec::from_iter(
            spaces.as_array().unwrap().iter().map(|space| space["key"].as_str().unwrap().to_owned()),
        )
    };
    user.run("run");
    let own = Path::new(user.run("cache path").trim_end()).to_owned();
    assert!(own.join("index").is_dir());
    // Another program's, of the same library.
    let others = scratch::Context::temporary().unwrap().with_depot(own.ancestors().nth(2).unwrap());
    let foreign = others
        .run(|| scratch::get_scratch(&scratch::Package::named("solver").unwrap(), "foreign"))
        .unwrap()
        .to_path_buf();
    assert_eq!(keys(&user.json("cache list")["spaces"]), ["tables", "index"]);
    assert_eq!(
        ["index", "solver tables"].map(|it| user.json(&format!("cache list {it}"))["bytes"].as_u64()),
        [Some(0); 2]
    );

    let while_running = stdout_of(user.command("run").env("THEN", "cache clean --json"));
    let report: Value = while_running.split_once('\n').unwrap().1.parse().unwrap();
    assert_eq!((keys(&report["removed"]).len(), keys(&report["skipped"]).len()), (0, 2));

    user.run("run --cache-dir moved --no-cache");
    assert!(!user.0.path("moved").exists());
    user.run("run --cache-dir moved");
    assert!(
        user.run("cache path index --cache-dir moved").starts_with(user.0.path("moved").to_str().unwrap())
    );
    assert_eq!(keys(&user.json("cache clean --cache-dir moved --package solver")["removed"]), ["tables"]);
    // As after an upgrade that puts the program elsewhere.
    let program = |name: &str| user.0.path(format!("installed/bin/{name}{}", std::env::consts::EXE_SUFFIX));
    fs::rename(program("my-app"), program("upgraded")).unwrap();
    assert_mentions(stdout_of(installed(user.0, "upgraded").args(["cache", "clean"])), &["2 spaces"]);
    assert!(foreign.is_dir() && !own.join("index").exists());
}

#[cfg(unix)]
fn it_minds_the_files_that_people_have(user: &User<'_>) {
    use std::io::Write;
    use std::process::Stdio;

    let file = user.0.path(config_file("my-app"));
    let _ = fs::remove_file(&file);
    user.run("config init");
    let template = user.0.read(&file);
    assert_mentions(&template, &["## Worker threads.\n", "\n# threads = 4\n"]);
    assert_mentions(user.output(&mut user.command("config init"), 1), &["exists already"]);
    user.run("config set server.port 1");
    user.run("config unset server.port");
    assert_eq!(user.0.read(&file), template);

    test_support::faults::set_mode(&file, 0o644);
    assert_mentions(user.output(&mut user.command("config set token t"), 0), &["chmod 600"]);
    assert_mentions(user.output(&mut user.command("config check"), 1), &["`token`", "chmod 600"]);
    fs::remove_file(&file).unwrap();

    let mistaken = user.output(user.command("config check").env("MY_APP_SERVER_PORT", "1"), 1);
    assert_mentions(mistaken, &["MY_APP_SERVER_PORT is not read", "MY_APP_SERVER__PORT?"]);
    let secret = user.0.write("secret", "from a file\n");
    assert_eq!(stdout_of(user.command("config get token").env("MY_APP_TOKEN_FILE", secret)), "from a file\n");

    assert_eq!(user.run("--config /dev/null config get threads"), "4\n");
    assert_mentions(
        user.output(&mut user.command("--config /dev/null config set threads 1"), 1),
        &["not a regular file"],
    );
    let mut piped = user.command("--config /dev/stdin config list");
    let mut piped = piped.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    piped.stdin.take().unwrap().write_all(b"threads = 99").unwrap();
    assert_mentions(
        String::from_utf8_lossy(&piped.wait_with_output().unwrap().stdout),
        &["99", "/dev/stdin:1"],
    );
}
