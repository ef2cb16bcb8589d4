//! Files in the manner of those that tools ship, and as their users leave them.

use fastrand::Rng;

use crate::*;

/// A shell's history tool, a prompt, a version manager and a server.
const FILES: [&str; 4] = [
    r#"## Where the history lies.
# db_path = "~/.history.db"

## Commands to leave out.
# filter = [
#   "^secret",
# ]
style = "compact" # or "full"

[stats]
## Set commands where the subcommand counts too.
# common = ["cargo", "git"]

[keys]
# scroll_exits = false

[sync]
records = true

[daemon]
## Enables the daemon.
# enabled = false

## The port, where there are no sockets.
# tcp_port = 8889

[theme]
"#,
    r##""$schema" = 'schema.json'
format = """
[┌─](bold green)
# not a comment
[section]
$all"""

# right_format = """
# $time
# """

[character]	# the last thing on the line
	success_symbol	=	"[➜](bold green)"
	#	error_symbol = '''✗'''

[directory.substitutions]
"~/Documents" = "doc"
'C:\Users' = '''
#'''
[palettes."solarized.dark"]
red = "#dc322f"
"##,
    r#"min_version = "2024.9"
env.NODE_ENV = 'production'
# env.DEBUG = '1'
env._.path = ["./bin"]

[tools]
python = ["3.10", "3.11"] # both
node = { version = "20", os = ["linux"] }
go = {}

# ---- tasks ----

[tasks.build]
run = [
  "cargo build", # first
  # "cargo doc",
  '''
  echo done
  ''',
]

[ tasks . "test:all" ]
[settings]
"#,
    r#"#:schema ./server.json

[server]
  port = 8_080
  started = 1979-05-27 07:32:00Z
  [server.tls]
    # cert = "cert.pem"

# The first that matches wins.
[[server.routes]]
  path = "/"
  [server.routes.limits]
    rate = 1e3

# [[server.routes]]
#   path = "/old"

[[server.routes]] # last
  path = "/api"

[log]
level = "info"
# format = "json"
"#,
];

const LINES: [&str; 12] = [
    "",
    "",
    " \t",
    "#",
    "# A note.",
    "#\tverify = false",
    "# [daemon.tls]",
    "# fresh.deep = 1",
    "[empty]",
    "[empty.inner] # why",
    "dotted.'a b'.c = 1",
    "inline = { a.b = 1, c = {} }",
];

/// Valid TOML, whose keys stand in the table `prefix` if there is one.
pub(crate) fn file(random: &mut Rng, prefix: &str) -> String {
    let nested = |line: &str| {
        let start = line.len() - line.trim_start_matches([' ', '[']).len();
        let is_header = line[..start].contains('[') && !prefix.is_empty();
        if is_header { format!("{}{prefix}.{}", &line[..start], &line[start..]) } else { line.to_owned() }
    };
    let mut lines = Vec::from_iter(random.choice(FILES).unwrap().lines().map(nested));
    if random.u8(..4) == 0 {
        lines.truncate(lines.iter().position(|line| line.starts_with('[') && !line.contains('(')).unwrap());
        lines.retain(|line| line.is_empty() || line.starts_with('#'));
    }
    for _ in 0..random.usize(..12) {
        let (mut changed, at, other) =
            (lines.clone(), random.usize(..=lines.len()), random.usize(..=lines.len()));
        match random.u8(..8) {
            _ if at.max(other) == lines.len() => changed.insert(at, nested(random.choice(LINES).unwrap())),
            0 | 1 => changed.insert(at, nested(random.choice(LINES).unwrap())),
            2 => drop(changed.remove(at)),
            3 => changed[at].insert_str(0, random.choice(["#", "# ", "\t", "  "]).unwrap()),
            4 => changed[at] += random.choice([" # why", "\t#", "  "]).unwrap(),
            5 => changed[at] = nested(lines[at].trim_start_matches(['#', ' '])),
            6 => changed.swap(at, other),
            _ => drop(changed.drain(at.min(other)..at.max(other))),
        }
        if changed.join("\n").parse::<Table>().is_ok() {
            lines = changed;
        }
    }
    let header = if prefix.is_empty() { String::new() } else { format!("[{prefix}]\n") };
    let text = header + &lines.join("\n") + random.choice(["\n", "\n", "\n", "", "\n\n"]).unwrap();
    if random.u8(..4) == 0 { text.replace('\n', "\r\n") } else { text }
}

/// The dotted key of each value and table in `table`, but for those inside arrays.
pub(crate) fn keys(table: &Table) -> Vec<(String, &toml::Value)> {
    let mut found = Vec::new();
    for (key, value) in table {
        let key = format!("{key:?}");
        let inner = value.as_table().map(keys).unwrap_or_default();
        found.extend(inner.into_iter().map(|(rest, value)| (format!("{key}.{rest}"), value)));
        found.push((key, value));
    }
    found
}
