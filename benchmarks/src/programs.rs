//! Whole programs, each beside the same without this library: how long they run, and how large they are.

use std::fs;
use std::path::PathBuf;

use benchmarks::SETTINGS;

use crate::machine::{DEPOT_FILE, Machine, build_release, repository, succeed};
use crate::measure::Target::{self, AtMost};
use crate::measure::{medians, report, report_ratio, timed};

const READ: &str =
    r#"assert!(std::fs::read(cache.join("table")).unwrap().len() == 4096 && settings.n5 == 7);"#;
const OPEN: &str = r#"let cache = scratch::get_scratch!("cache").unwrap();"#;
const FILL: &str = r#"cache.init_once(|dir| std::fs::write(dir.join("table"), [0; 4096])).unwrap();"#;
const LOAD: &str = "let settings = scratch::load_preferences!(Settings).unwrap();";
const PEERS: &str = r#"
    let settings: Settings = confy::load("benchmarks", None).unwrap();
    let cache = directories::ProjectDirs::from("", "", "benchmarks").unwrap().cache_dir().to_owned();
    if !cache.join("table").exists() {
        std::fs::create_dir_all(&cache).and_then(|()| std::fs::write(cache.join("table"), [0; 4096])).unwrap();
    }"#;
const PAGES: &str = r#"
    let month = std::time::Duration::from_secs(30 * 86_400);
    let download = |dir: &std::path::Path| (0..6500).try_for_each(|page| {
        let folder = dir.join((page % 10).to_string());
        std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(folder.join(format!("{page}.md")), [b'x'; 600]))
    });"#;
const PAGES_ENTRY: &str = r#"let pages = cache.entry("pages").max_age(month).dir(download).unwrap();"#;
const PAGES_BY_HAND: &str = r#"
    let pages = std::env::home_dir().unwrap().join("pages");
    if !pages.metadata().is_ok_and(|it| it.modified().unwrap().elapsed().unwrap() < month) { download(&pages).unwrap() }"#;
const SHOW: &str = r#"print!("{}", std::fs::read_to_string(pages.join("3/333.md")).unwrap());"#;

pub fn run(machine: &Machine) {
    let library = |features: &str| {
        let path = repository().join("scratch");
        format!("scratch-spaces = {{ path = {path:?}, default-features = false, features = [{features}] }}\n")
    };
    let build = |name: &str, manifest: &str, body: &[&str]| build(machine, name, manifest, &body.concat());
    let declarations = SETTINGS.replace(" = 7", " = { type = 'u32', default = 1 }");
    let declarations = declarations.replace(" = \"some text\"", " = { type = 'string', default = '' }");
    let bare = build("bare", "", &["println!(\"{:?}\", std::fs::read(\"table\"));"]);
    let peers = build("peers", "confy = '2'\ndirectories = '6'\n", &[PEERS, READ]);
    let ours = build("ours", &library("'preferences'"), &[LOAD, OPEN, FILL, READ]);
    let declared = build(
        "declared",
        &format!("{}[package.metadata.scratch.declare]\n{declarations}", library("'preferences'")),
        &["scratch::settings!(mod typed); let settings = typed::load().unwrap();", OPEN, FILL, READ],
    );
    let pages = build("pages", &library("'cache'"), &[PAGES, OPEN, PAGES_ENTRY, SHOW]);
    let pages_by_hand = build("pages_by_hand", "", &[PAGES, PAGES_BY_HAND, SHOW]);
    let space = build("space", &library(""), &[OPEN]);
    let all = library("'preferences', 'shared', 'download'");
    let space_among_all = build("space_among_all", &all, &[OPEN]);
    let install = r#"scratch::artifacts::ensure_artifact_installed("data", "Artifacts.toml").unwrap();"#;
    let share = r#"cache.entry(1).version(1).shared().value(|| scratch::Result::Ok(1)).unwrap();"#;
    let remote = format!("{all}scratch-remote.path = {:?}\n", repository().join("scratch-remote"));
    let others = [
        build("artifacts", &library("'artifacts'"), &[install]),
        build("download", &all, &[install]),
        build("shared", &all, &[OPEN, share]),
        build("remote", &remote, &["scratch_remote::install().unwrap();", OPEN, share]),
    ];

    let size = |program: &PathBuf| program.metadata().unwrap().len() as f64;
    let added = |program: &PathBuf| size(program) - size(&bare);
    for program in [&peers, &ours, &declared, &space, &space_among_all, &pages].into_iter().chain(&others) {
        let what = format!("bytes added by `{}` / by the peers", program.file_name().unwrap().display());
        let target = match program {
            _ if *program == ours => AtMost(2.5),
            _ if *program == space => AtMost(300e3 / added(&peers)),
            _ => Target::None,
        };
        report_ratio(
            &what,
            added(program) / added(&peers),
            &format!("{:.0} kB", added(program) / 1e3),
            target,
        );
    }

    ["ours", "declared"]
        .iter()
        .for_each(|name| machine.write(&DEPOT_FILE.replace("benchmarks", name), SETTINGS));
    machine.write(".config/benchmarks/default-config.toml", SETTINGS);
    let programs = [&ours, &declared, &peers, &pages, &pages_by_hand];
    programs.iter().for_each(|program| succeed(machine.command(program).stdout(std::process::Stdio::null())));
    let mut runs = programs.map(|program| timed(machine.command(program)));
    let [ours, declared, peers, pages, by_hand] =
        medians(1001, runs.each_mut().map(|run| run as &mut dyn FnMut() -> f64));
    report("a whole run with settings and a space / the peers'", ours, peers, AtMost(1.2));
    report("the same with twenty declarations and `settings!`", declared, peers, Target::None);
    report("a whole run that shows one of 6,500 pages / by hand", pages, by_hand, AtMost(1.3));
}

/// A stripped release build, outside any target directory as an installed program is.
fn build(machine: &Machine, name: &str, manifest: &str, body: &str) -> PathBuf {
    let fields = SETTINGS.replace(" = 7", ": u32,").replace(" = \"some text\"", ": String,");
    let settings =
        format!("#[derive(Default, serde::Serialize, serde::Deserialize)] struct Settings {{ {fields} }}");
    let head = format!("[package]\nname = '{name}'\nedition = '2024'\n[profile.release]\nstrip = true\n");
    let serde = "serde = { version = '1', features = ['derive'] }";
    machine
        .write(&format!("sources/{name}/Cargo.toml"), format!("{head}[dependencies]\n{serde}\n{manifest}"));
    machine.write(
        &format!("sources/{name}/Cargo.lock"),
        fs::read(repository().join("benchmarks/Cargo.lock")).unwrap(),
    );
    machine.write(
        &format!("sources/{name}/src/main.rs"),
        format!("#![allow(unused)] {settings} fn main() {{ {body} }}"),
    );
    let built = build_release(machine.path(&format!("sources/{name}/Cargo.toml")).to_str().unwrap(), name);
    fs::create_dir_all(machine.path("bin"))
        .and_then(|()| fs::copy(built, machine.path("bin").join(name)))
        .unwrap();
    machine.path("bin").join(name)
}
