//! A wide family of types, and the lines that a layer may hold for each. In a line, `@` stands for a
//! text and `%` for a number that no other layer has.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};

/// A change of one field, with every name of that field.
pub type Change<T> = (&'static [&'static str], fn(&mut T));

pub trait Member: Serialize + DeserializeOwned + PartialEq + Debug + Clone + 'static {
    /// For each field, the ways to set it. Lines are parted by `;`.
    const LINES: &[&[&str]];
    const CHANGES: &[Change<Self>];
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum External {
    #[default]
    Off,
    Cpu(u32),
    Gpu {
        device: String,
        #[serde(default)]
        fast: bool,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Internal {
    #[default]
    Memory,
    Disk {
        #[serde(alias = "dir")]
        path: String,
        #[serde(default)]
        sync: bool,
    },
    Remote {
        url: String,
        #[serde(default)]
        timeout: u32,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "t", content = "c")]
pub enum Adjacent {
    #[default]
    Nothing,
    Text(String),
    Point {
        x: u32,
        #[serde(default)]
        y: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Untagged {
    Folder {
        path: String,
    },
    Remote {
        #[serde(alias = "address")]
        url: String,
        #[serde(default)]
        retries: u32,
    },
    Name(String),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub password: Option<String>,
    #[serde(default)]
    pub uses: u32,
    #[serde(default)]
    pub tls: Server,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Server {
    pub host: String,
    pub port: u32,
}

fn tidy<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Ok(String::deserialize(deserializer)?.trim().to_uppercase())
}

fn account(name: &str) -> Account {
    Account { name: name.into(), ..Account::default() }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Fields {
    #[serde(alias = "api_key", alias = "secret")]
    token: String,
    #[serde(alias = "via")]
    proxy: Option<String>,
    max_depth: u32,
    ratio: f32,
    #[serde(deserialize_with = "tidy")]
    region: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    plugins: Vec<String>,
    #[serde(skip_serializing)]
    password: String,
    sorted: BTreeSet<String>,
    hashed: HashSet<String>,
    hosts: HashMap<String, String>,
    accounts: Vec<Account>,
    #[serde(alias = "srv")]
    server: Server,
    login: Option<Account>,
}

impl Member for Fields {
    const LINES: &[&[&str]] = &[
        &["token = '@'", "api_key = '@'", "secret = '@'"],
        &["proxy = '@'", "via = '@'"],
        &["max-depth = %", "Max_Depth = %"],
        &["ratio = %", "ratio = 0.%123456789"],
        &["region = ' @ '"],
        &["plugins = []", "plugins = ['@']"],
        &["password = '@'"],
        &["sorted = ['@z', '@a', '@z']"],
        &["hashed = ['@c', '@a', '@b', '@d']"],
        &["hosts.@ = '@'", "hosts.shared = '@'", "hosts = {}"],
        &["accounts = [{ name = '@', password = '@p', tls = {} }]", "accounts = []"],
        &["server.host = '@'", "server.port = %", "srv.host = '@'; srv.port = %"],
        &["login.name = '@'", "login.name = '@'; login.password = '@p'"],
        &["unknown = '@'"],
    ];
    const CHANGES: &[Change<Self>] = &[
        (&["token", "api_key", "secret"], |value| value.token = "new".into()),
        (&["token", "api_key", "secret"], |value| value.token += "-longer"),
        (&["proxy", "via"], |value| value.proxy = None),
        (&["max"], |value| value.max_depth = 1),
        (&["region"], |value| value.region = "NEW".into()),
        (&["plugins"], |value| value.plugins.push("new".into())),
        (&["plugins"], |value| value.plugins.clear()),
        (&["sorted"], |value| _ = value.sorted.insert("new".into())),
        (&["hashed"], |value| _ = value.hashed.insert("new".into())),
        (&["hosts"], |value| _ = value.hosts.insert("new".into(), "new".into())),
        (&["hosts"], |value| _ = value.hosts.remove("shared")),
        (&["accounts"], |value| value.accounts.iter_mut().for_each(|account| account.uses += 1)),
        (&["accounts"], |value| value.accounts.push(account("new"))),
        (&["server.port", "srv"], |value| value.server.port = 1),
        (&["login"], |value| value.login.get_or_insert_default().uses += 1),
        (&["login"], |value| value.login = None),
    ];
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Enums {
    pub external: External,
    pub internal: Internal,
    pub adjacent: Adjacent,
    pub untagged: Option<Untagged>,
}

impl Member for Enums {
    const LINES: &[&[&str]] = &[
        &["external = 'Off'", "external.Cpu = %", "external.Gpu.device = '@'"],
        &[
            "internal.kind = 'memory'",
            "internal.kind = 'disk'; internal.path = '@'",
            "internal.kind = 'disk'; internal.dir = '@'",
            "internal.kind = 'remote'; internal.url = '@'",
            "internal.timeout = %",
        ],
        &["adjacent.t = 'Text'; adjacent.c = '@'", "adjacent.t = 'Point'; adjacent.c.x = %"],
        &["untagged.path = '@'", "untagged.url = '@'", "untagged.address = '@'", "untagged = '@'"],
    ];
    const CHANGES: &[Change<Self>] = &[
        (&["external"], |value| value.external = External::Cpu(1)),
        (&["external"], |value| match &mut value.external {
            External::Gpu { fast, .. } => *fast = true,
            other => *other = External::Off,
        }),
        (&["internal"], |value| value.internal = Internal::Disk { path: "new".into(), sync: true }),
        (&["internal"], |value| match &mut value.internal {
            Internal::Remote { timeout, .. } => *timeout = 1,
            other => *other = Internal::Memory,
        }),
        (&["adjacent"], |value| match &mut value.adjacent {
            Adjacent::Point { y, .. } => *y = 1,
            other => *other = Adjacent::Point { x: 1, y: 2 },
        }),
        (&["untagged"], |value| match &mut value.untagged {
            Some(Untagged::Remote { retries, .. }) => *retries = 1,
            other => *other = Some(Untagged::Remote { url: "new".into(), retries: 0 }),
        }),
    ];
}

/// Without defaults, so that the lower layers often do not load alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Required {
    #[serde(alias = "api_key")]
    token: String,
    #[serde(alias = "logins")]
    accounts: Option<Vec<Account>>,
    threads: Option<u32>,
}

impl Member for Required {
    const LINES: &[&[&str]] = &[
        &["token = '@'", "api_key = '@'"],
        &["accounts = [{ name = '@' }]", "logins = [{ name = '@', password = '@p' }]"],
        &["threads = %"],
    ];
    const CHANGES: &[Change<Self>] = &[
        (&["token", "api_key"], |value| value.token = "new".into()),
        (&["accounts", "logins"], |value| value.accounts.get_or_insert_default().push(account("new"))),
        (&["threads"], |value| value.threads = Some(1)),
        (&["threads"], |value| value.threads = None),
    ];
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Credentials {
    #[serde(alias = "user")]
    login: String,
    pin: String,
    #[serde(rename = "key-file")]
    key_file: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    scopes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flattened {
    #[serde(flatten)]
    store: Internal,
    #[serde(flatten)]
    credentials: Credentials,
    #[serde(default)]
    threads: u32,
    #[serde(default)]
    extra: BTreeMap<String, toml::Value>,
}

impl Member for Flattened {
    const LINES: &[&[&str]] = &[
        &["kind = 'memory'", "kind = 'disk'; path = '@'", "kind = 'remote'; url = '@'"],
        &["login = '@'", "user = '@'"],
        &["pin = '%'"],
        &["scopes = []", "scopes = ['@']"],
        &["key-file = '@'", "key_file = '@'"],
        &["threads = %"],
        &["extra.@ = %", "extra.day = 2024-02-29"],
    ];
    const CHANGES: &[Change<Self>] = &[
        (&["kind"], |value| value.store = Internal::Remote { url: "new".into(), timeout: 1 }),
        (&["login", "user"], |value| value.credentials.login = "new".into()),
        (&["scopes"], |value| value.credentials.scopes.push("new".into())),
        (&["key"], |value| value.credentials.key_file = Some("new".into())),
        (&["threads"], |value| value.threads = 1),
        (&["extra"], |value| _ = value.extra.insert("new".into(), 1.into())),
    ];
}
