//! Every type, in every place where a constant can stand, with the run time's merging.

use test_support::consumer::dependency;
use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

use crate::projects::*;

const SETTINGS: &str = r#"
[package.metadata.preferences.app]
on = true
least = -128
most = 9223372036854775807
length = 3
ratio = -0.1
whole = 2
limits = [inf, -inf, 1e300]
text = "\"quoted\" \\ {braces} \u202E\u0000 é\n"
day = 2024-05-27
empty = []
grid = [[1, -2], []]
net.hosts."a.example".names = ["x", "y"]
Other-Spelling = 5
huge = '18446744073709551615'
wait = '1m 30.5s'
"#;

const TYPES: &str = r#"
#![no_implicit_prelude]
#![forbid(unsafe_code, warnings)]
extern crate std;
use ::macros::const_preference;
use std::assert_eq;

macro_rules! forwarded {
    ($key:literal, $type:ty, $default:expr) => { const_preference!($key: $type = $default) };
}
struct Ring<const N: usize>([u8; const_preference!("length": usize)]);
impl<const N: usize> Ring<N> {
    const FALLBACK: u32 = 4;
    const SET: u32 = const_preference!("length": u32 = Self::FALLBACK);
    const UNSET: usize = const_preference!("unset": usize = N * 2 + ::core::mem::size_of::<(u8, u8)>(),);
    fn zeros() -> usize { [0_u8; const_preference!("length": usize = 1)].len() }
}
static NAMES: &[&str] = const_preference!("net.hosts.\"a.example\".names": &'static [&'static str] = &[]);

fn main() {
    let ring = Ring::<{ const_preference!("whole": usize) }>([0; 3]);
    assert_eq!((ring.0.len(), Ring::<2>::SET, Ring::<2>::UNSET, Ring::<2>::zeros()), (3, 3, 6, 3));
    assert_eq!(NAMES, ["x", "y"]);
    assert_eq!(const_preference!("on": bool = false), true);
    assert_eq!(const_preference!("least": i8), i8::MIN);
    assert_eq!(const_preference!("least": ::core::primitive::i128).pow(2), 16384);
    assert_eq!(const_preference!("most": u128), i64::MAX as u128);
    assert_eq!(const_preference!("most": isize), isize::MAX);
    assert_eq!((const_preference!("ratio": f32), const_preference!("ratio": f64)), (-0.1, -0.1));
    assert_eq!(const_preference!("whole": f64), 2.0);
    let limits: &'static [f64] = const_preference!("limits": &[f64] = &[1.0]);
    assert_eq!(limits, [f64::INFINITY, f64::NEG_INFINITY, 1e300]);
    assert_eq!(const_preference!("text": &str), "\"quoted\" \\ {braces} \u{202E}\0 é\n");
    assert_eq!(const_preference!("day": &str), "2024-05-27");
    assert_eq!(const_preference!("empty": &[bool] = &[true]).len(), 0);
    assert_eq!(const_preference!("grid": &[&[i16]]), [&[1, -2][..], &[]]);
    assert_eq!(const_preference!("other_spelling": u8), 5);
    assert_eq!(const_preference!("\"a=b\\n\"": u8 = 6), 6);
    assert_eq!(const_preference!("ports": &[u16]), [80, 443]);
    assert_eq!(const_preference!("versions": &[&str]), ["1.10", "b"]);
    assert_eq!(const_preference!("huge": u64), u64::MAX);
    assert_eq!(const_preference!("wait": ::std::time::Duration).as_millis(), 90_500);
    assert_eq!(forwarded!("length", u16, 1 + 1), 3);
    assert_eq!(forwarded!("unset", &[u16], &[1, 2]), [1, 2]);
    let value = 9;
    assert_eq!(const_preference!("unset": u8 = value), 9);
    std::print!("checked");
}
"#;

#[test]
fn every_type_works_wherever_a_constant_does_under_the_strictest_lints() {
    let projects = Projects::new();
    let renamed =
        macros_dependency().replace("preferences-macros = {", "macros = { package = 'preferences-macros',");
    projects.bare_package("app", "app", "0.1.0", &(renamed + SETTINGS));
    projects.write("app/src/main.rs", TYPES);
    let lists = [("SCRATCH_PREFS_APP__PORTS", "80, 443"), ("SCRATCH_PREFS_APP__VERSIONS", "1.10,b")];
    build(projects.cargo("app", &["run"]).envs(lists)).prints("checked").has_no_warning();
}

#[test]
fn layers_merge_as_at_run_time_but_without_depots() {
    let projects = Projects::new();
    let tables = "[workspace.metadata.preferences.app]\na = 'workspace'\nb = 'workspace'\nt = { x = 'workspace', y = 'workspace' }\n\
        [package.metadata.preferences.App]\nb = 'package'\nc = 'package'\ncleared = 'package'\nu.x = 'package'\n";
    projects.package("app", "app", "0.1.0", tables);
    let local = "\u{FEFF}[app]\r\n__clear__ = ['cleared']\r\nc = 'local'\r\nt.y = 'local'\r\nu.__inherit__ = false\r\n";
    projects.write("app/LocalPreferences.toml", local);
    projects.write("depot/preferences/app.toml", "mine = 'depot'");
    let main = r#"
        macro_rules! both {
            ($($key:literal)*) => {$(
                let loaded = scratch::load_preferences!().unwrap().get_or($key, String::from("-")).unwrap();
                print!("{}/{loaded} ", scratch::const_preference!($key: &str = "-"));
            )*};
        }
        fn main() { both!("a" "b" "c" "cleared" "t.x" "t.y" "u.x" "version" "mine"); }"#;
    projects.write("app/src/main.rs", main);
    build(projects.cargo("app", &["run"]).env("SCRATCH_PREFS_APP__VERSION", "1.10")).prints(
        "workspace/workspace package/package local/local -/- workspace/workspace local/local -/- 1.10/1.10 -/depot ",
    );
}

#[test]
fn macros_work_renamed_and_re_exported() {
    let projects = Projects::new();
    let renamed = dependency(", package = 'scratch-spaces'").replacen("scratch-spaces", "store", 1);
    projects.bare_package("app/facade", "facade", "0.1.0", &renamed);
    projects.write(
        "app/facade/src/lib.rs",
        "pub use store::{build::preferences, const_preference, embed_preferences};",
    );
    let rest = "facade.path = 'facade'\n[build-dependencies]\nfacade.path = 'facade'\n\
        [package.metadata.preferences]\napp = { size = 7, fast = true }\nfacade.size = 666\n";
    projects.bare_package("app", "app", "0.1.0", rest);
    let strict = "#![no_implicit_prelude]\n#![forbid(unsafe_code, warnings)]\n";
    let script = r#"fn main() { ::facade::preferences!().unwrap().cfg_flag("fast", false).unwrap(); }"#;
    let main = r#"fn main() {
        ::facade::embed_preferences!();
        ::std::print!("{} {}", ::facade::const_preference!("size": u8), ::std::cfg!(fast));
    }"#;
    projects.write("app/build.rs", format!("{strict}{script}"));
    projects.write("app/src/main.rs", format!("{strict}{main}"));
    build(&mut projects.cargo("app", &["run"])).prints("7 true").has_no_warning();
}

#[test]
fn nothing_but_the_value_reaches_a_library_or_a_binary() {
    let projects = Projects::new();
    projects.named_app("app", 7);
    projects.append("app/Cargo.toml", "# manifest-secret\n");
    projects.write("app/LocalPreferences.toml", "[codec]\ntoken = 'local-secret'\nring.size = 8\n");
    projects.seed("app/target");
    build(projects.plain_cargo("app", "run").env("SCRATCH_PREFS_CODEC__RING", "{ key = 'variable-secret' }"))
        .prints("8");
    let outputs = files_beneath(&projects.path("app/target/debug/deps"));
    let library =
        outputs.iter().find(|file| file.starts_with("libcodec") && file.ends_with(".rlib")).unwrap();
    let binary = projects.binary("app", "app");
    for file in [&projects.path("app/target/debug/deps").join(library), &binary] {
        assert!(!holds(file, "-secret"), "{file:?}");
    }
    assert!(!holds(&binary, projects.path("").to_str().unwrap()));
}

#[test]
fn broken_layers_are_errors_that_name_their_place() {
    let projects = Projects::new();
    projects.named_app("app", 7);
    projects.seed("app/target");
    let check = || projects.plain_cargo("app", "check");
    let error = failure_of(check().env("SCRATCH_PREFS_CODEC__RING__SIZE", "-1"));
    assert_mentions(error, &["`ring.size` of codec is -1", "the variable SCRATCH_PREFS_CODEC__RING__SIZE"]);
    projects.write("app/LocalPreferences.toml", "[codec]\n\nring.size = 'big'\n");
    assert_mentions(
        failure_of(&mut check()),
        &["`ring.size` of codec is \"big\"", "LocalPreferences.toml:3"],
    );
    projects.write("app/LocalPreferences.toml", "[codec]\nring.size = \n");
    assert_mentions(failure_of(&mut check()), &["LocalPreferences.toml:2:", "invalid TOML"]);
}

#[test]
fn lines_that_an_unset_key_asks_for_mend_the_build() {
    let projects = Projects::new();
    projects.app_with("app", &format!("{CODEC_BY_PATH}[workspace]\n"));
    projects.replace("codec/src/lib.rs", " = 1)", ")");
    projects.name("app");
    projects.seed("app/target");
    let error = failure_of(&mut projects.plain_cargo("app", "run"));
    let lines: Vec<&str> =
        error.lines().map(str::trim).skip_while(|line| !line.starts_with('[')).take(2).collect();
    assert_eq!(lines, ["[workspace.metadata.preferences.codec]", "ring.size = 0"], "{error}");
    projects.append("app/Cargo.toml", &lines.join("\n"));
    assert_eq!(stdout_of(&mut projects.plain_cargo("app", "run")), "0");
}

#[test]
fn without_cargo_the_macro_says_so() {
    let projects = Projects::new();
    projects.seed("out");
    let outputs = files_beneath(&projects.path("out"));
    let is_macros =
        |file: &&String| file.contains("preferences_macros") && file.ends_with(std::env::consts::DLL_SUFFIX);
    let macros = format!("preferences_macros=out/{}", outputs.iter().find(is_macros).unwrap());
    let mut rustc = projects.command(std::path::Path::new(env!("CARGO")).with_file_name("rustc"));
    rustc.args(["--edition=2024", "--crate-type=lib", "--extern", &macros, "codec/src/lib.rs"]);
    assert_mentions(failure_of(&mut rustc), &["CARGO_PKG_NAME is not set", "build with Cargo"]);
}

#[test]
fn pointer_sized_integer_must_fit_the_target() {
    let projects = Projects::new();
    projects.bare_package("app", "app", "0.1.0", &macros_dependency());
    projects.append(
        "app/Cargo.toml",
        "[package.metadata.preferences.app]\nfits = 4294967295\nwide = 4294967296\n",
    );
    let source = "use preferences_macros::const_preference;\n\
        pub const SIZES: [usize; 2] = [const_preference!(\"fits\": usize), const_preference!(\"wide\": usize)];";
    projects.write("app/src/lib.rs", source);
    // The flag stands in for a 32-bit target, whose standard library may not be installed.
    let narrow = ["rustc", "--", "-Aexplicit_builtin_cfgs_in_flags", "--cfg", "target_pointer_width=\"32\""];
    let error = failure_of(&mut projects.cargo("app", &narrow));
    assert_mentions(
        &error,
        &["`wide` of app is 4294967296", "from 0 to 4294967295 (`usize`)", "Cargo.toml:10"],
    );
    assert!(!error.contains("`fits`"), "{error}");
}
