//! What release 0.2.0 loaded from seeded files, layers and variables still loads the same.
//!
//! `recorded.txt` has a line for each seed, with a digest of what each type loaded as, or the kind of its error.
//! This file wrote it when it ran on that release with `RECORD_TO` set, so neither may change without the other.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use fastrand::Rng;
use scratch::{Context, load_preferences_as};
use scratch_manifest::Document;
use scratch_manifest::preferences::declared::Declared;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use test_support::{MANIFEST, Sandbox};

use crate::family::{Account, Enums, Flattened, Internal, Required, Server};
use crate::*;

/// For each field, the ways to set it. `@` is a text and `%` a number of the layer's own, and `;` parts lines.
/// A key in capitals is spelt at random. Those of maps are not, since each spelling is a key of its own there.
const LINES: &[&[&str]] = &[
    &["TOKEN = '@'", "api_key = '@'", "TOKEN = '1.10'", "TOKEN = ''", "TOKEN = 'Zoë 🦀'"],
    &["MAX_DEPTH = %", "MAX_DEPTH = 0x1_0", "MAX_DEPTH = %", "jobs = %", "MAX_DEPTH = '@'"],
    &["DRY_RUN = true", "DRY_RUN = false", "DRY_RUN = 'on'"],
    &["ratio = %", "ratio = 0.%", "ratio = inf"],
    &["seed = '18446744073709551615'", "seed = %"],
    &["day = 2024-02-29", "day = '@'", "day = 07:32"],
    &["PLUGINS = []", "PLUGINS = ['@', 'b', '@']"],
    &["hosts.@ = '@'", "hosts.shared = '@'", "hosts = {}", "hosts.g = '@'; hosts.Z = '@'"],
    &["accounts = [{ NAME = '@', tls.PORT = % }]", "accounts = []"],
    &["SERVER.HOST = '@'", "SERVER.PORT = %", "srv.host = '@'; srv.port = %", "SERVER = { PORT = % }"],
    &["external = 'Off'", "external.Cpu = %", "external.Gpu.DEVICE = '@'"],
    &["internal.kind = 'memory'", "internal.kind = 'disk'; internal.PATH = '@'", "internal.dir = '@'"],
    &["adjacent.t = 'Text'; adjacent.c = '@'", "adjacent.t = 'Point'; adjacent.c.x = %"],
    &["untagged.path = '@'", "untagged.URL = '@'", "untagged.address = '@'", "untagged = '@'"],
    &["kind = 'memory'", "kind = 'disk'; PATH = '@'", "kind = 'remote'; URL = '@'"],
    &["KEY_FILE = '@'", "user = '@'", "pin = '%'"],
    &["wait = '%s'", "limit = '%KiB'", "unknown.key = '@'"],
];

const DECLARATIONS: &str = r#"[package.metadata.scratch.declare]
token = { type = "string", was = "api_key" }
max_depth = { type = "u32", default = 4, was = "jobs" }
dry-run = { type = "bool", default = false }
plugins = { type = "[string]", default = [] }
hosts = { type = "table", default = { local = "here" } }
server.host = { type = "string" }
server.port = { type = "u32", default = 80 }
wait = { type = "duration", default = "1s" }
limit = { type = "size" }
"#;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Plain {
    #[serde(alias = "api_key")]
    token: Option<String>,
    #[serde(alias = "jobs")]
    max_depth: u32,
    dry_run: bool,
    ratio: f32,
    seed: u64,
    day: String,
    plugins: BTreeSet<String>,
    hosts: BTreeMap<String, String>,
    accounts: Vec<Account>,
    #[serde(alias = "srv")]
    server: Server,
    internal: Option<Internal>,
}

#[derive(Debug, Deserialize)]
#[expect(dead_code)]
struct Behind {
    #[serde(flatten)]
    plain: Plain,
}

#[derive(Debug, Deserialize)]
#[expect(dead_code)]
struct Measures {
    wait: std::time::Duration,
    limit: Option<u64>,
    max_depth: u32,
    dry_run: bool,
    plugins: Vec<String>,
    hosts: BTreeMap<String, String>,
    server: Server,
}

fn spelt(random: &mut Rng, line: &str) -> String {
    let words = line.split_inclusive([' ', '.']).map(|word| {
        let is_key = word.len() > 3 && !word.contains(|it: char| it.is_lowercase() || it == '\'');
        match random.u8(..8) {
            _ if !is_key => word.to_owned(),
            0 => word.to_owned(),
            1..=3 => word.to_lowercase().replace('_', "-"),
            _ => word.to_lowercase(),
        }
    });
    words.collect()
}

fn lines(random: &mut Rng, level: u8) -> Vec<String> {
    let (share, mut lines) = (random.u8(..5), Vec::new());
    for ways in LINES {
        if random.u8(..12) < share {
            let way = ways[random.u8(..ways.len() as u8) as usize];
            let way =
                spelt(random, way).replace('@', &format!("text{level}")).replace('%', &format!("7{level}"));
            lines.extend(way.split("; ").map(str::to_owned));
        }
    }
    lines
}

fn as_saved(random: &mut Rng, text: &str) -> Vec<u8> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect();
    match random.u8(..10) {
        0 => utf16(u16::to_le_bytes),
        1 => utf16(u16::to_be_bytes),
        2 => format!("\u{FEFF}{text}").into(),
        3 => text.replace('\n', " \t# why\r\n").into(),
        4 => text.trim_end().replace(" = ", "=").into(),
        _ => text.into(),
    }
}

fn lay_out(sandbox: &Sandbox, random: &mut Rng) -> Context {
    let manifest = format!("{MANIFEST}[package.metadata.preferences.my_lib]\n");
    let files = [
        ("admin/preferences/my_lib.toml", ""),
        (DEPOT_FILE, ""),
        (PROJECT_FILE, &manifest),
        (LOCAL_FILE, "[My-Lib]\n"),
    ];
    for (level, (file, start)) in (0..).zip(files) {
        let mut lines = lines(random, level);
        match random.u8(..12) {
            0 => lines.push("__inherit__ = false".to_owned()),
            1 | 2 => lines.push(spelt(random, "__clear__ = [ \"max-depth\", \"server\", \"Token\" ]")),
            _ => {}
        }
        sandbox.write(file, as_saved(random, &format!("{start}{}\n", lines.join("\n"))));
    }
    let context = sandbox.context().with_read_only_depot(sandbox.path("admin"));
    lines(random, 4).iter().fold(context, |context, line| {
        let (key, value) = line.split_once(" = ").unwrap();
        let name = key.replace('.', "__").replace('-', "_").to_uppercase();
        let value = if random.u8(..10) == 0 { "" } else { value.trim_matches('\'') };
        context.with_variable(format!("SCRATCH_PREFS_MY_LIB__{name}"), value)
    })
}

fn shown(loaded: Result<impl Debug>) -> String {
    loaded.map_or_else(|error| format!("{:?}", error.kind()), |value| format!("= {value:?}"))
}

fn typed<T: DeserializeOwned + Debug>(package: &Package) -> String {
    shown(load_preferences_as::<T>(package))
}

fn by_key() -> String {
    shown(load().map(|prefs| {
        let texts =
            ["token", "Server.Host", "day", "hosts.shared"].map(|key| shown(prefs.get::<String>(key)));
        let numbers = ["max_depth", "server.port", "seed"].map(|key| shown(prefs.get::<u64>(key)));
        let places = ["MAX-DEPTH", "server"].map(|key| prefs.origin(key).map(|it| (it.layer(), it.line())));
        (texts, numbers, places, shown(prefs.get::<bool>("dry_run")), shown(prefs.get::<Server>("server")))
    }))
}

/// FNV-1a of a value. The kind of an error stays readable.
fn digest(shown: &str) -> String {
    let hash =
        shown.bytes().fold(0x811c_9dc5u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    if shown.starts_with('=') { format!("{hash:08x}") } else { shown.to_owned() }
}

#[test]
fn every_seeded_case_loads_as_it_was_recorded() {
    let declarations = Declared::in_manifest(&Document::parse(None, DECLARATIONS).unwrap()).declarations;
    let declared = lib().declaring("1.0.0", &declarations);
    let (sandbox, mut record) = (Sandbox::new(), String::new());
    let mut recorded = include_str!("recorded.txt").lines();
    let destination = std::env::var_os("RECORD_TO");
    for seed in 0..if cfg!(windows) { 100 } else { 1000 } {
        let loaded = lay_out(&sandbox, &mut Rng::with_seed(seed)).run(|| {
            let undeclared =
                [typed::<Plain>, typed::<Behind>, typed::<Enums>, typed::<Required>, typed::<Flattened>];
            [&undeclared.map(|load| load(&lib()))[..], &[by_key(), typed::<Measures>(&declared)]].concat()
        });
        let line = Vec::from_iter(loaded.iter().map(|it| digest(it))).join(" ");
        if destination.is_none() {
            assert_eq!(Some(&*line), recorded.next(), "seed {seed}: {loaded:#?}");
        }
        record += &(line + "\n");
    }
    destination.into_iter().for_each(|file| std::fs::write(file, &record).unwrap());
}
