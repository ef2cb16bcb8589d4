//! What a user's build pays.

use std::fs;
use std::process::Command;

use crate::machine::{Machine, repository, succeed};
use crate::measure::{Target, medians, report, seconds};

const SETTINGS: &str =
    "#[derive(Default, serde::Serialize, serde::Deserialize)] struct Settings { threads: u32 }";
const DECLARATION: &str = "[package.metadata.scratch.declare]\nthreads = { type = 'u32', default = 4 }\n";

pub fn run(machine: &Machine) {
    let ours = |extra: &str| {
        format!("scratch-spaces = {{ path = '{}'{extra} }}", repository().join("scratch").display())
    };
    let space = "scratch::get_scratch!(\"cache\").unwrap();";
    let load = "let settings = scratch::load_preferences!(Settings).unwrap(); scratch::save_preferences!(&settings).unwrap();";
    let confy = "let settings: Settings = confy::load(\"app\", None).unwrap(); confy::store(\"app\", None, settings).unwrap();";
    let [full, minimal, peer] = [
        User::new(machine, "full", &ours(""), &format!("{space} {load}")),
        User::new(
            machine,
            "minimal",
            &ours(", default-features = false"),
            &format!("{space} Settings::default();"),
        ),
        User::new(machine, "peer", "confy = '2'", confy),
    ];
    let [with_all, with_confy] = medians(5, [&mut || full.clean_build(), &mut || peer.clean_build()]);
    report("clean debug build / with confy", with_all, with_confy, Target::AtMost(1.5));

    let reading = ours(", default-features = false, features = ['load-preferences']");
    let reader = User::new(machine, "reader", &reading, "scratch::load_preferences!(Settings).unwrap();");
    let [reading, with_confy] = medians(5, [&mut || reader.clean_build(), &mut || peer.clean_build()]);
    report("the same when it only reads settings", reading, with_confy, Target::AtMost(1.2));

    let clap = format!("\nscratch-clap = {{ path = '{}' }}", repository().join("scratch-clap").display());
    let with_feature = |name: &'static str| (name, ours(&format!(", features = ['{name}']")));
    let [cache, artifacts, download, clap] = [
        with_feature("cache"),
        with_feature("artifacts"),
        with_feature("download"),
        ("clap", ours("") + &clap),
    ]
    .map(|(name, dependency)| User::new(machine, name, &dependency, &format!("{space} {load}")));
    let users = [&full, &minimal, &cache, &artifacts, &download, &clap];
    let mut builds = users.map(|user| move || user.clean_build());
    let times = medians(1, builds.each_mut().map(|build| build as &mut dyn FnMut() -> f64));
    report("without default features / with them", times[1], times[0], Target::AtMost(0.9));
    for (user, time) in users.iter().zip(times).skip(2) {
        report(&format!("with {} / default features", user.name), time, times[0], Target::None);
    }

    for (name, call) in [
        ("get_scratch!", "scratch::get_scratch!(\"key-N\")"),
        ("load_preferences!", "scratch::load_preferences!()"),
        ("set_preference!", "scratch::set_preference!(\"key-N\", N)"),
        ("const_preference!", "scratch::const_preference!(\"key-N\": u32 = N)"),
        ("preference!", "scratch::preference!(\"threads\")"),
    ] {
        if name == "preference!" {
            let manifest = fs::read_to_string(machine.path("full/Cargo.toml")).unwrap();
            machine.write("full/Cargo.toml", manifest + DECLARATION);
        }
        let [many, none] = medians(9, [&mut || full.check(call, 200), &mut || full.check(call, 0)]);
        report(
            &format!("one of 200 {name} in cargo check / 1 ms"),
            (many - none) / 200.0,
            1e-3,
            Target::AtMost(1.0),
        );
    }
    let keys: String = (1..100)
        .map(|it| format!("'group{}.key{it}' = {{ type = 'u32', default = 1 }}\n", it % 10))
        .collect();
    machine.write("full/Cargo.toml", fs::read_to_string(machine.path("full/Cargo.toml")).unwrap() + &keys);
    let call = "{ scratch::settings!(mod settings); settings::load() }";
    let [many, none] = medians(9, [&mut || full.check(call, 10), &mut || full.check(call, 0)]);
    report(
        "settings! of 100 keys, with checking its code / 5 ms",
        (many - none) / 10.0,
        5e-3,
        Target::AtMost(1.0),
    );
}

/// A crate that derives serde's traits, and has one more dependency.
struct User<'a> {
    machine: &'a Machine,
    name: &'a str,
}

impl<'a> User<'a> {
    fn new(machine: &'a Machine, name: &'a str, dependency: &str, body: &str) -> Self {
        let package = format!("[package]\nname = '{name}'\nedition = '2024'\n");
        let serde = "serde = { version = '1', features = ['derive'] }";
        machine.write(
            &format!("{name}/Cargo.toml"),
            format!("{package}[dependencies]\n{serde}\n{dependency}\n"),
        );
        machine.write(
            &format!("{name}/Cargo.lock"),
            fs::read(repository().join(if name == "peer" { "benchmarks/Cargo.lock" } else { "Cargo.lock" }))
                .unwrap(),
        );
        machine.write(&format!("{name}/src/main.rs"), format!("{SETTINGS} fn main() {{ {body} }}"));
        Self { machine, name }
    }

    fn cargo(&self, action: &str) -> Command {
        let directory = self.machine.path(self.name);
        let mut command = Command::new(env!("CARGO"));
        command.args([action, "--quiet", "--offline"]).env("PWD", &directory).current_dir(directory);
        command.env_remove("CARGO_TARGET_DIR").env_remove("CARGO_BUILD_BUILD_DIR").env("RUSTC_WRAPPER", "");
        command
    }

    /// Cargo compiles incrementally only what it has by path, so a git or registry dependency never is.
    fn clean_build(&self) -> f64 {
        succeed(&mut self.cargo("clean"));
        seconds(|| succeed(self.cargo("build").env("CARGO_INCREMENTAL", "0")))
    }

    /// The time to check the crate from nothing, with `count` calls in it and its dependencies done.
    fn check(&self, call: &str, count: usize) -> f64 {
        let function = |number: usize| {
            format!("pub fn f{number}() {{ let _ = {}; }}\n", call.replace('N', &number.to_string()))
        };
        let functions: String = (0..count).map(function).collect();
        self.machine.write(&format!("{}/src/main.rs", self.name), format!("{functions}fn main() {{}}"));
        seconds(|| succeed(self.cargo("check").env("CARGO_INCREMENTAL", "0")))
    }
}
